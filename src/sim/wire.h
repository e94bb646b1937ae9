/* The serial line between master and drives. A pty delivers at once; this adds the wire's time. */
#pragma once

#include "sim/sim.h"

#define BURST_MAX 560

/* One transmission by a drive. Those that overlap go one after the other, by their start times. */
struct burst {
    int64_t start_us;
    size_t length;
    uint8_t bytes[BURST_MAX];
};

/* Release with free(). */
struct wire *wire_create(struct sim *sim);

/* Each drops what its queue has no room for, as an overrun UART would. */
void wire_carry_in(struct wire *wire, const uint8_t *bytes, size_t length, int64_t now_us);
void wire_carry_out(struct wire *wire, const struct burst *burst);

int64_t wire_run(struct wire *wire, int64_t now_us);
