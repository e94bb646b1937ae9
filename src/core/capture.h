/* What a recorder has caught. It points to nothing else, so it outlives its drop. */
#pragma once

#include "base/error.h"
#include "config/param.h"
#include "config/recorder_config.h"

/* One allocation; release it with free(). */
struct capture {
    char drop[NAME_LENGTH_MAX + 1];
    struct error cause;
    int64_t trigger_us;
    uint32_t every_ms;
    uint32_t keep;
    bool cut_short;
    size_t pre_trigger; /* Also the index of the trigger's sample. */
    size_t sample_count;
    size_t channel_count;
    struct capture_channel {
        char id[PARAM_NAME_MAX + 1];
        char name[PARAM_NAME_MAX + 1];
        char unit[PARAM_NAME_MAX + 1];
    } channels[RECORDER_CHANNELS_MAX];
    double values[]; /* Sample after sample. A gap is NaN. */
};
