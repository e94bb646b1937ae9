#include "core/sweep.h"

static void restart(struct sweep *sweep, int64_t due_us)
{
    sweep->due_us = due_us;
    sweep->deadline_us = due_us + (sweep->kind == SWEEP_VITAL ? vital_grace_us(sweep->drop->config)
                                                              : sweep->period_us);
    sweep->began_us = NEVER;
    sweep->cursor = 0;
}

static void add_sweep(struct sweep_table *table, enum sweep_kind kind, struct drop *drop,
                      const struct number_set *numbers, uint32_t period_ms)
{
    struct sweep *sweep = &table->items[table->first[kind + 1]++];

    *sweep = (struct sweep){kind, drop, numbers, period_ms * MS_US, .next_of_drop = drop->sweeps};
    drop->sweeps = sweep;
    restart(sweep, LONG_AGO);
}

struct sweep_table sweeps_create(struct drop *drops, size_t drop_count)
{
    size_t group_count = 0;

    for (size_t i = 0; i < drop_count; i++)
        group_count += drops[i].config->polls.count;

    /* Each kind begins empty, and grows until it meets the next. */
    struct sweep_table table = {
        .items = must_alloc(2 * drop_count + group_count, sizeof *table.items),
        .first = {[SWEEP_POLL + 1] = drop_count, [SWEEP_DEMAND + 1] = drop_count + group_count},
    };
    for (struct drop *drop = drops; drop < drops + drop_count; drop++) {
        const struct drop_config *config = drop->config;

        add_sweep(&table, SWEEP_VITAL, drop, &config->vital, vital_period_ms(config));
        add_sweep(&table, SWEEP_DEMAND, drop, NULL, config->max_age_ms / 4);
        for (size_t i = 0; i < config->polls.count; i++) {
            const struct poll_group *group = &config->polls.items[i];

            add_sweep(&table, SWEEP_POLL, drop, &group->numbers, group->every_ms);
        }
    }
    return table;
}

void sweeps_restart(const struct drop *drop, int64_t now_us)
{
    for (struct sweep *sweep = drop->sweeps; sweep; sweep = sweep->next_of_drop)
        restart(sweep, now_us);
}

bool sweep_is_idle(const struct sweep *sweep, int64_t now_us)
{
    return sweep->kind == SWEEP_DEMAND && now_us - sweep->drop->asked_us > DEMAND_WINDOW_US;
}

static bool needs_reading(const struct sweep *sweep, const struct slot *slot, int64_t now_us)
{
    const int64_t age_us = slot_age_us(slot, now_us);

    if (slot->source != SOURCE_POLLED ||
        (sweep->kind == SWEEP_DEMAND && !slot_is_in_demand(slot, now_us)))
        return false;
    if (slot->state == SLOT_EMPTY)
        return true;
    if (slot->sampled_us >= sweep->began_us)
        return false;
    if (slot->state == SLOT_MISSING || slot->state == SLOT_UNANSWERED)
        return age_us > slot->limit_ms * MS_US;
    if (slot->state != SLOT_READ || sweep->kind == SWEEP_POLL)
        return true;
    if (sweep->kind == SWEEP_VITAL)
        return age_us >= vital_young_ms(sweep->drop->config) * MS_US;
    return age_us >= slot->limit_ms * MS_US / 2;
}

bool sweep_wants(const struct sweep *sweep, size_t index, int64_t now_us)
{
    return sweep->began_us != NEVER &&
           (!sweep->numbers ||
            number_set_has(sweep->numbers, drop_param(sweep->drop, index)->number)) &&
           needs_reading(sweep, &sweep->drop->slots[index], now_us);
}

static bool is_running_out(const struct sweep *sweep, const struct slot *slot, int64_t now_us)
{
    if (slot->source != SOURCE_POLLED)
        return false;
    if (slot->state == SLOT_EMPTY)
        return now_us >= sweep->deadline_us;
    return (slot->state == SLOT_READ || slot->state == SLOT_WRITTEN) &&
           slot_age_us(slot, now_us) >= sweep->drop->config->max_age_ms * MS_US * 3 / 4;
}

bool sweep_is_running_out(const struct sweep *sweep, int64_t now_us)
{
    size_t index;

    for (size_t i = 0; i < sweep->numbers->count; i++) {
        if (param_table_has(&sweep->drop->config->params, sweep->numbers->items[i], &index) &&
            is_running_out(sweep, &sweep->drop->slots[index], now_us))
            return true;
    }
    return false;
}

/* Polls keep their phase. The others count from the pass itself, which spreads the drops out. */
static void end_pass(struct sweep *sweep, int64_t now_us)
{
    const int64_t from_us = sweep->kind == SWEEP_POLL ? sweep->due_us : sweep->began_us;

    restart(sweep, later(from_us + sweep->period_us, now_us));
}

bool sweep_next(struct sweep *sweep, size_t *index, int64_t now_us)
{
    const struct param_table *params = &sweep->drop->config->params;
    const size_t count = sweep->numbers ? sweep->numbers->count : params->count;

    sweep->began_us = earlier(sweep->began_us, now_us);
    for (; sweep->cursor < count; sweep->cursor++) {
        *index = sweep->cursor;
        if (sweep->numbers && !param_table_has(params, sweep->numbers->items[*index], index))
            continue;
        if (needs_reading(sweep, &sweep->drop->slots[*index], now_us))
            return true;
    }
    end_pass(sweep, now_us);
    return false;
}
