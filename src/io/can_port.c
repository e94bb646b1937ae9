/* A CAN bus: a SocketCAN interface, or a Unix socket that carries one struct can_frame a packet. */
#include <errno.h>
#include <linux/can/error.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "io/can_link.h"
#include "io/port_driver.h"

struct can_port {
    struct port port;
    struct log_limit log_limit;
};

static void open_interface(struct port *port)
{
    const struct bus_config *bus = port->config;
    struct can_filter filters[CAN_FILTERS_MAX];
    uint32_t bitrate;
    struct error error;
    int fd = -1;

    if (can_link_prepare(bus->device, bus->can.bitrate, &bitrate, &error))
        fd = can_link_open(bus->device, filters, bus->protocol->list_filters(bus, filters), &error);
    if (fd < 0) {
        port_fail(port, error.text);
        return;
    }
    if (bitrate != bus->can.bitrate &&
        log_limit_allows(&CONTAINER_OF(port, struct can_port, port)->log_limit, clock_now_us()))
        log_about(LOG_WARNING, bus->name, NULL,
                  "%s is set to %u bit/s, not %u, and cannot be changed; using it as it is",
                  bus->device, bitrate, bus->can.bitrate);
    port_attach(port, fd);
}

static void open_socket(struct port *port)
{
    const struct sockaddr_un *address = &port->config->can.socket;
    const int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd >= 0 && connect(fd, (const struct sockaddr *)address, sizeof *address) == 0) {
        port_attach(port, fd);
        return;
    }
    port_fail(port, strerror(errno));
    if (fd >= 0)
        close(fd);
}

static void decode_frame(struct port *port, uint8_t *bytes, size_t length)
{
    struct can_frame frame;

    if (length != sizeof frame) {
        port->events->damaged(port->context, LINE_FAULT_FRAMING);
        return;
    }
    memcpy(&frame, bytes, sizeof frame);
    if (!(frame.can_id & CAN_ERR_FLAG)) {
        port->events->received(port->context, bytes, length);
    } else if (frame.can_id & CAN_ERR_BUSOFF) {
        port->events->damaged(port->context, LINE_FAULT_BUS_OFF);
        port_fail(port, "bus-off; check bitrate, termination and wiring");
    } else if (frame.can_id & CAN_ERR_CRTL && frame.data[1] & CAN_ERR_CRTL_RX_OVERFLOW) {
        port->events->damaged(port->context, LINE_FAULT_OVERRUN);
    } else if (!(frame.can_id & CAN_ERR_RESTARTED)) {
        port->events->damaged(port->context, LINE_FAULT_BUS_ERROR);
    }
}

const struct port_driver can_port_driver = {
    .size = sizeof(struct can_port),
    .open = open_interface,
    .decode = decode_frame,
    .may_fill = true,
};

const struct port_driver can_socket_port_driver = {
    .size = sizeof(struct can_port),
    .open = open_socket,
    .decode = decode_frame,
    .may_fill = true,
};
