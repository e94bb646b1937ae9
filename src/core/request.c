#include "core/request.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/clock.h"
#include "core/bus.h"

enum result request_fail(struct request *request, enum result result, const char *format, ...)
{
    struct error cause;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cause.text, sizeof cause.text, format, arguments);
    va_end(arguments);
    error_set(&request->cause, "%s", cause.text);
    request->result = result;
    return result;
}

enum result request_check_permission(struct request *request)
{
    if (!request->may_write)
        return request_fail(request, RESULT_NOT_PERMITTED, "this client may not write");
    if (!request->drop->config->writable)
        return request_fail(request, RESULT_NOT_PERMITTED,
                            "the drop is read-only; writing needs writable = true");
    return RESULT_OK;
}

static enum result check_value(struct request *request, const struct request_item *item)
{
    struct error error;

    if (!param_accepts(drop_param(request->drop, item->index), item->value, &error))
        return request_fail(request, RESULT_BAD_VALUE, "%s", error.text);
    return RESULT_OK;
}

static enum result check_write(struct request *request)
{
    enum result result = request_check_permission(request);

    for (size_t i = 0; i < request->count && result == RESULT_OK; i++) {
        const struct param *param = drop_param(request->drop, request->items[i].index);

        if (param->access != ACCESS_READ_WRITE)
            return request_fail(request, RESULT_READ_ONLY, "%s is read-only", param->name);
        if (request->items[i].masked && !param->reads_back)
            return request_fail(request, RESULT_REFUSED,
                                "%s does not read back, so it must be written whole", param->name);
        if (param->cuts_link && !request->force)
            return request_fail(request, RESULT_REFUSED,
                                "writing %s would cut the link; it needs drivectl set --force",
                                param->name);
    }
    for (size_t i = 0; i < request->count && result == RESULT_OK; i++) {
        if (!request->items[i].masked)
            result = check_value(request, &request->items[i]);
    }
    return result;
}

static bool builds_on_present_value(const struct request *request, const struct request_item *item)
{
    const struct param *param = drop_param(request->drop, item->index);

    return item->masked ||
           (param->eeprom && param->reads_back && item == &request->items[request->next]);
}

/* A write builds only on a value read after it was asked for, never on a cached one. */
static bool item_is_awaited(const struct request *request, const struct request_item *item,
                            int64_t now_us)
{
    const struct slot *slot = &request->drop->slots[item->index];

    if (request->kind == REQUEST_READ)
        return !slot_is_settled(slot, request->asked_us, now_us);
    return builds_on_present_value(request, item) &&
           (!slot_is_settled(slot, request->asked_us, now_us) ||
            now_us - slot_age_us(slot, now_us) < request->asked_us);
}

const struct request_item *request_awaited_item(struct request *request, int64_t now_us)
{
    const struct request_item *cyclic = NULL;

    for (size_t i = 0; i < request->count; i++) {
        const struct request_item *item = &request->items[i];

        if (!item_is_awaited(request, item, now_us))
            continue;
        if (request->drop->slots[item->index].source == SOURCE_POLLED)
            return item;
        cyclic = item;
    }
    return cyclic;
}

static enum result check_slot(struct request *request, const struct request_item *item)
{
    const char *name = drop_param(request->drop, item->index)->name;

    switch (request->drop->slots[item->index].state) {
    case SLOT_MISSING:
        return request_fail(request, RESULT_NO_SUCH_PARAM, "the drive has no parameter %s", name);
    case SLOT_REFUSED:
        return request_fail(request, RESULT_REFUSED, "%s", request->drop->last_refusal.text);
    case SLOT_UNANSWERED:
        return request_fail(request, RESULT_NO_ANSWER, "the drive does not answer for %s", name);
    default:
        return RESULT_OK;
    }
}

static enum result merge_bits(struct request *request, struct request_item *item)
{
    const struct param *param = drop_param(request->drop, item->index);
    const struct decimal present = request->drop->slots[item->index].value;
    int64_t word;

    if (!decimal_to_int(decimal_multiply(present, item->scale), item->is_unsigned ? 0 : INT16_MIN,
                        item->is_unsigned ? UINT16_MAX : INT16_MAX, &word))
        return request_fail(request, RESULT_BAD_VALUE, "%s does not fit in 16 bits", param->name);

    const uint16_t merged = (uint16_t)(((uint16_t)word & item->keep) | item->set);
    const struct decimal raw = decimal_make(item->is_unsigned ? merged : (int16_t)merged, 0);
    item->value = decimal_round(decimal_divide(raw, item->scale), param_places(param));
    item->masked = false;
    return check_value(request, item);
}

enum result request_resolve_masks(struct request *request)
{
    enum result result = RESULT_OK;

    for (size_t i = 0; i < request->count && result == RESULT_OK; i++) {
        if (!request->items[i].masked)
            continue;
        result = check_slot(request, &request->items[i]);
        if (result == RESULT_OK)
            result = merge_bits(request, &request->items[i]);
    }
    return result;
}

static bool needs_drive(const struct request *request)
{
    for (size_t i = 0; i < request->count; i++) {
        if (request->drop->slots[request->items[i].index].source != SOURCE_LOCAL)
            return true;
    }
    return false;
}

static enum result review_read(struct request *request, int64_t now_us)
{
    enum result result = RESULT_OK;

    for (size_t i = 0; i < request->count; i++) {
        if (item_is_awaited(request, &request->items[i], now_us))
            result = RESULT_PENDING;
        else if (check_slot(request, &request->items[i]) != RESULT_OK)
            return request->result;
    }
    return result;
}

/* What a client must know of a write that failed: whether the drive may have acted on it. */
static const char *write_fate(const struct request *request)
{
    if (request->kind == REQUEST_READ)
        return "";
    return request->attempts > 0 || request->next > 0 ? "; the write may have reached the drive"
                                                      : "; nothing was written";
}

static enum result review(struct request *request, int64_t now_us)
{
    const struct drop *drop = request->drop;

    if (drop->link == LINK_OFFLINE && needs_drive(request))
        return request_fail(request, RESULT_NO_ANSWER, "offline: %s%s", drop->cause.text,
                            write_fate(request));
    request->result = request->kind == REQUEST_READ ? review_read(request, now_us) : RESULT_PENDING;
    if (request->result == RESULT_PENDING && now_us >= request->deadline_us)
        return request_fail(request, RESULT_NO_ANSWER, "no answer in time%s", write_fate(request));
    return request->result;
}

static bool queue_is_full(const struct request_queue *queue)
{
    const struct request *request;
    size_t depth = 0;

    TAILQ_FOREACH (request, queue, link)
        depth++;
    return depth >= QUEUE_DEPTH_MAX;
}

static void move_to(struct request *request, struct request_queue *queue)
{
    request_cancel(request);
    request->queue = queue;
    TAILQ_INSERT_TAIL(queue, request, link);
}

static void note_questions(const struct request *request, int64_t now_us)
{
    /* The sweep for what is in demand sleeps while nobody asks. */
    if (now_us - request->drop->asked_us > DEMAND_WINDOW_US)
        bus_wake(request->drop->bus);
    request->drop->asked_us = now_us;
    for (size_t i = 0; i < request->count; i++)
        slot_note_question(&request->drop->slots[request->items[i].index], now_us);
}

enum result request_submit(struct request *request, int64_t now_us)
{
    struct bus *bus = request->drop->bus;
    struct request_queue *queue = request->kind == REQUEST_READ ? &bus->reads : &bus->writes;

    request->next = 0;
    request->attempts = 0;
    if (request->kind == REQUEST_READ)
        note_questions(request, now_us);
    else if (check_write(request) != RESULT_OK)
        return request->result;
    if (review(request, now_us) != RESULT_PENDING)
        return request->result;
    if (request->cannot_wait || queue_is_full(queue))
        return request_fail(request, RESULT_BUSY, "too many requests are waiting for bus %s",
                            bus->config->name);
    request->ticket = ++bus->last_ticket;
    move_to(request, queue);
    bus_wake(bus);
    return RESULT_PENDING;
}

void request_cancel(struct request *request)
{
    if (request->queue)
        TAILQ_REMOVE(request->queue, request, link);
    request->queue = NULL;
}

void request_finish(struct request *request)
{
    move_to(request, &request->drop->bus->finished);
}

static int64_t review_queue(struct request_queue *queue, int64_t now_us)
{
    int64_t deadline_us = NEVER;

    for (struct request *request = TAILQ_FIRST(queue), *next; request; request = next) {
        next = TAILQ_NEXT(request, link);
        if (review(request, now_us) == RESULT_PENDING)
            deadline_us = earlier(deadline_us, request->deadline_us);
        else
            request_finish(request);
    }
    return deadline_us;
}

int64_t requests_review(struct bus *bus, int64_t now_us)
{
    return earlier(review_queue(&bus->writes, now_us), review_queue(&bus->reads, now_us));
}
