/* The writes that make up a command or a preset, in order: [ "32:1=1, 32:0=0", "33=0" ]. */
#pragma once

#include "config/param.h"
#include "config/reader.h"

#define SEQUENCE_STEPS_MAX 8

/* One write: of a whole value or, where `mask` is not zero, of those bits alone. */
struct write_step {
    uint16_t number;
    struct decimal value;
    uint16_t mask;
    uint16_t bits;
};

/* Without steps it is unbound. */
struct sequence {
    const struct write_step *steps;
    size_t count;
};

/* Replaces `sequence`, if the list is there. */
bool read_sequence(struct reader *reader, const config_setting_t *list,
                   const struct param_table *params, struct sequence *sequence);

/* Against the drop's final parameters, since a profile's sequences are read before those are. */
bool sequence_check(const struct sequence *sequence, const struct param_table *params,
                    struct error *error);

/* Whether any step raises one of its parameter's `start_bits`. Call it on a checked sequence. */
bool sequence_can_start(const struct sequence *sequence, const struct param_table *params);
