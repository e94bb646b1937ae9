/* What a bus's polling will cost, worked out from its configuration alone. */
#pragma once

#include "config/config.h"

struct forecast {
    double load;      /* The share of bus time that is asked for; over 1 is more than there is. */
    double capacity;  /* The share that max_load_percent allows. */
    int64_t cycle_us; /* To read once all that is polled or vital. */
    int64_t lag_us;   /* How much longer than its period each poll group takes to come round. */
    bool vital_fits;  /* Whether the common block can be kept within max_age_ms. */
};

struct forecast forecast_bus(const struct bus_config *bus);

/* The bus time of one pass through a poll group. */
int64_t forecast_group_us(const struct drop_config *drop, const struct poll_group *group);
