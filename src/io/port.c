#include "io/port.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "io/port_driver.h"

#define RETRY_US SECOND_US

static const struct port_driver *const drivers[] = {
    [DEVICE_TTY] = &tty_port_driver,
    [DEVICE_TCP] = &tcp_port_driver,
    [DEVICE_CAN] = &can_port_driver,
    [DEVICE_CAN_SOCKET] = &can_socket_port_driver,
};

static void close_device(struct port *port)
{
    if (port->driver->close)
        port->driver->close(port);
    loop_close(port->loop, &port->watch);
}

void port_reopen(struct port *port)
{
    close_device(port);
    loop_set_timer(port->loop, &port->timer, clock_now_us());
}

void port_fail(struct port *port, const char *cause)
{
    error_set(&port->failure, "%s: %s", port->config->device, cause);
    port->failure_untold = true;
    port_reopen(port);
}

static void on_timer(struct timer *timer, int64_t now_us)
{
    struct port *port = CONTAINER_OF(timer, struct port, timer);

    if (port->failure_untold) {
        port->failure_untold = false;
        loop_set_timer(port->loop, timer, now_us + RETRY_US);
        port->events->failed(port->context, port->failure.text);
    } else {
        port->driver->open(port);
    }
}

static void on_readable(struct watch *watch, uint32_t events)
{
    struct port *port = CONTAINER_OF(watch, struct port, watch);
    uint8_t bytes[512];
    const ssize_t length = read(watch->fd, bytes, sizeof bytes);

    if (length > 0 && port->driver->decode)
        port->driver->decode(port, bytes, (size_t)length);
    else if (length > 0)
        port->events->received(port->context, bytes, (size_t)length);
    else if (length < 0 && errno != EAGAIN)
        port_fail(port, strerror(errno));
    else if (length == 0 || events & (EPOLLHUP | EPOLLERR))
        port_fail(port, "disconnected");
}

void port_attach(struct port *port, int fd)
{
    if (loop_watch(port->loop, &port->watch, fd, EPOLLIN))
        port->events->opened(port->context);
    else
        port_fail(port, strerror(errno));
}

bool port_send(struct port *port, const uint8_t *bytes, size_t length)
{
    if (port->watch.fd < 0)
        return false;

    const ssize_t sent = write(port->watch.fd, bytes, length);
    if (sent == (ssize_t)length)
        return true;

    const bool full = sent >= 0 || errno == EAGAIN || errno == ENOBUFS;
    if (!full || !port->driver->may_fill)
        port_fail(port, full ? "it takes no more output" : strerror(errno));
    return false;
}

struct port *port_create(struct loop *loop, const struct bus_config *config,
                         const struct port_events *events, void *context)
{
    const struct port_driver *driver = drivers[config->device_kind];
    struct port *port = must_alloc(1, driver->size);

    *port = (struct port){
        .driver = driver,
        .config = config,
        .events = events,
        .context = context,
        .loop = loop,
        .watch = {.ready = on_readable, .fd = -1},
        .timer = {.expired = on_timer},
    };
    loop_set_timer(loop, &port->timer, clock_now_us());
    return port;
}

void port_destroy(struct port *port)
{
    close_device(port);
    loop_set_timer(port->loop, &port->timer, NEVER);
    free(port);
}
