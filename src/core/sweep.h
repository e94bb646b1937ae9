/* A sweep goes through some of a drop's parameters once a period, and reads those that need it. */
#pragma once

#include "core/drop.h"

enum sweep_kind {
    SWEEP_VITAL,  /* What the common block shows. */
    SWEEP_POLL,   /* One poll group. */
    SWEEP_DEMAND, /* Whatever clients keep asking for. */
};

struct sweep {
    enum sweep_kind kind;
    struct drop *drop;
    const struct number_set *numbers; /* NULL for all of the drop's parameters. */
    int64_t period_us;
    int64_t due_us;
    int64_t began_us; /* NEVER between passes. */
    size_t cursor;
};

/* The vital parameters are swept twice within their age limit, and skipped if under this age. */
static inline uint32_t vital_period_ms(const struct drop_config *drop)
{
    return drop->max_age_ms / 2;
}

static inline uint32_t vital_young_ms(const struct drop_config *drop)
{
    return drop->max_age_ms / 4;
}

/* All the sweeps of these drops, to be freed. */
struct sweep *sweeps_create(struct drop *drops, size_t drop_count, size_t *sweep_count);

/* True while it has nothing to do, whether or not it is due. */
bool sweep_is_idle(const struct sweep *sweep, int64_t now_us);

void sweep_restart(struct sweep *sweep, int64_t due_us);

/* The time by which the present pass ought to be over. */
int64_t sweep_deadline_us(const struct sweep *sweep);

/* Whether a pass is under way that has yet to read this parameter. */
bool sweep_wants(const struct sweep *sweep, size_t index, int64_t now_us);

/*
 * The next parameter to read. It is offered again until it has been read or has failed for good.
 * False ends the pass, and makes the next one due.
 */
bool sweep_next(struct sweep *sweep, size_t *index, int64_t now_us);
