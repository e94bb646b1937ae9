/* Runs a simulation in real time, on an endpoint, with a socket for orders. */
#pragma once

#include "base/exit_status.h"
#include "sim/sim.h"

/* The answer to an order begins with one of these. */
#define ORDER_OBEYED  "ok "
#define ORDER_REFUSED "no "

#define HOST_ORDERS_MAX 64

struct host_options {
    struct sim_options sim;
    char *const *addresses;
    size_t address_count;
    const char *link;
    const char *listen;
    const char *interface;
    const char *control;
    bool stopped;
    const char *orders[HOST_ORDERS_MAX]; /* Obeyed before the simulation begins. */
    size_t order_count;
};

enum exit_status host_run(const struct host_options *options);
