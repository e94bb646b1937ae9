#include "daemon/fleet.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "core/summary.h"

#define LEAVE_LIMIT_US (3 * SECOND_US)
#define LEAVE_CHECK_US (5 * MS_US)

struct shared_config *shared_config_create(struct config *config)
{
    struct shared_config *shared = must_alloc(1, sizeof *shared);

    *shared = (struct shared_config){config, 1};
    return shared;
}

void shared_config_release(struct shared_config *shared)
{
    if (--shared->users == 0) {
        config_free(shared->config);
        free(shared);
    }
}

static bool is_same_bus(const struct bus_config *a, const struct bus_config *b)
{
    return a->fingerprint == b->fingerprint && strcmp(a->name, b->name) == 0;
}

static bool is_kept(const struct bus *bus, const struct config *config)
{
    for (size_t i = 0; config && i < config->bus_count; i++) {
        if (is_same_bus(bus->config, &config->buses[i]))
            return true;
    }
    return false;
}

const struct drop *fleet_find_obstacle(const struct fleet *fleet, const struct config *config,
                                       int64_t now_us)
{
    for (size_t unit = 1; unit <= UNIT_MAX; unit++) {
        const struct drop *drop = fleet->plant.by_unit[unit];

        if (drop && drop->config->writable && drop->config->bus->protocol->stops_on_leaving &&
            drop_flag(drop, STATUS_RUNNING, now_us).holds && !is_kept(drop->bus, config))
            return drop;
    }
    return NULL;
}

static bool all_have_left(const struct fleet *fleet)
{
    for (size_t i = 0; i < fleet->retired_count; i++) {
        if (!bus_runner_has_left(fleet->retired[i].runner))
            return false;
    }
    return true;
}

/* No port is opened until then, since a new bus may want the device of a retired one. */
static void on_timer(struct timer *timer, int64_t now_us)
{
    struct fleet *fleet = CONTAINER_OF(timer, struct fleet, timer);

    if (!all_have_left(fleet) && now_us < fleet->leave_by_us) {
        loop_set_timer(fleet->loop, timer, now_us + LEAVE_CHECK_US);
        return;
    }
    for (size_t i = 0; i < fleet->retired_count; i++) {
        bus_runner_destroy(fleet->retired[i].runner);
        shared_config_release(fleet->retired[i].origin);
    }
    fleet->retired_count = 0;
    for (size_t i = 0; i < fleet->plant.bus_count; i++)
        bus_runner_open_port(fleet->members[i].runner);
    fleet->settled(fleet, now_us);
}

static struct fleet_member keep_or_make(struct fleet *fleet, const struct bus_config *config,
                                        struct shared_config *shared)
{
    for (size_t i = 0; i < fleet->plant.bus_count; i++) {
        if (is_same_bus(fleet->plant.buses[i]->config, config))
            return fleet->members[i];
    }

    struct bus_runner *runner = bus_runner_create(fleet->loop, config);
    plant_pass_on(&fleet->plant, runner->bus);
    shared->users++;
    return (struct fleet_member){runner, shared};
}

size_t fleet_adopt(struct fleet *fleet, struct shared_config *shared, int64_t now_us)
{
    const struct config *config = shared ? shared->config : NULL;
    const size_t count = config ? config->bus_count : 0;
    const size_t first_retired = fleet->retired_count;
    struct fleet_member members[BUSES_MAX];
    size_t kept = 0;

    for (size_t i = 0; i < count; i++)
        members[i] = keep_or_make(fleet, &config->buses[i], shared);
    for (size_t i = 0; i < fleet->plant.bus_count; i++) {
        if (is_kept(fleet->plant.buses[i], config))
            kept++;
        else
            fleet->retired[fleet->retired_count++] = fleet->members[i];
    }
    fleet->plant = (struct plant){0};
    for (size_t i = 0; i < count; i++) {
        fleet->members[i] = members[i];
        plant_add_bus(&fleet->plant, members[i].runner->bus);
    }

    /* Only now: clients whose requests this ends will ask again, and must find the new drops. */
    for (size_t i = first_retired; i < fleet->retired_count; i++)
        bus_leave(fleet->retired[i].runner->bus, now_us);
    fleet->leave_by_us = now_us + LEAVE_LIMIT_US;
    fleet->timer.expired = on_timer;
    loop_set_timer(fleet->loop, &fleet->timer, now_us);
    return kept;
}
