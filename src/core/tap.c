#include "core/tap.h"

#include <string.h>

#include "base/clock.h"
#include "proto/protocol.h"

#define SILENCE_US (200 * MS_US) /* Longer than a character at the lowest rate. */

static const struct traffic_decoder *decoder_of(const struct tap *tap)
{
    return tap->bus->protocol->traffic;
}

struct tap *tap_create(const struct bus_config *bus)
{
    static uint64_t last_epoch;
    struct tap *tap = must_alloc(1, sizeof *tap);

    tap->bus = bus;
    tap->epoch = ++last_epoch;
    tap->in_step = !decoder_of(tap)->measure;
    if (!bus->protocol->parse_address)
        tap->addressed = bus->drops;
    return tap;
}

static const struct drop_config *drop_at(const struct bus_config *bus, uint32_t address)
{
    for (size_t i = 0; i < bus->drop_count; i++) {
        if (bus->drops[i].address == address)
            return &bus->drops[i];
    }
    return NULL;
}

static const struct traffic_frame *keep(struct tap *tap, enum traffic_kind kind,
                                        const uint8_t *bytes, size_t length, int64_t time_us)
{
    struct traffic_frame *frame = &tap->frames[++tap->newest % TAP_FRAMES];
    uint32_t address;

    frame->kind = kind;
    frame->time_us = time_us;
    frame->length = length < TRAFFIC_BYTES_MAX ? length : TRAFFIC_BYTES_MAX;
    memcpy(frame->bytes, bytes, frame->length);
    if (kind != TRAFFIC_DAMAGE && decoder_of(tap)->find_address &&
        decoder_of(tap)->find_address(tap->bus, frame, &address))
        tap->addressed = drop_at(tap->bus, address);
    frame->drop = kind == TRAFFIC_DAMAGE ? NULL : tap->addressed;
    return frame;
}

static void take_arrived(struct tap *tap, enum traffic_kind kind, size_t length)
{
    struct traffic_frame *arriving = &tap->arriving;

    if (length == 0)
        return;
    if (tap->in_step)
        keep(tap, kind, arriving->bytes, length, arriving->time_us);
    tap->in_step = true;
    arriving->length -= length;
    memmove(arriving->bytes, arriving->bytes + length, arriving->length);
}

static void take_all_arrived(struct tap *tap)
{
    take_arrived(tap, TRAFFIC_RECEIVED, tap->arriving.length);
}

void tap_sent(struct tap *tap, const uint8_t *bytes, size_t length, int64_t now_us)
{
    if (!decoder_of(tap)->full_duplex) {
        take_all_arrived(tap);
        tap->in_step = true;
    }

    const struct traffic_frame *frame = keep(tap, TRAFFIC_SENT, bytes, length, now_us);
    if (tap->bus->serial.echo)
        tap->awaited_echo = *frame;
}

/* False while all that has arrived may yet turn out to be the echo. */
static bool pass_echo(struct tap *tap)
{
    const size_t awaited = tap->awaited_echo.length;
    const size_t compared = awaited < tap->arriving.length ? awaited : tap->arriving.length;

    if (memcmp(tap->arriving.bytes, tap->awaited_echo.bytes, compared) == 0) {
        if (compared < awaited)
            return false;
        take_arrived(tap, TRAFFIC_ECHO, awaited);
    }
    tap->awaited_echo.length = 0;
    return true;
}

static void take_whole_frames(struct tap *tap)
{
    const struct traffic_frame *arriving = &tap->arriving;

    for (size_t length = 1; length > 0 && arriving->length > 0;) {
        length = decoder_of(tap)->measure
                     ? decoder_of(tap)->measure(tap->bus, arriving->bytes, arriving->length)
                     : arriving->length;
        take_arrived(tap, TRAFFIC_RECEIVED, length);
    }
}

void tap_received(struct tap *tap, const uint8_t *bytes, size_t length, int64_t now_us)
{
    struct traffic_frame *arriving = &tap->arriving;

    while (length > 0) {
        const size_t room = TRAFFIC_BYTES_MAX - arriving->length;
        const size_t part = length < room ? length : room;

        memcpy(arriving->bytes + arriving->length, bytes, part);
        arriving->length += part;
        arriving->time_us = now_us;
        bytes += part;
        length -= part;
        if (pass_echo(tap))
            take_whole_frames(tap);
        if (arriving->length == TRAFFIC_BYTES_MAX)
            take_all_arrived(tap);
    }
}

void tap_damaged(struct tap *tap, enum line_fault fault, int64_t now_us)
{
    take_all_arrived(tap);
    keep(tap, TRAFFIC_DAMAGE, &(uint8_t){(uint8_t)fault}, 1, now_us);
}

void tap_note_silence(struct tap *tap, int64_t now_us)
{
    if (now_us - tap->arriving.time_us >= SILENCE_US)
        take_all_arrived(tap);
}

uint64_t tap_oldest(const struct tap *tap)
{
    return tap->newest > TAP_FRAMES ? tap->newest - TAP_FRAMES + 1 : 1;
}

const struct traffic_frame *tap_frame(const struct tap *tap, uint64_t number)
{
    return &tap->frames[number % TAP_FRAMES];
}

struct traffic_text tap_describe(const struct tap *tap, const struct traffic_frame *frame)
{
    static const char *const faults[LINE_FAULT_COUNT] = {
        [LINE_FAULT_PARITY] = "parity error",
        [LINE_FAULT_FRAMING] = "framing error",
        [LINE_FAULT_OVERRUN] = "overrun",
        [LINE_FAULT_BUS_ERROR] = "CAN error frame",
        [LINE_FAULT_BUS_OFF] = "bus-off",
        [LINE_FAULT_QUEUE_FULL] = "a frame was not sent: the port did not take it",
    };
    struct traffic_text text = {{0}};

    if (frame->kind == TRAFFIC_DAMAGE)
        traffic_say(&text, "%s", faults[frame->bytes[0]]);
    else if (frame->kind == TRAFFIC_ECHO)
        traffic_say(&text, "our own echo");
    else
        decoder_of(tap)->describe(tap->bus, frame, &text);
    return text;
}
