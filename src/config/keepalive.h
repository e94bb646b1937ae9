/* A drop's `keepalive`: the bit that is toggled to feed the drive's own watchdog. */
#pragma once

#include "config/reader.h"

struct drop_config;

struct keepalive {
    uint32_t every_ms; /* 0 if the drop has none. */
    size_t index;      /* Into the drop's parameter table. */
    uint32_t bit;
};

/* `group` may be absent. The drop's parameters must be final. */
bool read_keepalive(struct reader *reader, const config_setting_t *group, struct drop_config *drop);
