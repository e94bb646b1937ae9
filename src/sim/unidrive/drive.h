/* A simulated Unidrive SP with an SM-Register, apart from its serial port. */
#pragma once

#include "sim/ansi_slave.h"
#include "sim/unidrive/menus.h"

#define UNIDRIVE_HEARD_MAX 520

struct unidrive {
    struct sim_drive base;
    int32_t values[PR_END];
    bool removed[PR_END];
    bool tripped;
    int64_t watchdog_us; /* When it trips, or NEVER. */

    struct ansi_slave slave;
    uint8_t heard[UNIDRIVE_HEARD_MAX]; /* The Modbus frame so far. */
    size_t heard_length;
    int64_t heard_us;
};

static inline struct unidrive *unidrive_of(struct sim_drive *drive)
{
    return (struct unidrive *)drive;
}

/* NULL if this drive lacks it. */
const struct pr_run *unidrive_describe(const struct unidrive *drive, uint32_t pr);

/* The parameter must exist. A read over the port clears what a look at the keypad does not. */
int32_t unidrive_peek(struct unidrive *drive, uint32_t pr, int64_t now_us);
int32_t unidrive_read(struct unidrive *drive, uint32_t pr, int64_t now_us);

/* Takes any value for a parameter that exists. */
void unidrive_store(struct unidrive *drive, uint32_t pr, int32_t value, int64_t now_us);

/* A write over the port. Returns NULL, or why it was not done. */
const char *unidrive_write(struct unidrive *drive, uint32_t pr, int64_t value, int64_t now_us);

void unidrive_power_on(struct sim_drive *base, int64_t now_us);
void unidrive_advance(struct sim_drive *base, int64_t now_us);
void unidrive_run_locally(struct sim_drive *base, bool run, int64_t now_us);
void unidrive_trip(struct sim_drive *base, uint32_t code, int64_t now_us);
