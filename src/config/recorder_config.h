/* A drop's `recorder` group. */
#pragma once

#include "config/reader.h"

#define RECORDER_CHANNELS_MAX 8
#define RECORDER_SAMPLES_MAX  2000
#define RECORDER_KEEP_MAX     100
#define RECORDER_NO_BIT       UINT32_MAX

struct drop_config;

enum trigger_kind {
    TRIGGER_FAULT,
    TRIGGER_RISING,
    TRIGGER_FALLING,
    TRIGGER_ABOVE,
    TRIGGER_BELOW,
    TRIGGER_MANUAL,
};

extern const char *const trigger_names[];

struct recorder_config {
    size_t channels[RECORDER_CHANNELS_MAX]; /* Indexes into the drop's parameters. */
    size_t channel_count;                   /* 0 if the drop has no recorder. */
    uint32_t every_ms;
    uint32_t samples;
    uint32_t pre_trigger;
    uint32_t keep;
    bool armed;

    enum trigger_kind trigger;
    size_t watched; /* For an edge or a level: the parameter's index, */
    uint32_t bit;   /* and either one bit of it or a level. */
    struct optional_decimal level;
};

/* The group may be absent. What the recorder needs becomes one more poll group of the drop. */
bool read_recorder(struct reader *reader, const config_setting_t *group, struct drop_config *drop);
