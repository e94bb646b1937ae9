#include "core/forecast.h"

#include <math.h>

#include "base/clock.h"
#include "core/sweep.h"

/* The least that the scheduler leaves to polls when the vital sweeps alone fill the bus. */
#define POLL_SHARE_MIN 0.2

/* A read, a write, and at worst a read to verify it. */
#define KEEPALIVE_EXCHANGES 3

/* Leaves out the parameters that some group polls at least every `covered_ms`. */
static int64_t pass_us(const struct drop_config *drop, const struct number_set *numbers,
                       uint32_t covered_ms)
{
    struct read_run run = {0};
    int64_t total_us = 0;
    size_t index;

    for (size_t i = 0; i < numbers->count; i++) {
        const uint32_t polled_ms = polls_period_ms(&drop->polls, numbers->items[i]);

        if ((polled_ms > 0 && polled_ms <= covered_ms) ||
            !param_table_has(&drop->params, numbers->items[i], &index))
            continue;
        total_us += drop->bus->protocol->read_cost_us(drop, drop->params.items[index], &run);
        run.previous = drop->params.items[index];
    }
    return total_us;
}

int64_t forecast_group_us(const struct drop_config *drop, const struct poll_group *group)
{
    return pass_us(drop, &group->numbers, 0);
}

static double keepalive_load(const struct drop_config *drop)
{
    const struct keepalive *keepalive = &drop->keepalive;

    if (keepalive->every_ms == 0)
        return 0;

    const int64_t read_us = drop->bus->protocol->read_cost_us(
        drop, drop->params.items[keepalive->index], &(struct read_run){0});
    return (double)(KEEPALIVE_EXCHANGES * read_us) / (double)(keepalive->every_ms * MS_US);
}

static double poll_load(const struct bus_config *bus, int64_t lag_us)
{
    double load = 0;

    for (const struct drop_config *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++) {
        for (size_t i = 0; i < drop->polls.count; i++) {
            const struct poll_group *group = &drop->polls.items[i];

            load +=
                (double)forecast_group_us(drop, group) / (double)(group->every_ms * MS_US + lag_us);
        }
    }
    return load;
}

/* Deadline order makes every group equally late: find the lateness at which they all fit. */
static int64_t find_lag_us(const struct bus_config *bus, double share)
{
    int64_t low_us = 0;
    int64_t high_us = 86400 * SECOND_US;

    if (poll_load(bus, 0) <= share)
        return 0;
    while (high_us - low_us > MS_US / 10) {
        const int64_t middle_us = (low_us + high_us) / 2;

        if (poll_load(bus, middle_us) > share)
            low_us = middle_us;
        else
            high_us = middle_us;
    }
    return high_us;
}

/* With `late`, as it is on a full bus. */
static double vital_load(const struct bus_config *bus, bool late)
{
    double load = 0;

    for (const struct drop_config *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++) {
        load += (double)pass_us(drop, &drop->vital, vital_young_ms(drop)) /
                (double)(vital_period_ms(drop) * MS_US + (late ? vital_grace_us(drop) : 0));
        load += keepalive_load(drop);
    }
    return load;
}

static int64_t cycle_us(const struct bus_config *bus)
{
    int64_t total_us = 0;

    for (const struct drop_config *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++) {
        total_us += pass_us(drop, &drop->vital, UINT32_MAX);
        for (size_t i = 0; i < drop->polls.count; i++)
            total_us += forecast_group_us(drop, &drop->polls.items[i]);
    }
    return total_us;
}

struct forecast forecast_bus(const struct bus_config *bus)
{
    const struct cyclic_cost cyclic =
        bus->protocol->cyclic_cost ? bus->protocol->cyclic_cost(bus) : (struct cyclic_cost){0, 1};
    const double capacity = bus->max_load_percent / 100.0;
    const double cyclic_load = (double)cyclic.wire_us / (double)cyclic.period_us;
    const double timely_vital_load = vital_load(bus, false);
    const double late_vital_load = vital_load(bus, true);
    const double read_load = timely_vital_load + poll_load(bus, 0);
    const double room = fmin(capacity, fmax(1 - cyclic_load, cyclic.yielded_share));
    const double least = room * POLL_SHARE_MIN;
    const int64_t squeezed_us =
        cyclic.wire_us ? (int64_t)((double)cyclic.wire_us / (1 - fmin(read_load, room))) : 0;
    const int64_t lag_us = find_lag_us(bus, fmax(room - late_vital_load, least));

    return (struct forecast){
        .load = cyclic_load + read_load,
        .cycle_us = cyclic.wire_us + cycle_us(bus),
        .lag_us = lag_us,
        .scan_us = cyclic.wire_us ? later(cyclic.period_us, squeezed_us) : 0,
        .is_overloaded = lag_us > 0 || late_vital_load > room || squeezed_us > cyclic.period_us,

        /* The sweeps aim at half the age limit, so they may run at half their rate. */
        .vital_fits = timely_vital_load / 2 <= room - least,
    };
}

int64_t forecast_refresh_us(const struct forecast *forecast, const struct drop_config *drop,
                            const struct poll_group *group)
{
    if (forecast->scan_us > 0 && forecast_group_us(drop, group) == 0)
        return forecast->scan_us;
    return group->every_ms * MS_US + forecast->lag_us;
}
