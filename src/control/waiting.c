#include "control/waiting.h"

#include "base/clock.h"
#include "base/wall_time.h"
#include "core/events.h"

#define LOOK_AGAIN_US  (50 * MS_US)
#define EVENTS_WAIT_US (30 * SECOND_US)
#define EVENTS_BATCH   128

/* Events are stamped on the monotonic clock, and shown by the wall clock as it is now. */
static json_t *describe_event(const struct event *event)
{
    const struct log_entry *entry = &event->entry;

    return json_pack("{sI ss ss si ss? ss? ss}", "sequence", (json_int_t)event->sequence, "time",
                     wall_format_utc(event->time_us + wall_offset_us()).text, "kind", entry->event,
                     "priority", entry->priority, "bus", *entry->bus ? entry->bus : NULL, "drop",
                     *entry->drop ? entry->drop : NULL, "message", entry->message);
}

static void look_for_events(struct call *call, int64_t now_us)
{
    const struct event *event =
        event_after((uint64_t)json_integer_value(json_object_get(call->message, "after")));

    if (!event && json_is_true(json_object_get(call->message, "wait")) &&
        now_us < call->began_us + EVENTS_WAIT_US) {
        call_look_again(call, look_for_events, now_us + LOOK_AGAIN_US);
        return;
    }

    json_t *rows = json_array();
    for (; event && json_array_size(rows) < EVENTS_BATCH; event = event_after(event->sequence))
        json_array_append_new(rows, describe_event(event));
    call_succeed(call, rows);
}

void method_events(struct call *call, int64_t now_us)
{
    const json_t *after = json_object_get(call->message, "after");
    const json_t *wait = json_object_get(call->message, "wait");

    if ((after && (!json_is_integer(after) || json_integer_value(after) < 0)) ||
        (wait && !json_is_boolean(wait)))
        call_fail(call, CALL_BAD_REQUEST,
                  "\"after\" must be a sequence number, and \"wait\" true or false");
    else
        look_for_events(call, now_us);
}

static void look_at_reload(struct call *call, int64_t now_us)
{
    const struct reload_status *reload = call->reload;

    if (reload->busy)
        call_look_again(call, look_at_reload, now_us + LOOK_AGAIN_US);
    else if (reload->outcome == RELOAD_DONE)
        call_succeed(call, json_pack("[{so}]", "message", json_printable(reload->report)));
    else
        call_fail(call, reload->outcome == RELOAD_BAD_FILE ? CALL_BAD_REQUEST : CALL_REFUSED, "%s",
                  reload->report);
}

void method_reload(struct call *call, int64_t now_us)
{
    if (!call->may_command) {
        event_add(EVENT_RELOAD, LOG_NOTICE, NULL, now_us, "%s may not reload",
                  call->credentials.who);
        call_fail(call, CALL_NOT_PERMITTED, "you may watch, but not reload");
        return;
    }
    call->reload->ask(call->reload, call->credentials.who, now_us);
    look_at_reload(call, now_us);
}
