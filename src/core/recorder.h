/* The trip recorder: samples a drop's image into a ring, and keeps what surrounds a trigger. */
#pragma once

#include "core/capture.h"

struct drop;

enum recorder_state {
    RECORDER_DISARMED,
    RECORDER_ARMED,
    RECORDER_TRIGGERED,
};

struct recorder {
    const struct drop *drop;
    const struct recorder_config *config;
    enum recorder_state state;
    bool condition_held; /* When it was last known. */
    int64_t due_us;      /* Of the next sample. */
    uint64_t taken;      /* Samples since it was armed. */
    uint64_t trigger_sample;
    int64_t trigger_us;
    struct error cause;
    double ring[];
};

/* Takes each finished capture, and must not block. There is one for the process. */
typedef void capture_sink(void *context, struct capture *capture);
void recorder_set_sink(capture_sink *sink, void *context);

/* To be freed. NULL if the drop has none. */
struct recorder *recorder_create(const struct drop *drop);

const char *recorder_state_name(enum recorder_state state);

/* Looks for the trigger, and takes the samples that are due. Returns when to be called again. */
int64_t recorder_review(struct recorder *recorder, int64_t now_us);

void recorder_arm(struct recorder *recorder);

/* A capture that is under way is kept, as far as it has come. */
void recorder_disarm(struct recorder *recorder);

/* It must be armed. The next sample is the trigger's. */
void recorder_trigger(struct recorder *recorder, const char *cause, int64_t now_us);
