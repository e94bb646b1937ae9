/* A local serial port. */
#include "io/port_driver.h"
#include "io/tty.h"

/* Under PARMRK a damaged character X arrives as FF 00 X, and a sound FF as FF FF. */
enum mark_state {
    MARK_NONE,
    MARK_SEEN_FF,
    MARK_SEEN_FF_00,
};

struct tty_port {
    struct port port;
    enum mark_state mark;
    bool kernel_counts;
    struct tty_error_counts reported;
};

static void open_tty(struct port *port)
{
    struct tty_port *tty = CONTAINER_OF(port, struct tty_port, port);
    struct error error;
    const int fd = tty_open(port->config->device, &port->config->serial, &error);

    if (fd < 0) {
        port_fail(port, error.text);
        return;
    }
    tty->mark = MARK_NONE;
    tty->kernel_counts = tty_read_error_counts(fd, &tty->reported);
    port_attach(port, fd);
}

static void close_tty(struct port *port)
{
    if (port->watch.fd >= 0)
        tty_release(port->watch.fd);
}

/* The mark does not say what was wrong. The driver's counts do, where it keeps them. */
static enum line_fault classify_damage(struct tty_port *tty)
{
    struct tty_error_counts counts;

    if (tty->port.config->serial.format.parity == PARITY_NONE)
        return LINE_FAULT_FRAMING;
    if (!tty->kernel_counts || !tty_read_error_counts(tty->port.watch.fd, &counts))
        return LINE_FAULT_PARITY;
    if (counts.parity == tty->reported.parity)
        return LINE_FAULT_FRAMING;
    tty->reported.parity++;
    return LINE_FAULT_PARITY;
}

/* Overruns leave no mark, only a count. */
static void report_overrun(struct tty_port *tty)
{
    struct tty_error_counts counts;

    if (tty->kernel_counts && tty_read_error_counts(tty->port.watch.fd, &counts) &&
        counts.overrun != tty->reported.overrun) {
        tty->reported.overrun = counts.overrun;
        tty->port.events->damaged(tty->port.context, LINE_FAULT_OVERRUN);
    }
}

static void decode_marks(struct port *port, uint8_t *bytes, size_t length)
{
    struct tty_port *tty = CONTAINER_OF(port, struct tty_port, port);
    size_t sound = 0;

    report_overrun(tty);
    for (size_t i = 0; i < length; i++) {
        if (tty->mark == MARK_SEEN_FF_00) {
            tty->mark = MARK_NONE;
            port->events->received(port->context, bytes, sound);
            port->events->damaged(port->context, classify_damage(tty));
            sound = 0;
        } else if (tty->mark == MARK_SEEN_FF && bytes[i] == 0x00) {
            tty->mark = MARK_SEEN_FF_00;
        } else if (tty->mark == MARK_NONE && bytes[i] == 0xFF) {
            tty->mark = MARK_SEEN_FF;
        } else {
            tty->mark = MARK_NONE;
            bytes[sound++] = bytes[i];
        }
    }
    port->events->received(port->context, bytes, sound);
}

const struct port_driver tty_port_driver = {
    .size = sizeof(struct tty_port),
    .open = open_tty,
    .close = close_tty,
    .decode = decode_marks,
};
