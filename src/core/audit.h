/* An entry for every write, command and refusal. Exact repeats are counted, and summarised. */
#pragma once

#include "core/interlock.h"

#define AUDIT_STREAMS 16

/* One drop's. Starts zeroed. */
struct audit {
    struct audit_stream {
        uint64_t source;  /* A hash of who wrote where, */
        uint64_t content; /* and of what, with what result. */
        char text[160];
        uint32_t repeats;
        int64_t since_us;
        int64_t used_us;
    } streams[AUDIT_STREAMS];
    int64_t due_us; /* 0 if no summary is waiting. */
};

void audit_write(const struct request *request, int64_t now_us);

/* After a trip or a start, the same write as before is no repeat. */
void audit_begin_anew(struct drop *drop, int64_t now_us);

/* Writes the summaries that are due, or all of them. Returns when the next is due. */
int64_t audit_summarise(struct drop *drop, bool all, int64_t now_us);
