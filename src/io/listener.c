#include "io/listener.h"

#include <errno.h>
#include <libgen.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "io/activation.h"

#define PAUSE_US     (100 * MS_US)
#define SOCKET_FLAGS (SOCK_NONBLOCK | SOCK_CLOEXEC)

static void on_connection(struct watch *watch, uint32_t events)
{
    struct listener *listener = CONTAINER_OF(watch, struct listener, watch);
    union endpoint peer = {0};
    socklen_t size = sizeof peer;
    const int fd = accept4(watch->fd, &peer.any, &size, SOCKET_FLAGS);

    (void)events;
    if (fd >= 0) {
        listener->accepted(listener->context, fd, &peer);
    } else if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
        /* The connection stays in the backlog, and would keep the loop spinning. */
        const int64_t now_us = clock_now_us();

        if (log_limit_allows(&listener->log_limit, now_us))
            log_message(LOG_WARNING, "cannot accept a client: %s", strerror(errno));
        loop_set_events(listener->loop, watch, 0);
        loop_set_timer(listener->loop, &listener->pause, now_us + PAUSE_US);
    }
}

static void on_pause_over(struct timer *timer, int64_t now_us)
{
    struct listener *listener = CONTAINER_OF(timer, struct listener, pause);

    (void)now_us;
    loop_set_events(listener->loop, &listener->watch, EPOLLIN);
}

static bool open_socket(struct listener *listener, struct loop *loop, int family, int passed_fd)
{
    const int type = listener->packets ? SOCK_SEQPACKET : SOCK_STREAM;

    listener->passed = passed_fd >= 0;
    listener->loop = loop;
    listener->watch = (struct watch){.ready = on_connection, .fd = -1};
    listener->pause = (struct timer){.expired = on_pause_over};
    return loop_watch(loop, &listener->watch,
                      listener->passed ? passed_fd : socket(family, type | SOCKET_FLAGS, 0),
                      EPOLLIN);
}

static bool fail(struct listener *listener, const char *where, const char *cause,
                 struct error *error)
{
    error_set(error, "cannot listen on %s: %s", where, cause);
    listener_close(listener);
    return false;
}

static void set_option(int fd, int level, int option, int value)
{
    setsockopt(fd, level, option, &value, sizeof value);
}

/* A Modbus client may stay connected after its timeout, so a waiting write can be of any age. */
static void turn_away_backlog(int fd)
{
    for (int waiting = 0; waiting <= SOMAXCONN; waiting++) {
        const int client = accept4(fd, NULL, NULL, SOCKET_FLAGS);

        if (client < 0)
            return;
        close(client);
    }
}

bool listener_open_tcp(struct listener *listener, struct loop *loop, const union endpoint *endpoint,
                       bool v6_only, struct error *error)
{
    const struct endpoint_text where = endpoint_format(endpoint);

    if (!open_socket(listener, loop, endpoint->any.sa_family, activation_take_tcp(endpoint)))
        return fail(listener, where.text, strerror(errno), error);

    const int fd = listener->watch.fd;
    set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1); /* Accepted sockets inherit these two. */
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    if (listener->passed) {
        turn_away_backlog(fd);
        return true;
    }
    if (endpoint->any.sa_family == AF_INET6)
        set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, v6_only);
    if (bind(fd, &endpoint->any, sizeof *endpoint) < 0 || listen(fd, SOMAXCONN) < 0)
        return fail(listener, where.text, strerror(errno), error);
    return true;
}

/* Returns why the path cannot be had, or NULL once it is free. */
static const char *clear_path(const struct sockaddr_un *address)
{
    struct stat status;

    if (lstat(address->sun_path, &status) < 0) {
        struct sockaddr_un copy = *address;

        mkdir(dirname(copy.sun_path), 0755);
        return NULL;
    }
    if (!S_ISSOCK(status.st_mode))
        return "it exists, and is not a socket";

    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCKET_FLAGS, 0);
    if (fd < 0)
        return strerror(errno);

    const int cause =
        connect(fd, (const struct sockaddr *)address, sizeof *address) < 0 ? errno : 0;
    close(fd);
    if (cause == 0 || cause == EAGAIN || cause == EPROTOTYPE)
        return "another process is serving it";
    if (cause != ECONNREFUSED)
        return strerror(cause);
    return unlink(address->sun_path) < 0 ? strerror(errno) : NULL;
}

bool listener_open_unix(struct listener *listener, struct loop *loop, const char *path,
                        struct error *error)
{
    struct sockaddr_un address;

    if (!unix_address_make(path, &address, error))
        return false;
    if (!open_socket(listener, loop, AF_UNIX, activation_take_unix(path)))
        return fail(listener, path, strerror(errno), error);
    if (listener->passed)
        return true;

    const char *obstacle = clear_path(&address);
    if (obstacle)
        return fail(listener, path, obstacle, error);

    /* By umask, not chmod: the socket must never exist with wider rights. */
    const mode_t previous_mask = umask(0117);
    const int bound = bind(listener->watch.fd, (const struct sockaddr *)&address, sizeof address);
    umask(previous_mask);
    if (bound < 0 || listen(listener->watch.fd, SOMAXCONN) < 0)
        return fail(listener, path, strerror(errno), error);
    listener->bound = address;
    return true;
}

void listener_close(struct listener *listener)
{
    if (!listener->loop)
        return;
    if (listener->bound.sun_family == AF_UNIX)
        unlink(listener->bound.sun_path);
    listener->bound.sun_family = AF_UNSPEC;
    loop_set_timer(listener->loop, &listener->pause, NEVER);
    loop_close(listener->loop, &listener->watch);
}
