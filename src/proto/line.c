#include "proto/line.h"

#include <assert.h>
#include <string.h>

#include "base/clock.h"

/* USB adapters may hold received bytes for 16 ms, so a shorter silence proves nothing. */
#define SETTLE_MIN_US     (20 * MS_US)
#define SETTLE_CHARACTERS 4

/* A shorter request could come back by chance. */
#define ECHO_PROOF_MIN 5

/* One slow reply fades over this many others. */
#define SLOWNESS_MEMORY 256

/* An adapter's own delay is in what was measured, so this covers only jitter. */
#define SLOWNESS_MARGIN_US (10 * MS_US)

void line_init(struct line *line, struct bus *bus, int64_t least_gap_us)
{
    const struct serial_config *serial = &bus->config->serial;
    const int64_t character_us = serial_character_us(serial->format, serial->baud);

    *line = (struct line){
        .bus = bus,
        .character_us = character_us,
        .settle_us = later(SETTLE_MIN_US, SETTLE_CHARACTERS * character_us),
        .timeout_us = bus->config->timeout_ms * MS_US,
        .gap_us = later(serial->gap_ms * MS_US, least_gap_us),
        .received_us = LONG_AGO,
        .quiet_us = LONG_AGO,
        .patience_us = NEVER,
    };
}

void line_send(struct line *line, const uint8_t *request, size_t length, int64_t now_us)
{
    assert(length <= sizeof line->request);
    memcpy(line->request, request, length);
    line->request_length = length;
    line->request_end_us = now_us + (int64_t)length * line->character_us;
    line->echoed = 0;
    line->other_bytes = 0;
    line->damaged = false;
    line->unexpected_echo = false;
    line->quiet_us = LONG_AGO;
    line->patience_us = NEVER;
    bus_send(line->bus, request, length);
}

static int64_t silence_over_us(const struct line *line)
{
    return later(line->received_us + line->gap_us, line->quiet_us);
}

static void note_activity(struct line *line, int64_t now_us)
{
    /* Only a lull in which a request could have gone earns new patience. */
    if (now_us > silence_over_us(line) + line->settle_us)
        line->patience_us = NEVER;
    line->received_us = now_us;
}

enum line_byte line_receive(struct line *line, uint8_t byte, int64_t now_us)
{
    const bool echo_is_due = line->echoed < line->request_length;
    const bool matches = echo_is_due && byte == line->request[line->echoed];

    note_activity(line, now_us);
    line->echoed += matches;
    line->other_bytes += !matches;
    if (!line->bus->config->serial.echo) {
        line->unexpected_echo |= line->echoed == line->request_length &&
                                 line->echoed >= ECHO_PROOF_MIN && line->other_bytes == 0;
        return LINE_BYTE_DATA;
    }
    if (!echo_is_due)
        return LINE_BYTE_DATA;
    return matches ? LINE_BYTE_ECHO : LINE_BYTE_EARLY;
}

void line_receive_damage(struct line *line, int64_t now_us)
{
    note_activity(line, now_us);
    line->damaged = true;
}

void line_keep_quiet(struct line *line, int64_t quiet_us, int64_t now_us)
{
    line->quiet_us = later(line->quiet_us, now_us + quiet_us);
}

int64_t line_free_us(struct line *line, int64_t now_us)
{
    const int64_t over_us = silence_over_us(line);

    if (now_us < over_us && line->patience_us == NEVER)
        line->patience_us = over_us + line->timeout_us;
    return earlier(over_us, line->patience_us);
}

void line_time_reply(const struct line *line, int64_t *slowest_us)
{
    const size_t length = line->other_bytes + (line->bus->config->serial.echo ? 0 : line->echoed);
    const int64_t begun_us = line->received_us - (int64_t)length * line->character_us;
    const int64_t taken_us = later(1, begun_us - line->request_end_us);

    *slowest_us = later(taken_us, *slowest_us - *slowest_us / SLOWNESS_MEMORY);
}

int64_t line_overdue_us(const struct line *line, int64_t slowest_us)
{
    const int64_t limit_us = line->timeout_us + line->character_us;

    return line->request_end_us +
           (slowest_us == 0 ? limit_us : earlier(limit_us, 2 * slowest_us + SLOWNESS_MARGIN_US));
}

enum job_outcome line_explain_failure(const struct line *line, bool saw_other_reply,
                                      const char **cause)
{
    const bool expects_echo = line->bus->config->serial.echo;

    if (line->unexpected_echo) {
        *cause = "the adapter echoes what is sent; set echo = true";
    } else if (line->damaged) {
        *cause = "parity or framing errors; check baud, format and wiring";
    } else if (expects_echo && line->echoed < line->request_length) {
        *cause = "echo = true, but what is sent does not come back";
    } else if (saw_other_reply) {
        *cause = "replies to other requests; is timeout_ms too short, or is there another master?";
    } else if (line->other_bytes > 0 || (!expects_echo && line->echoed > 0)) {
        *cause = "garbled replies; check baud, format, wiring, and for another master or two "
                 "drives at one address";
    } else {
        *cause = "no reply; check power, wiring, address and baud";
        return JOB_SILENT;
    }
    return JOB_GARBLED;
}
