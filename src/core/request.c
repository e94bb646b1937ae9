#include "core/request.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/clock.h"
#include "core/bus.h"
#include "core/write.h"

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

void request_item_set_bits(struct request_item *item, const struct param *param, uint16_t mask,
                           uint16_t bits)
{
    item->masked = true;
    item->is_unsigned = param_is_unsigned(param);
    item->scale = param_scale(param);
    item->keep = (uint16_t)~mask;
    item->set = bits & mask;
}

static bool item_is_awaited(const struct request *request, const struct request_item *item,
                            int64_t now_us)
{
    if (request->kind == REQUEST_WRITE)
        return write_awaits(request, item, now_us);

    const struct slot *slot = &request->drop->slots[item->index];
    return !slot_is_settled(slot, request->asked_us, now_us) ||
           (request->skips_cache && slot->source == SOURCE_POLLED &&
            slot->sampled_us < request->asked_us);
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

enum result request_check_slot(struct request *request, const struct request_item *item)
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
        else if (request_check_slot(request, &request->items[i]) != RESULT_OK)
            return request->result;
    }
    return result;
}

const char *request_fate(const struct request *request)
{
    if (request->kind == REQUEST_READ)
        return "";
    return request->state.was_sent ? "; the write may have reached the drive"
                                   : "; nothing was written";
}

static enum result review(struct request *request, int64_t now_us)
{
    const struct drop *drop = request->drop;

    if (drop->bus->leaving)
        return request_fail(request, RESULT_NO_ANSWER, "its bus is being stopped or restarted%s",
                            request_fate(request));
    if (drop->link == LINK_OFFLINE && needs_drive(request))
        return request_fail(request, RESULT_NO_ANSWER, "offline: %s%s", drop->cause.text,
                            request_fate(request));
    request->result = request->kind == REQUEST_READ ? review_read(request, now_us) : RESULT_PENDING;
    if (request->result == RESULT_PENDING && now_us >= request->deadline_us)
        return request_fail(request, RESULT_NO_ANSWER, "no answer in time%s",
                            request_fate(request));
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

static void dequeue(struct request *request)
{
    if (request->queue)
        TAILQ_REMOVE(request->queue, request, link);
    request->queue = NULL;
}

/* A stop goes ahead of everything but earlier stops. */
static void enqueue(struct request *request, struct request_queue *queue)
{
    struct request *behind = request->state.is_stop ? TAILQ_FIRST(queue) : NULL;

    while (behind && behind->state.is_stop)
        behind = TAILQ_NEXT(behind, link);
    request->queue = queue;
    if (behind)
        TAILQ_INSERT_BEFORE(behind, request, link);
    else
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

static enum result try_to_queue(struct request *request, struct request_queue *queue,
                                int64_t now_us)
{
    struct bus *bus = request->drop->bus;

    /* However long it has waited behind its client's other requests. */
    if (request->state.is_stop)
        request->deadline_us += now_us - request->asked_us;
    if (review(request, now_us) != RESULT_PENDING)
        return request->result;
    if (!request->state.is_stop && (request->cannot_wait || queue_is_full(queue)))
        return request_fail(request, RESULT_BUSY, "too many requests are waiting for bus %s",
                            bus->config->name);
    request->ticket = ++bus->last_ticket;
    enqueue(request, queue);
    bus_wake(bus);
    return RESULT_PENDING;
}

enum result request_submit(struct request *request, int64_t now_us)
{
    struct bus *bus = request->drop->bus;

    request->next = 0;
    request->attempts = 0;
    request->state = (struct write_state){0};
    if (request->kind == REQUEST_READ) {
        note_questions(request, now_us);
        return try_to_queue(request, &bus->reads, now_us);
    }
    if (write_admit(request, now_us) == RESULT_PENDING &&
        try_to_queue(request, &bus->writes, now_us) == RESULT_PENDING)
        write_overtake(request);
    else
        write_conclude(request, now_us);
    return request->result;
}

void request_cancel(struct request *request, const char *why, int64_t now_us)
{
    const bool is_write = request->queue && request->kind == REQUEST_WRITE;
    const bool is_unfinished = is_write && request->result == RESULT_PENDING;

    dequeue(request);
    if (is_unfinished)
        request_fail(request, RESULT_NO_ANSWER, "withdrawn: %s%s", why, request_fate(request));
    if (is_write)
        write_conclude(request, now_us);
    if (is_unfinished && request->state.is_stop && !request->order.is_supervisors)
        supervision_stop(request->drop, "the daemon, for a client that left", now_us);
}

void request_finish(struct request *request)
{
    struct bus *bus = request->drop->bus;

    for (struct request *older = TAILQ_FIRST(request->queue), *next; older != request;
         older = next) {
        next = TAILQ_NEXT(older, link);
        if (older->state.overtaken_by == request->ticket) {
            older->state.shares_result = true;
            request_fail(older, request->result, "%s", request->cause.text);
            request_finish(older);
        }
    }
    dequeue(request);
    request->queue = &bus->finished;
    TAILQ_INSERT_TAIL(&bus->finished, request, link);
}

bool requests_tell(struct bus *bus, int64_t now_us)
{
    const bool any = !TAILQ_EMPTY(&bus->finished);

    for (struct request *request; (request = TAILQ_FIRST(&bus->finished));) {
        dequeue(request);
        if (request->kind == REQUEST_WRITE)
            write_conclude(request, now_us);
        request->done(request, now_us);
    }
    return any;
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
