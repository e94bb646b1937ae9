#include "core/keepalive.h"

#include "base/clock.h"
#include "core/bus.h"

#define TURNS_BETWEEN_ROUNDS 4

bool keepalive_yields(struct keepalive_turn *turn)
{
    if (turn->reading || turn->owed_turns == 0)
        return false;
    turn->owed_turns--;
    return true;
}

void keepalive_give_way(struct keepalive_turn *turn, int64_t now_us)
{
    if (turn->reading)
        turn->reading->keepalive_us -= turn->reading->config->keepalive.every_ms * MS_US;
    turn->reading = NULL;
    turn->left_us = now_us;
}

void keepalive_note_miss(struct keepalive_turn *turn)
{
    turn->owed_turns = 0;
}

void keepalive_note_refusal(struct drop *drop, const char *cause, int64_t now_us)
{
    struct error text;

    error_set(&text, "the keepalive was refused: %s", cause);
    drop_note_refusal(drop, text.text, now_us);
}

static bool is_polled(const struct drop *drop)
{
    return drop->slots[drop->config->keepalive.index].source == SOURCE_POLLED;
}

static bool is_free(const struct drop *drop)
{
    return drop_is_sound(drop) && !drop->writing && !drop->holds_writes;
}

static bool toggle(struct drop *drop, struct decimal *value, int64_t now_us)
{
    const struct keepalive *keepalive = &drop->config->keepalive;
    const struct slot *slot = &drop->slots[keepalive->index];
    const bool just_read = !is_polled(drop) || slot->sampled_us >= drop->keepalive_us;
    struct error error;
    int64_t word;

    if (!is_free(drop) || slot->state != SLOT_READ || !just_read ||
        !slot_is_within(slot, keepalive->every_ms + drop->config->bus->timeout_ms, now_us) ||
        !decimal_to_int(slot->value, 0, UINT16_MAX, &word))
        return false;
    *value = decimal_make(word ^ (INT64_C(1) << keepalive->bit), 0);
    if (param_accepts(drop_param(drop, keepalive->index), *value, &error))
        return true;
    keepalive_note_refusal(drop, error.text, now_us);
    return false;
}

static struct drop *find_most_overdue(struct bus *bus, int64_t *due_us)
{
    struct drop *chosen = NULL;

    *due_us = NEVER;
    for (struct drop *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++) {
        const int64_t every_us = drop->config->keepalive.every_ms * MS_US;

        if (every_us > 0 && is_free(drop) && !(drop->holds_reads && is_polled(drop)) &&
            drop->keepalive_us + every_us < *due_us) {
            *due_us = drop->keepalive_us + every_us;
            chosen = drop;
        }
    }
    return chosen;
}

static struct keepalive_step begin_toggle(struct keepalive_turn *turn, struct bus *bus,
                                          int64_t now_us)
{
    int64_t due_us;
    struct drop *drop = find_most_overdue(bus, &due_us);
    const bool is_due = drop && due_us <= now_us;

    if (is_due && drop->keepalive_us <= turn->left_us) {
        drop->keepalive_us = now_us;
        turn->reading = drop;
        return is_polled(drop) ? (struct keepalive_step){drop} : keepalive_next(turn, bus, now_us);
    }
    if (is_due)
        turn->owed_turns = TURNS_BETWEEN_ROUNDS - 1; /* Besides this one. */
    turn->left_us = now_us;
    return (struct keepalive_step){.due_us = later(due_us, now_us + 1)};
}

struct keepalive_step keepalive_next(struct keepalive_turn *turn, struct bus *bus, int64_t now_us)
{
    struct keepalive_step write = {.drop = turn->reading, .is_write = true};

    /* A master that overlaps its exchanges asks for more work before the read is over. */
    if (write.drop && write.drop->holds_reads && is_polled(write.drop))
        return (struct keepalive_step){.due_us = NEVER};
    turn->reading = NULL;
    if (write.drop && toggle(write.drop, &write.value, now_us))
        return write;
    return begin_toggle(turn, bus, now_us);
}
