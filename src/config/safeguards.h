/* A drop's settings that stand between a client and the motor. */
#pragma once

#include "config/polls.h"
#include "config/sequence.h"

struct drop_config;

enum failsafe_action {
    FAILSAFE_STOP,
    FAILSAFE_HOLD,
    FAILSAFE_PRESET,
};

struct failsafe_config {
    uint32_t timeout_ms; /* 0 if there is no fail-safe. */
    enum failsafe_action action;
    struct sequence values;
};

/* `failsafe` and `writable_params`; and checks the commands, once the bindings are read. */
bool read_safeguards(struct reader *reader, const config_setting_t *group,
                     struct drop_config *drop);
