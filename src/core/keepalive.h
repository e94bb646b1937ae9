/*
 * Toggles each drop's keepalive bit. The bit may share a word with the run bits, so a toggle is a
 * read and then, as the very next job, one write of what was read. It is never queued or retried.
 */
#pragma once

#include "core/drop.h"

/* No request has it. */
#define KEEPALIVE_TICKET 0

/* One bus's. Starts zeroed. */
struct keepalive_turn {
    struct drop *reading;
    int64_t left_us;     /* When the bus was last left to other work. */
    uint32_t owed_turns; /* To that work, so that toggles cannot fill a slow bus. */
};

struct keepalive_step {
    struct drop *drop; /* NULL if there is nothing to do until `due_us`. */
    int64_t due_us;
    bool is_write;
    struct decimal value;
};

/* Whether other work has the first claim on this turn. */
bool keepalive_yields(struct keepalive_turn *turn);

/* A stop has taken the bus. A toggle that it cuts in two begins again. */
void keepalive_give_way(struct keepalive_turn *turn, int64_t now_us);

/* A failed exchange takes so long that it pays off all that is owed. */
void keepalive_note_miss(struct keepalive_turn *turn);

/* The step that is returned must be taken. */
struct keepalive_step keepalive_next(struct keepalive_turn *turn, struct bus *bus, int64_t now_us);

void keepalive_note_refusal(struct drop *drop, const char *cause, int64_t now_us);
