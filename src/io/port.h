/* A drive bus's device. It may be absent, vanish and return: the port keeps trying. */
#pragma once

#include <stddef.h>

#include "base/loop.h"
#include "config/config.h"
#include "core/line_fault.h"

struct port;

/* Called from the loop only, never from within a port_* function. */
struct port_events {
    void (*opened)(void *context);
    void (*failed)(void *context, const char *cause);
    void (*received)(void *context, const uint8_t *bytes, size_t length);
    void (*damaged)(void *context, enum line_fault fault);
};

struct port *port_create(struct loop *loop, const struct bus_config *config,
                         const struct port_events *events, void *context);
void port_destroy(struct port *port);

/* Sends all or nothing, and keeps nothing for later. But for a full CAN queue, false fails the
 * port. */
bool port_send(struct port *port, const uint8_t *bytes, size_t length);

/* Closes the device now; `opened` or `failed` follows. */
void port_reopen(struct port *port);
