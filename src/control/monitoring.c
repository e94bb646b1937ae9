#include "control/monitoring.h"

#include <linux/can.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/wall_time.h"
#include "core/tap.h"

#define LOOK_AGAIN_US (20 * MS_US)
#define WAIT_US       (5 * SECOND_US)
#define BATCH         32 /* Decoding them must not keep the buses waiting. */

/* Looked up at every turn, because a reload may have replaced it. Fails the call if it is gone. */
static struct bus *find_bus(struct call *call)
{
    struct suggestion suggestion = {.typed = json_text_of(call->message, "bus")};

    for (size_t i = 0; i < call->plant->bus_count; i++) {
        struct bus *bus = call->plant->buses[i];

        suggestion_offer(&suggestion, bus->config->name);
        if (strcasecmp(bus->config->name, suggestion.typed) != 0)
            continue;
        if (bus->config->protocol->traffic)
            return bus;
        call_fail(call, CALL_REFUSED, "%s cannot be monitored", bus->config->protocol->name);
        return NULL;
    }
    call_fail(call, CALL_BAD_REQUEST, "no bus \"%.64s\"%s", suggestion.typed,
              suggestion_phrase(&suggestion));
    return NULL;
}

static json_t *describe_bytes(const uint8_t *bytes, size_t length)
{
    static const char digits[] = "0123456789abcdef";
    char hex[2 * TRAFFIC_BYTES_MAX] = "";

    for (size_t i = 0; i < length; i++) {
        hex[2 * i] = digits[bytes[i] >> 4];
        hex[2 * i + 1] = digits[bytes[i] & 0xF];
    }
    return json_stringn(hex, 2 * length);
}

static void add_content(json_t *row, const struct tap *tap, const struct traffic_frame *frame)
{
    struct can_frame can;

    if (frame->kind == TRAFFIC_DAMAGE)
        return;
    if (tap->bus->protocol->medium != MEDIUM_CAN) {
        json_object_set_new(row, "bytes", describe_bytes(frame->bytes, frame->length));
        return;
    }
    memcpy(&can, frame->bytes, sizeof can);
    json_object_set_new(row, "can_id", json_integer(can.can_id));
    json_object_set_new(row, "bytes",
                        describe_bytes(can.data, can.len < CAN_MAX_DLEN ? can.len : CAN_MAX_DLEN));
}

static json_t *describe_frame(const struct tap *tap, const struct traffic_frame *frame,
                              int64_t offset_us)
{
    static const char *const kinds[] = {"sent", "received", "echo", "damage"};
    json_t *row =
        json_pack("{sI ss ss? so}", "time_us", (json_int_t)frame->time_us + offset_us, "kind",
                  kinds[frame->kind], "drop", frame->drop ? frame->drop->name : NULL, "text",
                  json_printable(tap_describe(tap, frame).text));

    add_content(row, tap, frame);
    return row;
}

static void answer(struct call *call, const struct bus *bus, uint64_t after)
{
    const struct tap *tap = bus->tap;
    const struct protocol *protocol = bus->config->protocol;
    const uint64_t lost = after + 1 < tap_oldest(tap) ? tap_oldest(tap) - after - 1 : 0;
    const int64_t offset_us = wall_offset_us();
    json_t *frames = json_array();

    after += lost;
    while (after < tap->newest && json_array_size(frames) < BATCH)
        json_array_append_new(frames, describe_frame(tap, tap_frame(tap, ++after), offset_us));
    call_succeed(call,
                 json_pack("[{ss sb ss? so sI sI sI so}]", "protocol", protocol->name, "can",
                           protocol->medium == MEDIUM_CAN, "dissector",
                           protocol->traffic->dissector, "port_failure",
                           json_printable(bus->port_failure.text), "epoch", (json_int_t)tap->epoch,
                           "after", (json_int_t)after, "lost", (json_int_t)lost, "frames", frames));
}

static void look_for_traffic(struct call *call, int64_t now_us)
{
    const uint64_t epoch = (uint64_t)json_integer_value(json_object_get(call->message, "epoch"));
    const uint64_t after = (uint64_t)json_integer_value(json_object_get(call->message, "after"));
    struct bus *bus = find_bus(call);

    if (!bus)
        return;
    if (!bus->tap)
        bus->tap = tap_create(bus->config);
    tap_note_silence(bus->tap, now_us);
    if (epoch != bus->tap->epoch || after > bus->tap->newest)
        answer(call, bus, bus->tap->newest);
    else if (after < bus->tap->newest || now_us >= call->began_us + WAIT_US)
        answer(call, bus, after);
    else
        call_look_again(call, look_for_traffic, now_us + LOOK_AGAIN_US);
}

void method_monitor(struct call *call, int64_t now_us)
{
    const json_t *epoch = json_object_get(call->message, "epoch");
    const json_t *after = json_object_get(call->message, "after");

    if ((epoch || after) && !(json_is_integer(epoch) && json_is_integer(after)))
        call_fail(call, CALL_BAD_REQUEST, "\"epoch\" and \"after\" must be the last answer's");
    else
        look_for_traffic(call, now_us);
}
