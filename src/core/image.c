#include "core/image.h"

#include "base/clock.h"

#define POLL_PERIODS_ALLOWED 3

struct slot *image_create(const struct drop_config *config)
{
    struct slot *slots = must_alloc(config->params.count, sizeof *slots);

    for (size_t i = 0; i < config->params.count; i++) {
        const uint16_t number = config->params.items[i]->number;
        const uint32_t polled_ms = POLL_PERIODS_ALLOWED * polls_period_ms(&config->polls, number);
        const bool relaxed =
            polled_ms > config->max_age_ms && !number_set_has(&config->vital, number);

        slots[i].limit_ms = relaxed ? polled_ms : config->max_age_ms;
        slots[i].sampled_us = LONG_AGO;
        slots[i].asked_us = LONG_AGO;
    }
    return slots;
}

void image_clear(struct slot *slots, size_t count)
{
    for (struct slot *slot = slots; slot < slots + count; slot++) {
        if (slot->source != SOURCE_LOCAL) {
            slot->state = SLOT_EMPTY;
            slot->misses = 0;
        }
    }
}

bool slot_has_failed(const struct slot *slot)
{
    return slot->state >= SLOT_MISSING;
}

int64_t slot_age_us(const struct slot *slot, int64_t now_us)
{
    return slot->source == SOURCE_LOCAL ? 0 : now_us - slot->sampled_us;
}

bool slot_is_within(const struct slot *slot, uint32_t limit_ms, int64_t now_us)
{
    return (slot->state == SLOT_READ || slot->state == SLOT_WRITTEN) &&
           slot_age_us(slot, now_us) <= limit_ms * MS_US;
}

bool slot_is_settled(const struct slot *slot, int64_t asked_us, int64_t now_us)
{
    if (slot->state == SLOT_EMPTY || slot->state == SLOT_WRITTEN)
        return false;
    if (slot->sampled_us >= asked_us)
        return true;

    /* A refusal may be a passing "busy", so each client gets a try of its own. */
    return slot->state != SLOT_REFUSED && slot_age_us(slot, now_us) <= slot->limit_ms * MS_US;
}

void slot_note_question(struct slot *slot, int64_t now_us)
{
    slot->in_demand = now_us - slot->asked_us <= DEMAND_WINDOW_US;
    slot->asked_us = now_us;
}

bool slot_is_in_demand(const struct slot *slot, int64_t now_us)
{
    return slot->in_demand && now_us - slot->asked_us <= DEMAND_WINDOW_US;
}
