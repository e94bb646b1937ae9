#include "control/recording.h"

#include <string.h>

#include "base/clock.h"
#include "core/events.h"
#include "core/recorder.h"
#include "io/capture_store.h"

#define LOOK_AGAIN_US    (10 * MS_US)
#define DISK_PATIENCE_US (30 * SECOND_US)
#define DISK_IS_BEHIND   "the disk of state_dir is not keeping up; try again"

static json_t *describe_recorder(const struct call *call, const struct recorder *recorder)
{
    const struct recorder_config *config = recorder->config;
    const char *failure = capture_store_failure(call->captures);
    json_t *channels = json_array();

    for (size_t i = 0; i < config->channel_count; i++)
        json_array_append_new(
            channels, json_printable(drop_param(recorder->drop, config->channels[i])->name));
    return json_pack("{ss ss ss si si si si so so?}", "drop", recorder->drop->config->name, "state",
                     recorder_state_name(recorder->state), "trigger",
                     trigger_names[config->trigger], "every_ms", (int)config->every_ms, "samples",
                     (int)config->samples, "pre_trigger", (int)config->pre_trigger, "keep",
                     (int)config->keep, "channels", channels, "disk_failure",
                     failure ? json_printable(failure) : NULL);
}

void method_recorders(struct call *call, int64_t now_us)
{
    json_t *rows = json_array();

    (void)now_us;
    for (size_t unit = 1; unit <= UNIT_MAX; unit++) {
        const struct drop *drop = call->plant->by_unit[unit];

        if (drop && drop->recorder)
            json_array_append_new(rows, describe_recorder(call, drop->recorder));
    }
    call_succeed(call, rows);
}

/* Fails the call itself when it returns false. */
static bool act(struct call *call, struct recorder *recorder, const char *action, int64_t now_us)
{
    const char *who = call->credentials.who;
    struct error cause;

    if (strcmp(action, "arm") == 0) {
        recorder_arm(recorder);
        event_add(EVENT_RECORDER, LOG_INFO, recorder->drop, now_us, "%s arms the recorder", who);
    } else if (strcmp(action, "disarm") == 0) {
        recorder_disarm(recorder);
        event_add(EVENT_RECORDER, LOG_INFO, recorder->drop, now_us, "%s disarms the recorder", who);
    } else if (strcmp(action, "trigger") != 0) {
        call_fail(call, CALL_BAD_REQUEST, "\"action\" must be arm, disarm or trigger");
        return false;
    } else if (recorder->state == RECORDER_ARMED) {
        error_set(&cause, "by hand, %s", who);
        recorder_trigger(recorder, cause.text, now_us);
    } else {
        call_fail(call, CALL_REFUSED, "%s: the recorder is %s; only an armed one can be triggered",
                  recorder->drop->config->name, recorder_state_name(recorder->state));
        return false;
    }
    return true;
}

void method_record(struct call *call, int64_t now_us)
{
    const struct drop *drop = call_drop(call);

    if (!drop)
        return;
    if (!call->may_command) {
        call_fail(call, CALL_NOT_PERMITTED, "you may watch, but not operate a recorder");
    } else if (!drop->recorder) {
        call_fail(call, CALL_BAD_REQUEST, "%s has no recorder; give it recorder = {}; and reload",
                  drop->config->name);
    } else if (act(call, drop->recorder, json_text_of(call->message, "action"), now_us)) {
        bus_wake(drop->bus);
        call_succeed(call, json_pack("[o]", describe_recorder(call, drop->recorder)));
    }
}

static void look_for_answer(struct call *call, int64_t now_us)
{
    struct error error;
    json_t *rows;

    if (capture_store_collect(call->captures, call->capture_ticket, &rows, &error)) {
        if (rows)
            call_succeed(call, rows);
        else
            call_fail(call, CALL_REFUSED, "%s: %s", json_text_of(call->message, "drop"),
                      error.text);
    } else if (now_us < call->began_us + DISK_PATIENCE_US) {
        call_look_again(call, look_for_answer, now_us + LOOK_AGAIN_US);
    } else {
        call_fail(call, CALL_BUSY, DISK_IS_BEHIND);
    }
}

/* The name is the configuration's, never the caller's: it becomes part of a path. */
static void ask_store(struct call *call, struct capture_query query, int64_t now_us)
{
    const struct drop *drop = call_drop(call);

    if (!drop)
        return;
    snprintf(query.drop, sizeof query.drop, "%s", drop->config->name);
    call->capture_ticket = capture_store_ask(call->captures, &query);
    if (call->capture_ticket)
        look_for_answer(call, now_us);
    else
        call_fail(call, CALL_BUSY, DISK_IS_BEHIND);
}

void method_captures(struct call *call, int64_t now_us)
{
    ask_store(call, (struct capture_query){.wants_list = true}, now_us);
}

static bool is_absent_or_from(const json_t *value, json_int_t least)
{
    return !value || (json_is_integer(value) && json_integer_value(value) >= least &&
                      json_integer_value(value) <= INT32_MAX);
}

void method_capture(struct call *call, int64_t now_us)
{
    const json_t *number = json_object_get(call->message, "number");
    const json_t *from = json_object_get(call->message, "from");
    const struct capture_query query = {
        .number = (uint32_t)json_integer_value(number),
        .from = (size_t)json_integer_value(from),
    };

    if (is_absent_or_from(number, 1) && is_absent_or_from(from, 0))
        ask_store(call, query, now_us);
    else
        call_fail(call, CALL_BAD_REQUEST, "\"number\" counts from 1, and \"from\" from 0");
}
