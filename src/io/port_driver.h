/* Between port.c and each kind of device. */
#pragma once

#include "io/port.h"

struct port_driver {
    size_t size; /* Of the driver's own struct, which starts with struct port. */

    /* Ends, now or later, in port_attach or port_fail. */
    void (*open)(struct port *port);

    /* Optional. Gives up an opening in progress, or prepares the descriptor to be closed without
     * delay. */
    void (*close)(struct port *port);

    /* Optional. Turns what was read into events; without it, the bytes pass as they are. */
    void (*decode)(struct port *port, uint8_t *bytes, size_t length);

    bool may_fill; /* A full transmit queue is routine, not a failure. */
};

struct port {
    const struct port_driver *driver;
    const struct bus_config *config;
    const struct port_events *events;
    void *context;
    struct loop *loop;
    struct watch watch;
    struct timer timer;
    bool failure_untold;
    struct error failure;
};

extern const struct port_driver tty_port_driver;
extern const struct port_driver tcp_port_driver;
extern const struct port_driver can_port_driver;
extern const struct port_driver can_socket_port_driver;

void port_attach(struct port *port, int fd);
void port_fail(struct port *port, const char *cause);
