/* A sweep goes through some of a drop's parameters once a period, and reads those that need it. */
#pragma once

#include "base/clock.h"
#include "core/drop.h"

enum sweep_kind {
    SWEEP_VITAL,  /* What the common block shows. */
    SWEEP_POLL,   /* One poll group. */
    SWEEP_DEMAND, /* Whatever clients keep asking for. */
    SWEEP_KIND_COUNT,
};

struct sweep {
    enum sweep_kind kind;
    struct drop *drop;
    const struct number_set *numbers; /* NULL for all of the drop's parameters. */
    int64_t period_us;
    int64_t due_us;
    int64_t deadline_us; /* By when the pass ought to be over. */
    int64_t began_us;    /* NEVER between passes. */
    size_t cursor;
    struct sweep *next_of_drop;
};

/* A bus's sweeps. Those of a kind run from its `first` to that of the next kind. */
struct sweep_table {
    struct sweep *items;
    size_t first[SWEEP_KIND_COUNT + 1];
};

/* The vital parameters are swept twice within their age limit, and skipped if under this age. */
static inline uint32_t vital_period_ms(const struct drop_config *drop)
{
    return drop->max_age_ms / 2;
}

/* On a full bus they yield to the polls for this much longer. */
static inline int64_t vital_grace_us(const struct drop_config *drop)
{
    return vital_period_ms(drop) * MS_US / 4;
}

static inline uint32_t vital_young_ms(const struct drop_config *drop)
{
    return drop->max_age_ms / 4;
}

/* All the sweeps of these drops. Free its `items`. */
struct sweep_table sweeps_create(struct drop *drops, size_t drop_count);

/* The drop has come online with an empty image: all its sweeps are due. */
void sweeps_restart(const struct drop *drop, int64_t now_us);

/* True while it has nothing to do, whether or not it is due. */
bool sweep_is_idle(const struct sweep *sweep, int64_t now_us);

/* Whether a pass is under way that has yet to read this parameter. */
bool sweep_wants(const struct sweep *sweep, size_t index, int64_t now_us);

/* Whether one of its values is three quarters expired, or absent and overdue. */
bool sweep_is_running_out(const struct sweep *sweep, int64_t now_us);

/*
 * The next parameter to read. It is offered again until it has been read or has failed for good.
 * False ends the pass, and makes the next one due.
 */
bool sweep_next(struct sweep *sweep, size_t *index, int64_t now_us);
