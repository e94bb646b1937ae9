/* The running buses, and how a new configuration takes their place. */
#pragma once

#include "core/plant.h"
#include "daemon/bus_runner.h"

/* A configuration lives for as long as anything that was made from it. */
struct shared_config {
    struct config *config;
    size_t users;
};

/* Takes the configuration, with one use. */
struct shared_config *shared_config_create(struct config *config);
void shared_config_release(struct shared_config *shared);

struct fleet_member {
    struct bus_runner *runner;
    struct shared_config *origin;
};

/* Starts zeroed, but for the first two members. */
struct fleet {
    struct loop *loop;

    /* Once the buses that were retired have left, and their successors' ports are being opened. */
    void (*settled)(struct fleet *fleet, int64_t now_us);

    struct plant plant;
    struct fleet_member members[BUSES_MAX];
    struct fleet_member retired[2 * BUSES_MAX]; /* A reload's, and then a shutdown's. */
    size_t retired_count;
    struct timer timer;
    int64_t leave_by_us;
};

/* A running motor on a bus that would be restarted, and stopped by that. NULL if there is none. */
const struct drop *fleet_find_obstacle(const struct fleet *fleet, const struct config *config,
                                       int64_t now_us);

/*
 * Keeps the buses that are unchanged, retires the others, and makes the new ones. NULL retires all.
 * Returns how many were kept.
 */
size_t fleet_adopt(struct fleet *fleet, struct shared_config *shared, int64_t now_us);
