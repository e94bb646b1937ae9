#include "sim/wire.h"

#include "base/clock.h"
#include "base/memory.h"

#define INBOUND_MAX 4096
#define BURSTS_MAX  32

struct wire {
    struct sim *sim;
    int64_t character_us;

    struct {
        uint8_t byte;
        int64_t end_us; /* When its stop bit is over. */
    } inbound[INBOUND_MAX];
    size_t inbound_first;
    size_t inbound_count;
    int64_t inbound_end_us;

    struct burst bursts[BURSTS_MAX]; /* By start time. */
    size_t burst_count;
    size_t sent; /* Of the first burst. */
    int64_t outbound_end_us;
};

struct wire *wire_create(struct sim *sim)
{
    struct wire *wire = must_alloc(1, sizeof *wire);

    wire->sim = sim;
    wire->character_us = serial_character_us(sim->options.format, sim->options.baud);
    wire->outbound_end_us = LONG_AGO;
    return wire;
}

void wire_carry_in(struct wire *wire, const uint8_t *bytes, size_t length, int64_t now_us)
{
    for (size_t i = 0; i < length && wire->inbound_count < INBOUND_MAX; i++) {
        const size_t at = (wire->inbound_first + wire->inbound_count++) % INBOUND_MAX;

        wire->inbound_end_us = later(wire->inbound_end_us, now_us) + wire->character_us;
        wire->inbound[at].byte = bytes[i];
        wire->inbound[at].end_us = wire->inbound_end_us;
    }
}

void wire_carry_out(struct wire *wire, const struct burst *burst)
{
    const size_t earliest = wire->sent > 0 ? 1 : 0;
    size_t at = wire->burst_count;

    if (wire->burst_count == BURSTS_MAX)
        return;
    for (; at > earliest && wire->bursts[at - 1].start_us > burst->start_us; at--)
        wire->bursts[at] = wire->bursts[at - 1];
    wire->bursts[at] = *burst;
    wire->burst_count++;
}

static void deliver_to_drives(struct wire *wire)
{
    struct sim *sim = wire->sim;
    const uint8_t byte = wire->inbound[wire->inbound_first].byte;
    const int64_t end_us = wire->inbound[wire->inbound_first].end_us;
    const int64_t since_reply_us = end_us - wire->character_us - wire->outbound_end_us;

    wire->inbound_first = (wire->inbound_first + 1) % INBOUND_MAX;
    wire->inbound_count--;
    if (sim->options.echo)
        sim->options.send(sim->options.context, &byte, 1);
    for (size_t i = 0; i < sim->drive_count; i++) {
        const struct sim_faults *faults = &sim->drives[i]->faults;

        if (!faults->silent && (faults->deaf_ms == 0 || since_reply_us >= faults->deaf_ms * MS_US))
            sim->options.family->receive(sim->drives[i], byte, end_us);
    }
}

static void deliver_to_master(struct wire *wire, int64_t end_us)
{
    const struct sim_options *options = &wire->sim->options;

    options->send(options->context, &wire->bursts[0].bytes[wire->sent++], 1);
    wire->outbound_end_us = end_us;
    if (wire->sent < wire->bursts[0].length)
        return;
    wire->sent = 0;
    wire->burst_count--;
    for (size_t i = 0; i < wire->burst_count; i++)
        wire->bursts[i] = wire->bursts[i + 1];
}

/* Events run at their own times, not at `now_us`, so a late wake-up does not slow the wire. */
int64_t wire_run(struct wire *wire, int64_t now_us)
{
    for (;;) {
        const int64_t in_us =
            wire->inbound_count ? wire->inbound[wire->inbound_first].end_us : NEVER;
        const int64_t out_us =
            wire->burst_count
                ? later(wire->bursts[0].start_us, wire->outbound_end_us) + wire->character_us
                : NEVER;

        if (earlier(in_us, out_us) > now_us)
            return earlier(in_us, out_us);
        if (in_us <= out_us)
            deliver_to_drives(wire);
        else
            deliver_to_master(wire, out_us);
    }
}
