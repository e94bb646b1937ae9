/* The register image: one slot for each parameter of a drop, each with an age of its own. */
#pragma once

#include "config/config.h"

enum slot_state {
    SLOT_EMPTY,
    SLOT_READ,
    SLOT_WRITTEN, /* A write was sent since the last read, and the drive may round it. */
    SLOT_MISSING, /* The drive says that it has no such parameter. */
    SLOT_REFUSED,
    SLOT_UNANSWERED, /* The drive answers for other parameters, but not for this one. */
};

enum slot_source {
    SOURCE_POLLED,
    SOURCE_CYCLIC, /* Arrives unasked; no read job is made for it. */
    SOURCE_LOCAL,  /* The master's own, so it never ages and outlives the link. */
};

struct slot {
    struct decimal value;
    int64_t sampled_us; /* Of the value, or of the failure. */
    int64_t asked_us;   /* When a client last asked. */
    uint32_t limit_ms;
    uint8_t state;  /* enum slot_state, kept small: there are over 100,000 slots at full size. */
    uint8_t source; /* enum slot_source */
    uint8_t misses;
    bool in_demand;
};

struct slot *image_create(const struct drop_config *config);

/* Forgets all that came from the drive. */
void image_clear(struct slot *slots, size_t count);

bool slot_has_failed(const struct slot *slot);

/* Whether it holds a value, read or written, that is at most `limit_ms` old. */
bool slot_is_within(const struct slot *slot, uint32_t limit_ms, int64_t now_us);

/*
 * Whether a client who asked at `asked_us` can be answered, by a value or by a failure. What was
 * sampled since the question counts however long the rest of its block took to fetch.
 */
bool slot_is_settled(const struct slot *slot, int64_t asked_us, int64_t now_us);

int64_t slot_age_us(const struct slot *slot, int64_t now_us);

/* A parameter is in demand from a client's second question until the questions stop. */
void slot_note_question(struct slot *slot, int64_t now_us);
bool slot_is_in_demand(const struct slot *slot, int64_t now_us);

#define DEMAND_WINDOW_US (15 * SECOND_US)
