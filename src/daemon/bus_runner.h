/* Joins a bus to its port and to the loop's clock. */
#pragma once

#include "core/bus.h"
#include "io/port.h"

struct bus_runner {
    struct loop *loop;
    struct bus *bus;
    struct port *port;
    struct timer timer;
};

struct bus_runner *bus_runner_create(struct loop *loop, const struct bus_config *config);

/* Unless it has been asked to already. */
void bus_runner_open_port(struct bus_runner *runner);

void bus_runner_destroy(struct bus_runner *runner);

/* After bus_leave: whether the bus has said its last. */
bool bus_runner_has_left(const struct bus_runner *runner);
