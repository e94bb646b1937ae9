#include "core/supervision.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "core/bus.h"
#include "core/events.h"
#include "core/summary.h"
#include "core/write.h"

#define OWN_WRITE_US   (5 * SECOND_US)
#define STOP_RETRY_US  (500 * MS_US)
#define STOP_REPEAT_US SECOND_US

#define ON_A_FAULT "the daemon, on a fault"

void supervision_init(struct drop *drop)
{
    drop->supervision = (struct supervision){
        .request = drop->config->writable ? must_alloc(1, sizeof(struct request)) : NULL,
        .stopped_us = LONG_AGO,
        .lowered_us = LONG_AGO,
    };
}

void supervision_release(struct drop *drop)
{
    free(drop->supervision.request);
}

static const struct sequence *stop_sequence(const struct drop *drop)
{
    return &drop->config->bindings.commands[COMMAND_STOP];
}

void supervision_inherit(struct drop *drop, const struct drop *predecessor)
{
    if (drop->config->failsafe.timeout_ms > 0)
        drop->supervision.failsafe = predecessor->supervision.failsafe;
    if (drop->config->writable && stop_sequence(drop)->count > 0)
        drop->supervision.stop_owed = predecessor->supervision.stop_owed;
}

static void on_own_write_done(struct request *request, int64_t now_us)
{
    struct drop *drop = request->drop;
    struct supervision *supervision = &drop->supervision;

    if (request->result == RESULT_OK) {
        if (supervision->stop_owed && request->state.is_stop)
            event_add(EVENT_FAILSAFE, LOG_WARNING, drop, now_us,
                      "the fail-safe's stop has reached the drive");
        supervision->stop_owed &= !request->state.is_stop;
        supervision->fault_needs_stop &= !request->state.is_stop;
        return;
    }
    supervision->stop_retry_us = now_us + STOP_RETRY_US;
    if (supervision->stop_owed) {
        if (log_limit_allows(&supervision->owed_log_limit, now_us))
            event_add(EVENT_FAILSAFE, LOG_CRIT, drop, now_us,
                      "STOP NOT DELIVERED, the motor may be running; "
                      "it will be sent when the drive answers: %s",
                      request->cause.text);
    } else if (!request->state.is_stop) {
        event_add(EVENT_FAILSAFE, LOG_CRIT, drop, now_us, "PRESET NOT DELIVERED: %s",
                  request->cause.text);
    }
}

/* `why` names it in the audit. A stop that is under way already is left to do the job. */
static void write_sequence(struct drop *drop, const struct sequence *sequence, const char *why,
                           int64_t now_us)
{
    struct request *request = drop->supervision.request;
    const bool is_stop = sequence == stop_sequence(drop);

    if (!request || sequence->count == 0 ||
        (request->result == RESULT_PENDING && request->state.is_stop))
        return;
    request_cancel(request, "a newer write of the daemon's own", now_us);
    snprintf(drop->supervision.why, sizeof drop->supervision.why, "%s", why);
    *request = (struct request){
        .kind = REQUEST_WRITE,
        .drop = drop,
        .order = {.has_command = is_stop,
                  .command = is_stop ? COMMAND_STOP : COMMAND_NONE,
                  .is_supervisors = true},
        .who = drop->supervision.why,
        .may_write = true,
        .asked_us = now_us,
        .deadline_us = now_us + OWN_WRITE_US,
        .done = on_own_write_done,
    };
    write_add_sequence(request, sequence, ITEM_WRITTEN);
    if (request_submit(request, now_us) != RESULT_PENDING)
        on_own_write_done(request, now_us);
}

void supervision_stop(struct drop *drop, const char *why, int64_t now_us)
{
    interlock_disarm(drop, "a stop overtook it");
    write_sequence(drop, stop_sequence(drop), why, now_us);
}

void supervision_note_heartbeat(struct drop *drop, uint16_t heartbeat, int64_t now_us)
{
    struct failsafe *failsafe = &drop->supervision.failsafe;

    if (!failsafe->armed || heartbeat != failsafe->heartbeat)
        failsafe->changed_us = now_us;
    failsafe->heartbeat = heartbeat;
    if (failsafe->armed || drop->config->failsafe.timeout_ms == 0)
        return;
    failsafe->armed = true;
    event_add(EVENT_FAILSAFE, LOG_INFO, drop, now_us, "the fail-safe is armed");
    bus_stir(drop);
    bus_wake(drop->bus);
}

void supervision_reset_failsafe(struct drop *drop, const char *who, int64_t now_us)
{
    struct failsafe *failsafe = &drop->supervision.failsafe;

    if (!failsafe->tripped)
        return;
    event_add(EVENT_FAILSAFE, LOG_NOTICE, drop, now_us,
              "the fail-safe was reset by %s; the next heartbeat arms it", who);
    failsafe->tripped = false;
    failsafe->armed = false;
}

static void trip_failsafe(struct drop *drop, int64_t now_us)
{
    static const char *const deeds[] = {"stopping the drive", "holding", "writing the preset"};
    const struct failsafe_config *config = &drop->config->failsafe;

    audit_begin_anew(drop, now_us);
    event_add(EVENT_FAILSAFE, LOG_ERR, drop, now_us,
              "the fail-safe has tripped: the heartbeat has not changed for %u ms; %s",
              config->timeout_ms, deeds[config->action]);
    drop->supervision.failsafe.tripped = true;
    drop->supervision.stop_owed = config->action == FAILSAFE_STOP;
    interlock_disarm(drop, "the fail-safe tripped");
    write_sequence(drop, config->action == FAILSAFE_STOP ? stop_sequence(drop) : &config->values,
                   "the fail-safe", now_us);
}

static int64_t review_failsafe(struct drop *drop, int64_t now_us)
{
    const struct failsafe *failsafe = &drop->supervision.failsafe;
    const int64_t trip_us = failsafe->changed_us + drop->config->failsafe.timeout_ms * MS_US;

    if (failsafe->armed && !failsafe->tripped && now_us >= trip_us)
        trip_failsafe(drop, now_us);
    return failsafe->armed && !failsafe->tripped ? trip_us : NEVER;
}

static bool is_known_faulted(const struct drop *drop, int64_t now_us)
{
    const struct flag_reading fault = drop_flag(drop, STATUS_FAULTED, now_us);

    return fault.known && fault.holds;
}

/* A drive that comes back faulted is stopped anew: it may have run and tripped again. */
static int64_t retry_stop(struct drop *drop, int64_t now_us)
{
    struct supervision *supervision = &drop->supervision;

    if (drop->link != LINK_ONLINE) {
        supervision->fault_needs_stop = supervision->faulted;
        return NEVER;
    }
    if (!supervision->request || supervision->request->queue)
        return NEVER;
    if (!supervision->stop_owed &&
        !(supervision->fault_needs_stop && is_known_faulted(drop, now_us)))
        return NEVER;
    if (now_us < supervision->stop_retry_us)
        return supervision->stop_retry_us;
    write_sequence(drop, stop_sequence(drop), supervision->stop_owed ? "the fail-safe" : ON_A_FAULT,
                   now_us);
    return NEVER;
}

static void announce(const struct drop *drop, enum status_flag flag, bool holds, int64_t now_us)
{
    const bool is_fault = flag == STATUS_FAULTED;
    char words[300];

    drop_explain_flag(drop, flag, words, sizeof words, now_us);
    if (holds)
        event_add(is_fault ? EVENT_FAULT : EVENT_ALARM, is_fault ? LOG_ERR : LOG_WARNING, drop,
                  now_us, "%s: %s", is_fault ? "fault" : "alarm", words);
    else
        event_add(is_fault ? EVENT_FAULT : EVENT_ALARM, LOG_NOTICE, drop, now_us,
                  "the %s has cleared", is_fault ? "fault" : "alarm");
}

/* Returns whether the flag has just risen. A code that arrives after its flag is announced too. */
static bool follow_flag(const struct drop *drop, enum status_flag flag, bool *held, uint16_t *code,
                        int64_t now_us)
{
    const struct flag_reading reading = drop_flag(drop, flag, now_us);

    if (!reading.known)
        return false;

    const uint16_t new_code = reading.holds ? drop_flag_code(drop, flag, now_us) : 0;
    const bool has_risen = reading.holds && !*held;
    if (reading.holds != *held || (new_code != 0 && new_code != *code))
        announce(drop, flag, reading.holds, now_us);
    *held = reading.holds;
    *code = new_code;
    return has_risen;
}

static void follow_running(struct drop *drop, int64_t now_us)
{
    struct supervision *supervision = &drop->supervision;
    const struct flag_reading running = drop_flag(drop, STATUS_RUNNING, now_us);

    if (!running.known || running.sampled_us < supervision->started_us)
        return;
    if (supervision->was_running && !running.holds)
        interlock_release_held(&drop->interlock);
    supervision->was_running = running.holds;
}

void supervision_note_start(struct drop *drop, int64_t now_us)
{
    drop->supervision.started_us = now_us;
    drop->supervision.stopped_us = LONG_AGO;
    drop->supervision.lowered_us = LONG_AGO;
    drop->supervision.was_running = false;
}

void supervision_note_stop(struct drop *drop, bool is_command, int64_t now_us)
{
    drop->supervision.lowered_us = now_us;
    if (is_command)
        drop->supervision.stopped_us = now_us;
}

bool supervision_stop_is_repeat(const struct drop *drop, bool is_command, int64_t now_us)
{
    const int64_t last_us =
        is_command ? drop->supervision.stopped_us : drop->supervision.lowered_us;
    const struct flag_reading running = drop_flag(drop, STATUS_RUNNING, now_us);

    return now_us - last_us < STOP_REPEAT_US ||
           (last_us != LONG_AGO && running.known && !running.holds);
}

int64_t supervision_review(struct drop *drop, int64_t now_us)
{
    struct supervision *supervision = &drop->supervision;

    if (supervision->has_news) {
        supervision->has_news = false;

        /* Or a run bit that is a level would start the motor when the fault is cleared at the
         * keypad. */
        if (follow_flag(drop, STATUS_FAULTED, &supervision->faulted, &supervision->fault_code,
                        now_us)) {
            audit_begin_anew(drop, now_us);
            supervision->fault_needs_stop = true;
            supervision_stop(drop, ON_A_FAULT, now_us);
        }
        follow_flag(drop, STATUS_WARNING, &supervision->alarmed, &supervision->alarm_code, now_us);
        follow_running(drop, now_us);
    }

    int64_t due_us = review_failsafe(drop, now_us);
    due_us = earlier(due_us, retry_stop(drop, now_us));
    return earlier(due_us, audit_summarise(drop, false, now_us));
}
