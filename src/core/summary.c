#include "core/summary.h"

#include <stdio.h>

#include "base/clock.h"

static size_t index_of(const struct drop *drop, uint16_t number)
{
    return param_table_seek(&drop->config->params, number);
}

static const struct slot *fresh_slot(const struct drop *drop, uint16_t number, int64_t now_us)
{
    const struct slot *slot = &drop->slots[index_of(drop, number)];

    return drop->link == LINK_ONLINE && slot_is_within(slot, drop->config->max_age_ms, now_us)
               ? slot
               : NULL;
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

struct flag_reading drop_flag(const struct drop *drop, enum status_flag flag, int64_t now_us)
{
    const struct condition *condition = &drop->config->bindings.status[flag];
    struct flag_reading reading = {.known = condition->count > 0, .sampled_us = now_us};
    bool this_alternative = reading.known;

    for (size_t i = 0; i < condition->count; i++) {
        const struct term *term = &condition->terms[i];
        const struct slot *slot = fresh_slot(drop, term->number, now_us);

        if (!slot)
            return (struct flag_reading){0};
        if (term->after_or) {
            reading.holds |= this_alternative;
            this_alternative = true;
        }
        this_alternative &= term_holds(term, slot->value) != term->negated;
        reading.sampled_us = earlier(reading.sampled_us, now_us - slot_age_us(slot, now_us));
    }
    reading.holds |= this_alternative;
    return reading;
}

static const struct slot *quantity_slot(const struct drop *drop, enum quantity_kind kind,
                                        int64_t now_us)
{
    const struct quantity *quantity = &drop->config->bindings.quantities[kind];

    return quantity->bound ? fresh_slot(drop, quantity->number, now_us) : NULL;
}

static const struct slot *code_slot(const struct drop *drop, enum status_flag flag, int64_t now_us)
{
    return quantity_slot(drop, flag == STATUS_FAULTED ? QUANTITY_FAULT_CODE : QUANTITY_ALARM_CODE,
                         now_us);
}

uint16_t drop_flag_code(const struct drop *drop, enum status_flag flag, int64_t now_us)
{
    const struct slot *slot = code_slot(drop, flag, now_us);

    return slot ? param_bits_of(slot->value) : 0;
}

/* Without a code, the first parameter that makes the flag hold is shown. */
void drop_explain_flag(const struct drop *drop, enum status_flag flag, char *text, size_t size,
                       int64_t now_us)
{
    const struct condition *condition = &drop->config->bindings.status[flag];
    const struct slot *shown =
        drop_flag_code(drop, flag, now_us) ? code_slot(drop, flag, now_us) : NULL;

    for (size_t i = 0; i < condition->count && !shown; i++) {
        const struct slot *slot = fresh_slot(drop, condition->terms[i].number, now_us);

        if (slot && term_holds(&condition->terms[i], slot->value) != condition->terms[i].negated)
            shown = slot;
    }
    *text = '\0';
    if (shown) {
        const struct param *param = drop_param(drop, (size_t)(shown - drop->slots));
        const size_t lead = (size_t)snprintf(text, size, "%s is ", param->name);

        param_format_value(param, shown->value, text + lead, size - lead);
    }
}

struct summary drop_summary(const struct drop *drop, int64_t now_us)
{
    struct summary summary = {0};

    for (enum status_flag flag = 0; flag < STATUS_FLAG_COUNT; flag++) {
        const struct flag_reading reading = drop_flag(drop, flag, now_us);

        if (!reading.known && drop->config->bindings.status[flag].count > 0)
            return (struct summary){0};
        summary.valid |= reading.known;
        summary.flags[flag] = reading.holds;
    }
    summary.fault_code =
        summary.flags[STATUS_FAULTED] ? drop_flag_code(drop, STATUS_FAULTED, now_us) : 0;
    return summary;
}

struct optional_decimal drop_percentage(const struct drop *drop, enum quantity_kind kind,
                                        int64_t now_us)
{
    const struct slot *slot = quantity_slot(drop, kind, now_us);

    if (!slot)
        return (struct optional_decimal){0};

    const struct decimal fraction =
        decimal_divide(slot->value, drop->config->bindings.quantities[kind].full_scale);
    return (struct optional_decimal){
        true, decimal_round(decimal_multiply(fraction, decimal_make(100, 0)), 2)};
}
