#include "core/summary.h"

static const struct decimal *fresh_value(const struct drop *drop, uint16_t number, int64_t now_us)
{
    const struct slot *slot = &drop->slots[param_table_seek(&drop->config->params, number)];

    return slot_is_within(slot, drop->config->max_age_ms, now_us) ? &slot->value : NULL;
}

static uint32_t as_bits(struct decimal value)
{
    int64_t number = 0;

    decimal_to_int(value, INT32_MIN, UINT32_MAX, &number);
    return (uint32_t)number;
}

static bool term_holds(const struct term *term, struct decimal value)
{
    switch (term->test) {
    case TERM_BIT_SET:
        return as_bits(value) >> term->bit & 1;
    case TERM_NEGATIVE:
        return value.digits < 0;
    case TERM_NONZERO:
        break;
    }
    return value.digits != 0;
}

/* Fails if any value that it rests on is stale. */
static bool evaluate(const struct drop *drop, const struct condition *condition, int64_t now_us,
                     bool *holds)
{
    bool earlier_alternative = false;
    bool this_alternative = condition->count > 0;

    for (size_t i = 0; i < condition->count; i++) {
        const struct term *term = &condition->terms[i];
        const struct decimal *value = fresh_value(drop, term->number, now_us);

        if (!value)
            return false;
        if (term->after_or) {
            earlier_alternative |= this_alternative;
            this_alternative = true;
        }
        this_alternative &= term_holds(term, *value) != term->negated;
    }
    *holds = earlier_alternative || this_alternative;
    return true;
}

struct summary drop_summary(const struct drop *drop, int64_t now_us)
{
    const struct bindings *bindings = &drop->config->bindings;
    const struct quantity *fault_code = &bindings->quantities[QUANTITY_FAULT_CODE];
    const struct summary invalid = {0};
    struct summary summary = {0};

    if (drop->link != LINK_ONLINE)
        return invalid;
    for (enum status_flag flag = 0; flag < STATUS_FLAG_COUNT; flag++) {
        if (!evaluate(drop, &bindings->status[flag], now_us, &summary.flags[flag]))
            return invalid;
        summary.valid |= bindings->status[flag].count > 0;
    }
    if (summary.flags[STATUS_FAULTED] && fault_code->bound) {
        const struct decimal *code = fresh_value(drop, fault_code->number, now_us);

        /* A fault is shown even when its code cannot be had. */
        summary.fault_code = code ? (uint16_t)as_bits(*code) : 0;
    }
    return summary;
}

struct optional_decimal drop_percentage(const struct drop *drop, enum quantity_kind kind,
                                        int64_t now_us)
{
    const struct quantity *quantity = &drop->config->bindings.quantities[kind];
    const struct decimal *value =
        quantity->bound ? fresh_value(drop, quantity->number, now_us) : NULL;

    if (!value || drop->link != LINK_ONLINE)
        return (struct optional_decimal){0};

    const struct decimal fraction = decimal_divide(*value, quantity->full_scale);
    return (struct optional_decimal){
        true, decimal_round(decimal_multiply(fraction, decimal_make(100, 0)), 2)};
}
