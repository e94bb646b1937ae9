#include "core/recorder.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "core/events.h"
#include "core/summary.h"

/* Polls and samples have the same period but not the same phase, and a poll takes time. */
#define SAMPLE_AGE_PERIODS 2

static capture_sink *sink;
static void *sink_context;

void recorder_set_sink(capture_sink *new_sink, void *context)
{
    sink = new_sink;
    sink_context = context;
}

const char *recorder_state_name(enum recorder_state state)
{
    static const char *const names[] = {"disarmed", "armed", "triggered"};

    return names[state];
}

struct recorder *recorder_create(const struct drop *drop)
{
    const struct recorder_config *config = &drop->config->recorder;

    if (config->channel_count == 0)
        return NULL;

    struct recorder *recorder =
        must_alloc(1, sizeof *recorder + config->samples * config->channel_count * sizeof(double));
    recorder->drop = drop;
    recorder->config = config;
    if (config->armed)
        recorder_arm(recorder);
    return recorder;
}

static double *sample_at(struct recorder *recorder, uint64_t number)
{
    return &recorder->ring[number % recorder->config->samples * recorder->config->channel_count];
}

static void name_channels(const struct recorder *recorder, struct capture *capture)
{
    for (size_t i = 0; i < capture->channel_count; i++) {
        const struct param *param = drop_param(recorder->drop, recorder->config->channels[i]);
        struct capture_channel *channel = &capture->channels[i];

        snprintf(channel->id, sizeof channel->id, "%s", param->id);
        snprintf(channel->name, sizeof channel->name, "%s", param->name);
        snprintf(channel->unit, sizeof channel->unit, "%s", param->unit ? param->unit : "");
    }
}

static bool capture_is_complete(const struct recorder *recorder)
{
    const struct recorder_config *config = recorder->config;

    return recorder->taken == recorder->trigger_sample + config->samples - config->pre_trigger;
}

/* The ring goes on turning, so a trip that follows at once has its history too. */
static void end_capture(struct recorder *recorder)
{
    const struct recorder_config *config = recorder->config;
    const uint64_t first = recorder->trigger_sample > config->pre_trigger
                               ? recorder->trigger_sample - config->pre_trigger
                               : 0;
    const size_t count = (size_t)(recorder->taken - first);
    const size_t sample_size = config->channel_count * sizeof(double);

    recorder->state = RECORDER_ARMED;
    if (!sink || count == 0)
        return;

    struct capture *capture = must_alloc(1, sizeof *capture + count * sample_size);
    *capture = (struct capture){
        .cause = recorder->cause,
        .trigger_us = recorder->trigger_us,
        .every_ms = config->every_ms,
        .keep = config->keep,
        .cut_short = !capture_is_complete(recorder),
        .pre_trigger = (size_t)(recorder->trigger_sample - first),
        .sample_count = count,
        .channel_count = config->channel_count,
    };
    snprintf(capture->drop, sizeof capture->drop, "%s", recorder->drop->config->name);
    name_channels(recorder, capture);
    for (size_t i = 0; i < count; i++)
        memcpy(&capture->values[i * config->channel_count], sample_at(recorder, first + i),
               sample_size);
    sink(sink_context, capture);
}

void recorder_arm(struct recorder *recorder)
{
    const enum trigger_kind trigger = recorder->config->trigger;

    if (recorder->state != RECORDER_DISARMED)
        return;
    recorder->state = RECORDER_ARMED;
    recorder->taken = 0;
    recorder->due_us = NEVER;

    /* A level counts from the start; a fault or an edge must first be seen to be absent. */
    recorder->condition_held = trigger != TRIGGER_ABOVE && trigger != TRIGGER_BELOW;
}

void recorder_disarm(struct recorder *recorder)
{
    if (recorder->state == RECORDER_TRIGGERED)
        end_capture(recorder);
    recorder->state = RECORDER_DISARMED;
}

void recorder_trigger(struct recorder *recorder, const char *cause, int64_t now_us)
{
    recorder->state = RECORDER_TRIGGERED;
    recorder->trigger_sample = recorder->taken;
    recorder->trigger_us = recorder->due_us == NEVER ? now_us : recorder->due_us;
    error_set(&recorder->cause, "%s", cause);
    event_add(EVENT_RECORDER, LOG_INFO, recorder->drop, now_us, "recorder triggered: %s", cause);
}

static const struct slot *slot_within(const struct drop *drop, size_t index, uint32_t limit_ms,
                                      int64_t now_us)
{
    const struct slot *slot = &drop->slots[index];

    return drop->link == LINK_ONLINE && slot_is_within(slot, limit_ms, now_us) ? slot : NULL;
}

static struct flag_reading read_condition(const struct recorder *recorder, int64_t now_us)
{
    const struct recorder_config *config = recorder->config;
    const struct drop *drop = recorder->drop;

    if (config->trigger == TRIGGER_FAULT)
        return drop_flag(drop, STATUS_FAULTED, now_us);
    if (config->trigger == TRIGGER_MANUAL ||
        !slot_within(drop, config->watched, drop->slots[config->watched].limit_ms, now_us))
        return (struct flag_reading){0};

    struct decimal value = drop->slots[config->watched].value;
    if (config->bit != RECORDER_NO_BIT)
        value = decimal_make(param_bits_of(value) >> config->bit & 1, 0);

    const int order = decimal_compare(value, config->level.value);
    const bool upwards = config->trigger == TRIGGER_RISING || config->trigger == TRIGGER_ABOVE;
    return (struct flag_reading){.known = true, .holds = upwards ? order > 0 : order < 0};
}

static struct error explain_condition(const struct recorder *recorder, int64_t now_us)
{
    const struct recorder_config *config = recorder->config;
    const char *name = drop_param(recorder->drop, config->watched)->name;
    const char *kind = trigger_names[config->trigger];
    struct error cause;
    char fault[192];

    if (config->trigger == TRIGGER_FAULT) {
        drop_explain_flag(recorder->drop, STATUS_FAULTED, fault, sizeof fault, now_us);
        error_set(&cause, "fault%s%s", *fault ? ": " : "", fault);
    } else if (config->bit != RECORDER_NO_BIT) {
        error_set(&cause, "%s bit %u %s", name, config->bit, kind);
    } else {
        error_set(&cause, "%s %s %s%s", name, kind, config->trigger < TRIGGER_ABOVE ? "past " : "",
                  decimal_format(config->level.value).text);
    }
    return cause;
}

/* A condition that lasts triggers once, or its repeats would push out the capture of its onset. */
static void look_for_trigger(struct recorder *recorder, int64_t now_us)
{
    const struct flag_reading condition = read_condition(recorder, now_us);

    if (!condition.known)
        return;
    if (condition.holds && !recorder->condition_held && recorder->state == RECORDER_ARMED)
        recorder_trigger(recorder, explain_condition(recorder, now_us).text, now_us);
    recorder->condition_held = condition.holds;
}

/* A sample whose turn has passed, as in a stall of the machine, is a gap. */
static void take_sample(struct recorder *recorder, bool in_time, int64_t now_us)
{
    const struct recorder_config *config = recorder->config;
    double *sample = sample_at(recorder, recorder->taken++);

    for (size_t i = 0; i < config->channel_count; i++) {
        const struct slot *slot = slot_within(recorder->drop, config->channels[i],
                                              SAMPLE_AGE_PERIODS * config->every_ms, now_us);

        sample[i] = slot && in_time ? decimal_to_double(slot->value) : NAN;
    }
    if (recorder->state == RECORDER_TRIGGERED && capture_is_complete(recorder))
        end_capture(recorder);
}

/* After a suspend, a ring full of gaps says all there is to say. */
static void skip_long_absence(struct recorder *recorder, int64_t period_us, int64_t now_us)
{
    const int64_t excess = (now_us - recorder->due_us) / period_us - recorder->config->samples;

    recorder->due_us += later(excess, 0) * period_us;
}

int64_t recorder_review(struct recorder *recorder, int64_t now_us)
{
    const int64_t period_us = recorder->config->every_ms * MS_US;

    if (recorder->state == RECORDER_DISARMED)
        return NEVER;
    if (recorder->due_us == NEVER)
        recorder->due_us = now_us;
    skip_long_absence(recorder, period_us, now_us);
    for (; recorder->due_us + period_us <= now_us; recorder->due_us += period_us)
        take_sample(recorder, false, now_us);
    look_for_trigger(recorder, now_us);
    if (recorder->due_us <= now_us) {
        take_sample(recorder, true, now_us);
        recorder->due_us += period_us;
    }
    return recorder->due_us;
}
