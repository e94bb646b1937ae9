/* A serial device server in raw TCP mode. */
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "io/lookup.h"
#include "io/port_driver.h"

#define CONNECT_TIMEOUT_US (3 * SECOND_US)
#define UNACKED_MIN_MS     1000U

struct tcp_port {
    struct port port;
    bool opening;
    struct watch step; /* The look-up, then each connection attempt. */
    struct timer timeout;
    struct lookup_result found;
    size_t tried;
};

static void on_connected(struct watch *watch, uint32_t events);

/*
 * TCP would keep a request through a network outage and deliver it long after its client was told
 * that it failed. So the connection is given up early, and closing it discards what is unsent.
 */
static bool tune(int fd, uint32_t timeout_ms)
{
    const int on = 1;
    const unsigned unacked_ms = timeout_ms > UNACKED_MIN_MS ? timeout_ms : UNACKED_MIN_MS;
    const struct linger discard = {.l_onoff = 1, .l_linger = 0};

    return setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 &&
           setsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &unacked_ms, sizeof unacked_ms) == 0 &&
           setsockopt(fd, SOL_SOCKET, SO_LINGER, &discard, sizeof discard) == 0;
}

/* `cause` is why the previous address failed. */
static void try_next_address(struct tcp_port *tcp, int cause)
{
    struct loop *loop = tcp->port.loop;

    tcp->step.ready = on_connected;
    while (tcp->tried < tcp->found.count) {
        const union endpoint *peer = &tcp->found.endpoints[tcp->tried++];

        loop_close(loop, &tcp->step);

        const int fd = socket(peer->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        if (loop_watch(loop, &tcp->step, fd, EPOLLOUT) &&
            (connect(fd, &peer->any, sizeof *peer) == 0 || errno == EINPROGRESS)) {
            loop_set_timer(loop, &tcp->timeout, clock_now_us() + CONNECT_TIMEOUT_US);
            return;
        }
        cause = errno;
    }
    port_fail(&tcp->port, strerror(cause));
}

static void stop_opening(struct port *port)
{
    struct tcp_port *tcp = CONTAINER_OF(port, struct tcp_port, port);

    if (tcp->opening) {
        loop_close(port->loop, &tcp->step);
        loop_set_timer(port->loop, &tcp->timeout, NEVER);
    }
    tcp->opening = false;
}

static void on_connected(struct watch *watch, uint32_t events)
{
    struct tcp_port *tcp = CONTAINER_OF(watch, struct tcp_port, step);
    int cause = 0;
    socklen_t size = sizeof cause;

    (void)events;
    if (getsockopt(watch->fd, SOL_SOCKET, SO_ERROR, &cause, &size) < 0 || cause != 0 ||
        !tune(watch->fd, tcp->port.config->timeout_ms)) {
        try_next_address(tcp, cause ? cause : errno);
        return;
    }

    const int fd = loop_release(tcp->port.loop, watch);
    stop_opening(&tcp->port);
    port_attach(&tcp->port, fd);
}

static void on_timeout(struct timer *timer, int64_t now_us)
{
    (void)now_us;
    try_next_address(CONTAINER_OF(timer, struct tcp_port, timeout), ETIMEDOUT);
}

static void on_looked_up(struct watch *watch, uint32_t events)
{
    struct tcp_port *tcp = CONTAINER_OF(watch, struct tcp_port, step);

    (void)events;
    if (read(watch->fd, &tcp->found, sizeof tcp->found) != sizeof tcp->found)
        port_fail(&tcp->port, "the name look-up was lost");
    else if (tcp->found.status != 0)
        port_fail(&tcp->port, gai_strerror(tcp->found.status));
    else
        try_next_address(tcp, EADDRNOTAVAIL);
}

static void open_tcp(struct port *port)
{
    struct tcp_port *tcp = CONTAINER_OF(port, struct tcp_port, port);

    tcp->opening = true;
    tcp->tried = 0;
    tcp->step = (struct watch){.ready = on_looked_up, .fd = -1};
    tcp->timeout.expired = on_timeout;
    if (lookup_numeric(&port->config->remote, &tcp->found))
        try_next_address(tcp, EADDRNOTAVAIL);
    else if (!loop_watch(port->loop, &tcp->step, lookup_start(&port->config->remote), EPOLLIN))
        port_fail(port, strerror(errno));
}

const struct port_driver tcp_port_driver = {
    .size = sizeof(struct tcp_port),
    .open = open_tcp,
    .close = stop_opening,
};
