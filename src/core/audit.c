#include "core/audit.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/hash.h"
#include "core/bus.h"
#include "core/events.h"

#define SUMMARY_US  (60 * SECOND_US)
#define REPEAT_US   (10 * SECOND_US) /* After a longer pause, the same write is news again. */
#define ACTIONS_MAX 150              /* Characters; a longer write takes several entries. */

static uint64_t hash_source(const struct request *request)
{
    const struct write_state *state = &request->state;
    uint64_t hash = hash_number(hash_text(HASH_START, request->who), state->own_count);

    hash = hash_number(hash, state->own_count ? request->items[state->first_own].index : 0);
    return hash_byte(hash_byte(hash, request->order.has_command), request->order.has_heartbeat);
}

/* The heartbeat is left out: it is meant to differ every time. */
static uint64_t hash_content(const struct request *request)
{
    uint64_t hash = hash_number(hash_number(HASH_START, request->result), request->order.command);

    hash = hash_byte(hash, request->state.is_start);
    for (size_t i = 0; i < request->state.own_count; i++) {
        const struct request_item *item = &request->items[request->state.first_own + i];

        hash = hash_number(hash, (uint64_t)item->value.digits);
        hash = hash_number(hash_number(hash, (uint64_t)item->value.exponent), item->set);
    }
    return request->result == RESULT_OK ? hash : hash_text(hash, request->cause.text);
}

static void summarise(struct drop *drop, struct audit_stream *stream, int64_t now_us)
{
    if (stream->repeats > 0)
        event_add(EVENT_AUDIT, LOG_INFO, drop, now_us, "repeated %u times in %" PRId64 " s: %s",
                  stream->repeats, (stream->used_us - stream->since_us + SECOND_US / 2) / SECOND_US,
                  stream->text);
    stream->repeats = 0;
    stream->since_us = stream->used_us;
}

static struct audit_stream *find_stream(struct drop *drop, uint64_t source, int64_t now_us)
{
    struct audit_stream *streams = drop->audit.streams;
    struct audit_stream *oldest = streams;

    for (struct audit_stream *stream = streams; stream < streams + AUDIT_STREAMS; stream++) {
        if (stream->source == source)
            return stream;
        oldest = stream->used_us < oldest->used_us ? stream : oldest;
    }
    summarise(drop, oldest, now_us);
    *oldest = (struct audit_stream){.source = source};
    return oldest;
}

static void describe_item(const struct request *request, const struct request_item *item,
                          char *text, size_t size)
{
    const char *name = drop_param(request->drop, item->index)->name;
    const struct decimal_text old = decimal_format(item->old.value);

    if (item->masked && !item->old.given)
        snprintf(text, size, "%s bits 0x%04X to 0x%04X", name, (uint16_t)~item->keep, item->set);
    else
        snprintf(text, size, "%s %s -> %s", name, item->old.given ? old.text : "(unknown)",
                 decimal_format(item->value).text);
}

static void add_action(char *actions, size_t size, const char *action)
{
    const size_t length = strlen(actions);

    snprintf(actions + length, size - length, "%s%s", length ? ", " : "", action);
}

static void emit(const struct request *request, struct audit_stream *stream, const char *actions,
                 int64_t now_us)
{
    const bool done = request->result == RESULT_OK;
    char text[512];

    snprintf(text, sizeof text, "%s: %s: %s%s", request->who, *actions ? actions : "write",
             !done                          ? "failed: "
             : request->state.shares_result ? "overtaken by a newer value"
                                            : "done",
             done ? "" : request->cause.text);
    event_add(EVENT_AUDIT, done ? LOG_INFO : LOG_NOTICE, request->drop, now_us, "%s", text);
    snprintf(stream->text, sizeof stream->text, "%.*s", (int)sizeof stream->text - 1, text);
    if (!done)
        error_set(&request->drop->last_refusal, "%s", text);
}

static void emit_all(const struct request *request, struct audit_stream *stream, int64_t now_us)
{
    char actions[2 * ACTIONS_MAX + 2] = "";
    char action[ACTIONS_MAX];

    if (request->order.has_command) {
        snprintf(action, sizeof action, "command %s%s", command_name(request->order.command),
                 request->state.repeats_start ? " (held, so nothing was sent)" : "");
        add_action(actions, sizeof actions, action);
    }
    if (request->order.has_heartbeat)
        add_action(actions, sizeof actions, "heartbeat");
    for (size_t i = 0; i < request->state.own_count; i++) {
        describe_item(request, &request->items[request->state.first_own + i], action,
                      sizeof action);
        if (strlen(actions) + strlen(action) > ACTIONS_MAX) {
            emit(request, stream, actions, now_us);
            actions[0] = '\0';
        }
        add_action(actions, sizeof actions, action);
    }
    emit(request, stream, actions, now_us);
}

void audit_begin_anew(struct drop *drop, int64_t now_us)
{
    for (size_t i = 0; i < AUDIT_STREAMS; i++) {
        summarise(drop, &drop->audit.streams[i], now_us);
        drop->audit.streams[i].content = 0;
    }
}

void audit_write(const struct request *request, int64_t now_us)
{
    struct drop *drop = request->drop;

    if (request->state.is_start && request->result == RESULT_OK)
        audit_begin_anew(drop, now_us);

    struct audit_stream *stream = find_stream(drop, hash_source(request), now_us);
    const uint64_t content = hash_content(request);
    const bool repeats = stream->content == content && now_us - stream->used_us <= REPEAT_US &&
                         !request->order.is_fresh && !request->state.is_start;

    if (!repeats) {
        summarise(drop, stream, now_us);
        emit_all(request, stream, now_us);
        stream->content = content;
        stream->since_us = now_us;
    }
    stream->used_us = now_us;
    stream->repeats += repeats;
    if (repeats && drop->audit.due_us == 0) {
        drop->audit.due_us = now_us + SUMMARY_US;
        bus_wake(drop->bus);
    }
}

int64_t audit_summarise(struct drop *drop, bool all, int64_t now_us)
{
    struct audit *audit = &drop->audit;

    if (audit->due_us != 0 && (all || now_us >= audit->due_us)) {
        for (size_t i = 0; i < AUDIT_STREAMS; i++)
            summarise(drop, &audit->streams[i], now_us);
        audit->due_us = 0;
    }
    return audit->due_us ? audit->due_us : NEVER;
}
