#include "proto/owed.h"

#include <stddef.h>

/* OWED_TAGS_MAX if there is none. */
static size_t find(const struct owed *owed, uint32_t tag, int64_t now_us)
{
    size_t i = 0;

    while (i < OWED_TAGS_MAX && (owed->debts[i].until_us <= now_us || owed->debts[i].tag != tag))
        i++;
    return i;
}

void owed_add(struct owed *owed, uint32_t tag, int64_t timeout_us, int64_t now_us)
{
    const int64_t until_us = now_us + OWED_TIMEOUTS * timeout_us;
    const size_t known = find(owed, tag, now_us);

    if (known < OWED_TAGS_MAX) {
        owed->debts[known].count++;
        owed->debts[known].until_us = until_us;
        return;
    }
    for (size_t i = 0; i < OWED_TAGS_MAX; i++) {
        if (owed->debts[i].until_us <= now_us) {
            owed->debts[i] = (struct debt){tag, 1, until_us};
            return;
        }
    }
    owed->all_until_us = until_us;
}

bool owed_has(const struct owed *owed, uint32_t tag, int64_t now_us)
{
    return now_us < owed->all_until_us || find(owed, tag, now_us) < OWED_TAGS_MAX;
}

void owed_settle(struct owed *owed, uint32_t tag, int64_t now_us)
{
    const size_t known = find(owed, tag, now_us);

    if (known < OWED_TAGS_MAX && --owed->debts[known].count == 0)
        owed->debts[known].until_us = 0;
}
