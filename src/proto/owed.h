/*
 * Replies that are still owed. On a line whose replies do not say which request they answer, one
 * that comes late can pass for the answer to a later request of the same shape. So requests that
 * timed out are remembered, by a tag for that shape, and a reply with an owed tag is doubted.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A reply stays owed for this many of the bus's timeouts. */
#define OWED_TIMEOUTS 32
#define OWED_TAGS_MAX 32

/* Starts zeroed. */
struct owed {
    struct debt {
        uint32_t tag;
        uint32_t count;
        int64_t until_us;
    } debts[OWED_TAGS_MAX];
    int64_t all_until_us; /* When the table overflows, every tag is doubted. */
};

void owed_add(struct owed *owed, uint32_t tag, int64_t timeout_us, int64_t now_us);
bool owed_has(const struct owed *owed, uint32_t tag, int64_t now_us);

/* A reply with this tag has come that no request was waiting for. */
void owed_settle(struct owed *owed, uint32_t tag, int64_t now_us);
