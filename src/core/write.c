#include "core/write.h"

#include <string.h>

#include "base/clock.h"
#include "core/bus.h"
#include "core/eeprom.h"
#include "core/summary.h"

static const struct param *param_of(const struct request *request, const struct request_item *item)
{
    return drop_param(request->drop, item->index);
}

static struct request_item *add_item(struct request *request, uint16_t number, enum item_use use)
{
    struct request_item *item = &request->items[request->count++];

    *item = (struct request_item){
        .index = (uint16_t)param_table_seek(&request->drop->config->params, number), .use = use};
    return item;
}

void write_add_sequence(struct request *request, const struct sequence *sequence, enum item_use use)
{
    for (size_t i = 0; i < sequence->count; i++) {
        const struct write_step *step = &sequence->steps[i];
        struct request_item *item = add_item(request, step->number, use);

        item->value = step->value;
        if (step->mask)
            request_item_set_bits(item, param_of(request, item), step->mask, step->bits);
    }
}

enum result write_add_speed(struct request *request, struct decimal percent)
{
    const struct quantity *setpoint =
        &request->drop->config->bindings.quantities[QUANTITY_SETPOINT];

    if (!setpoint->bound)
        return request_fail(request, RESULT_REFUSED,
                            "speed is not bound for this drop; bind setpoint in its \"common\"");

    struct request_item *item = add_item(request, setpoint->number, ITEM_WRITTEN);
    const struct decimal value =
        decimal_multiply(decimal_multiply(percent, (struct decimal){1, -2}), setpoint->full_scale);
    struct error error;

    item->value = decimal_round(value, param_places(param_of(request, item)));
    if (!param_accepts(param_of(request, item), item->value, &error))
        return request_fail(request, RESULT_BAD_VALUE, "a speed of %s %% is out of range: %s",
                            decimal_format(percent).text, error.text);
    return RESULT_OK;
}

static enum result check_permission(struct request *request)
{
    if (!request->may_write)
        return request_fail(request, RESULT_NOT_PERMITTED, "this client may not write");
    if (!request->drop->config->writable)
        return request_fail(request, RESULT_NOT_PERMITTED,
                            "the drop is read-only; writing needs writable = true");
    return RESULT_OK;
}

static enum result check_listed(struct request *request, uint16_t number)
{
    const struct drop_config *drop = request->drop->config;

    if (drop->has_write_list && !number_set_has(&drop->writable_params, number))
        return request_fail(request, RESULT_NOT_PERMITTED,
                            "%s is not in the drop's writable_params",
                            drop->params.items[param_table_seek(&drop->params, number)]->name);
    return RESULT_OK;
}

static enum result check_value(struct request *request, const struct request_item *item)
{
    struct error error;

    if (!param_accepts(param_of(request, item), item->value, &error))
        return request_fail(request, RESULT_BAD_VALUE, "%s", error.text);
    return RESULT_OK;
}

static enum result check_access(struct request *request, const struct request_item *item)
{
    const struct param *param = param_of(request, item);

    if (param->access != ACCESS_READ_WRITE)
        return request_fail(request, RESULT_READ_ONLY, "%s is read-only", param->name);
    if (item->masked && !param->reads_back)
        return request_fail(request, RESULT_REFUSED,
                            "%s does not read back, so it must be written whole", param->name);
    if (param->cuts_link && !request->order.force)
        return request_fail(request, RESULT_REFUSED,
                            "writing %s would cut the link; it needs drivectl set --force",
                            param->name);
    return check_listed(request, param->number);
}

static enum result check_items(struct request *request)
{
    enum result result = RESULT_OK;

    for (size_t i = 0; i < request->count && result == RESULT_OK; i++)
        result = check_access(request, &request->items[i]);
    for (size_t i = 0; i < request->count && result == RESULT_OK; i++) {
        if (!request->items[i].masked)
            result = check_value(request, &request->items[i]);
    }
    return result;
}

static const struct sequence *binding_of(const struct request *request, enum command command)
{
    return &request->drop->config->bindings.commands[command];
}

static bool commands(const struct request *request, enum command command)
{
    return request->order.has_command && request->order.command == command;
}

static bool clears_failsafe(const struct request *request)
{
    return commands(request, COMMAND_RESET) && request->drop->supervision.failsafe.tripped;
}

static enum result check_command(struct request *request)
{
    enum result result = RESULT_OK;

    if (!request->order.has_command || request->order.command == COMMAND_NONE)
        return RESULT_OK;

    const struct sequence *sequence = binding_of(request, request->order.command);
    if (sequence->count == 0 && !clears_failsafe(request))
        return request_fail(request, RESULT_REFUSED,
                            "%s is not bound for this drop; bind it in its \"common\"",
                            command_name(request->order.command));
    for (size_t i = 0;
         i < sequence->count && request->order.command != COMMAND_STOP && result == RESULT_OK; i++)
        result = check_listed(request, sequence->steps[i].number);
    return result;
}

static bool item_resets(const struct request *request, const struct request_item *item)
{
    const struct param *param = param_of(request, item);

    if (param->resets)
        return item->masked || item->value.digits != 0;
    return param->reset_bits & (item->masked ? item->set : param_bits_of(item->value));
}

static bool resets_a_fault(const struct request *request)
{
    bool resets = commands(request, COMMAND_RESET) && binding_of(request, COMMAND_RESET)->count > 0;

    for (size_t i = 0; i < request->count; i++)
        resets |= item_resets(request, &request->items[i]);
    return resets;
}

/*
 * Puts the commands' steps around the client's own items. A drive whose run bit is a level runs as
 * soon as its fault is cleared. So starts and resets first ask whether it is faulted: if it is, a
 * start is refused, and a reset begins with a stop.
 */
static void expand(struct request *request)
{
    const struct condition *faulted = &request->drop->config->bindings.status[STATUS_FAULTED];
    struct write_state *state = &request->state;
    struct request_item own[REQUEST_ITEMS_MAX];

    state->is_reset = resets_a_fault(request);
    memcpy(own, request->items, state->own_count * sizeof *own);
    request->count = 0;
    for (size_t i = 0;
         (state->is_start || (state->is_reset && !state->is_stop)) && i < faulted->count; i++)
        add_item(request, faulted->terms[i].number, ITEM_READ_FIRST);
    if (commands(request, COMMAND_STOP) || state->is_reset)
        write_add_sequence(request, binding_of(request, COMMAND_STOP),
                           state->is_stop ? ITEM_WRITTEN : ITEM_IF_FAULTED);
    if (commands(request, COMMAND_RESET))
        write_add_sequence(request, binding_of(request, COMMAND_RESET), ITEM_IF_FAULTED);
    state->first_own = request->count;
    memcpy(&request->items[request->count], own, state->own_count * sizeof *own);
    request->count += state->own_count;
    if (commands(request, COMMAND_START) && !state->repeats_start)
        write_add_sequence(request, binding_of(request, COMMAND_START), ITEM_WRITTEN);
}

static bool sends_anything(const struct request *request)
{
    for (size_t i = 0; i < request->count; i++) {
        if (request->items[i].use != ITEM_SKIPPED)
            return true;
    }
    return false;
}

static void note_old_values(struct request *request, int64_t now_us)
{
    for (struct request_item *item = request->items; item < request->items + request->count;
         item++) {
        const struct slot *slot = &request->drop->slots[item->index];

        item->old =
            (struct optional_decimal){slot_is_within(slot, slot->limit_ms, now_us), slot->value};
    }
}

enum result write_admit(struct request *request, int64_t now_us)
{
    struct drop *drop = request->drop;

    request->state.own_count = request->count;
    note_old_values(request, now_us);
    if (check_permission(request) != RESULT_OK)
        return request->result;
    request->state.is_stop = commands(request, COMMAND_STOP);
    if (request->order.is_supervisors)
        return RESULT_PENDING;

    /* SCADA is alive even if the rest of what it wrote is refused. */
    if (request->order.has_heartbeat)
        supervision_note_heartbeat(drop, request->order.heartbeat, now_us);
    if (check_command(request) != RESULT_OK)
        return request->result;
    if (request->order.refusal != RESULT_OK || check_items(request) != RESULT_OK ||
        !interlock_judge(request, now_us)) {
        request->result =
            request->order.refusal != RESULT_OK ? request->order.refusal : request->result;
        if (commands(request, COMMAND_STOP))
            supervision_stop(drop, request->who, now_us);
        return request->result;
    }
    if (request->order.has_command)
        drop->supervision.command = request->order.command;
    request->state.clears_failsafe = clears_failsafe(request);
    if (request->state.is_start)
        supervision_note_start(drop, now_us);
    request->state.repeats_stop =
        request->state.is_stop &&
        supervision_stop_is_repeat(drop, request->order.has_command, now_us);
    expand(request);
    request->result = sends_anything(request) ? RESULT_PENDING : RESULT_OK;
    return request->result;
}

/* Flags, words and named values are commands or edges, which must each reach the drive. */
static bool is_setpoint(const struct request *request)
{
    const struct param *param = param_of(request, &request->items[0]);

    return request->count == 1 && request->state.own_count == 1 && !request->order.has_command &&
           !request->order.is_supervisors && !request->items[0].masked &&
           param->type != PARAM_FLAG && param->type != PARAM_WORD && param->reads_back &&
           !param->resets && !(param->start_bits | param->stop_bits | param->reset_bits) &&
           param->values.count + param->bits.count == 0;
}

void write_overtake(struct request *request)
{
    struct request *older = request;

    if (!is_setpoint(request))
        return;
    while ((older = TAILQ_PREV(older, request_queue, link))) {
        if (older->drop != request->drop)
            continue;
        if (!is_setpoint(older))
            return;
        if (older->items[0].index == request->items[0].index && older->attempts == 0)
            older->state.overtaken_by = request->ticket;
    }
}

/* If the newer one's client has gone, the older is sent after all. */
bool write_is_overtaken(const struct request *request)
{
    for (const struct request *newer = request;
         request->state.overtaken_by && (newer = TAILQ_NEXT(newer, link));) {
        if (newer->ticket == request->state.overtaken_by)
            return true;
    }
    return false;
}

static bool is_passed_over(const struct request *request, const struct request_item *item)
{
    return item->use == ITEM_SKIPPED ||
           (item->use == ITEM_IF_FAULTED && !request->state.found_faulted);
}

/* A write builds only on a value read after it was asked for, and after any other write. */
bool write_awaits(const struct request *request, const struct request_item *item, int64_t now_us)
{
    const struct param *param = param_of(request, item);
    const struct slot *slot = &request->drop->slots[item->index];
    const bool is_next = item == &request->items[request->next];
    const bool is_own = item >= &request->items[request->state.first_own];
    bool needs_value = is_next && (item->masked ||
                                   (param->eeprom && param->reads_back && !request->state.is_stop));

    if (!request->state.is_vetted && !request->state.is_stop)
        needs_value |= item->use == ITEM_READ_FIRST || (item->masked && is_own);
    if (!needs_value || is_passed_over(request, item))
        return false;

    /* What arrives unasked is as new as it can be, and drives that start together must not wait. */
    return !slot_is_settled(slot, request->asked_us, now_us) ||
           (slot->source == SOURCE_POLLED && slot->sampled_us < request->asked_us);
}

static enum result merge_bits(struct request *request, struct request_item *item)
{
    const struct param *param = param_of(request, item);
    const struct decimal present = request->drop->slots[item->index].value;
    int64_t word;

    if (request_check_slot(request, item) != RESULT_OK)
        return request->result;
    if (!decimal_to_int(decimal_multiply(present, item->scale), item->is_unsigned ? 0 : INT16_MIN,
                        item->is_unsigned ? UINT16_MAX : INT16_MAX, &word))
        return request_fail(request, RESULT_BAD_VALUE, "%s does not fit in 16 bits", param->name);

    const uint16_t merged = (uint16_t)(((uint16_t)word & item->keep) | item->set);
    const struct decimal raw = decimal_make(item->is_unsigned ? merged : (int16_t)merged, 0);
    item->value = decimal_round(decimal_divide(raw, item->scale), param_places(param));
    item->old = (struct optional_decimal){true, present};
    return request->state.is_stop ? RESULT_OK : check_value(request, item);
}

/* What could not be checked before the drive had been asked. */
static enum result vet(struct request *request, int64_t now_us)
{
    enum result result = RESULT_OK;

    request->state.is_vetted = true;
    for (size_t i = 0; i < request->count && !request->state.is_stop && result == RESULT_OK; i++) {
        struct request_item *item = &request->items[i];

        if (item->use == ITEM_READ_FIRST)
            result = request_check_slot(request, item);
        else if (item->masked && i >= request->state.first_own && item->use == ITEM_WRITTEN)
            result = merge_bits(request, item);
    }

    const struct flag_reading faulted = drop_flag(request->drop, STATUS_FAULTED, now_us);
    request->state.found_faulted = !faulted.known || faulted.holds;
    if (result == RESULT_OK && request->state.is_start && faulted.holds)
        return request_fail(request, RESULT_REFUSED,
                            "cannot start: the drive is faulted; reset it first");
    return result;
}

static enum write_progress pass_over(struct request *request)
{
    request->attempts = 0;
    if (++request->next < request->count)
        return WRITE_MOVED;
    request->result = RESULT_OK;
    return WRITE_ENDED;
}

enum write_progress write_prepare_next(struct request *request, int64_t now_us)
{
    struct request_item *item = &request->items[request->next];
    const struct param *param = param_of(request, item);
    const struct slot *slot = &request->drop->slots[item->index];

    if (!request->state.is_vetted)
        return vet(request, now_us) == RESULT_OK ? WRITE_MOVED : WRITE_ENDED;
    if (item->use == ITEM_READ_FIRST || is_passed_over(request, item))
        return pass_over(request);

    /* Merged anew for each attempt, so that a retry cannot bring back a bit that a stop lowered. */
    if (item->masked && merge_bits(request, item) != RESULT_OK)
        return WRITE_ENDED;

    const bool spares_eeprom = param->eeprom && !request->state.is_stop;
    if ((item->skip_if_same || (spares_eeprom && param->reads_back)) && slot->state == SLOT_READ &&
        param_values_match(param, slot->value, item->value))
        return pass_over(request);
    return !spares_eeprom || eeprom_allows(request, now_us) ? WRITE_SEND : WRITE_ENDED;
}

void write_conclude(struct request *request, int64_t now_us)
{
    if (request->result != RESULT_OK)
        interlock_spend(request);
    if (request->state.is_start)
        supervision_note_start(request->drop, now_us);
    if (request->state.is_stop && request->result == RESULT_OK)
        supervision_note_stop(request->drop, request->order.has_command, now_us);
    if (request->state.is_reset)
        request->drop->supervision.reset_us = now_us;
    if (request->state.clears_failsafe && request->result == RESULT_OK)
        supervision_reset_failsafe(request->drop, request->who, now_us);
    audit_write(request, now_us);
    bus_stir(request->drop);
}
