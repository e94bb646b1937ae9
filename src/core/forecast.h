/* What a bus's polling will cost, worked out from its configuration alone. */
#pragma once

#include "config/config.h"

struct forecast {
    double load;      /* The share of bus time that is asked for; over 1 is more than there is. */
    int64_t cycle_us; /* To read once all that is polled or vital. */
    int64_t lag_us;   /* How much longer than its period each poll group takes to come round. */
    int64_t scan_us;  /* How often the cyclic data comes round; 0 if there is none. */
    bool is_overloaded;
    bool vital_fits; /* Whether the common block can be kept within max_age_ms. */
};

struct forecast forecast_bus(const struct bus_config *bus);

/* The bus time of one pass through a poll group. */
int64_t forecast_group_us(const struct drop_config *drop, const struct poll_group *group);

/* How often the group's values are renewed. */
int64_t forecast_refresh_us(const struct forecast *forecast, const struct drop_config *drop,
                            const struct poll_group *group);
