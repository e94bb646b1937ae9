#include "sim/endpoint.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "io/can_link.h"

static bool is_passing(int cause)
{
    return cause == EAGAIN || cause == ENOBUFS || cause == ENETDOWN;
}

static void on_readable(struct watch *watch, uint32_t events)
{
    struct sim_endpoint *endpoint = CONTAINER_OF(watch, struct sim_endpoint, watch);
    uint8_t bytes[512];
    const ssize_t length = read(watch->fd, bytes, sizeof bytes);

    (void)events;
    if (length > 0)
        endpoint->received(endpoint->context, bytes, (size_t)length);
    else if (length == 0 || !is_passing(errno))
        loop_close(endpoint->loop, watch);
}

static void on_accepted(void *context, int fd, const union endpoint *peer)
{
    struct sim_endpoint *endpoint = context;

    (void)peer;
    loop_close(endpoint->loop, &endpoint->watch);
    loop_watch(endpoint->loop, &endpoint->watch, fd, EPOLLIN);
}

static void prepare(struct sim_endpoint *endpoint)
{
    endpoint->watch = (struct watch){.ready = on_readable, .fd = -1};
    endpoint->held_slave = -1;
    endpoint->listener.accepted = on_accepted;
    endpoint->listener.context = endpoint;
}

static bool open_pty(struct sim_endpoint *endpoint)
{
    const int fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    struct termios settings;

    if (!loop_watch(endpoint->loop, &endpoint->watch, fd, EPOLLIN) || grantpt(fd) < 0 ||
        unlockpt(fd) < 0 || ptsname_r(fd, endpoint->device, sizeof endpoint->device) != 0)
        return false;
    endpoint->held_slave = open(endpoint->device, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (endpoint->held_slave < 0 || tcgetattr(endpoint->held_slave, &settings) < 0)
        return false;
    cfmakeraw(&settings);
    return tcsetattr(endpoint->held_slave, TCSANOW, &settings) == 0;
}

static bool links_to_a_pty(const char *path)
{
    char target[sizeof "/dev/pts/" - 1];

    return readlink(path, target, sizeof target) == sizeof target &&
           memcmp(target, "/dev/pts/", sizeof target) == 0;
}

bool sim_endpoint_open_pty(struct sim_endpoint *endpoint, const char *link, struct error *error)
{
    prepare(endpoint);
    if (!open_pty(endpoint))
        return error_set(error, "cannot make a pty: %s", strerror(errno));
    if (!link)
        return true;
    if (links_to_a_pty(link))
        unlink(link);
    if (symlink(endpoint->device, link) < 0)
        return error_set(error, "cannot make the link %s: %s", link, strerror(errno));
    endpoint->link = link;
    return true;
}

bool sim_endpoint_open_tcp(struct sim_endpoint *endpoint, const char *address, struct error *error)
{
    union endpoint local;

    prepare(endpoint);
    if (!endpoint_parse(address, &local, error))
        return false;
    snprintf(endpoint->device, sizeof endpoint->device, "tcp:%s", endpoint_format(&local).text);
    return listener_open_tcp(&endpoint->listener, endpoint->loop, &local, false, error);
}

bool sim_endpoint_open_packets(struct sim_endpoint *endpoint, const char *path, struct error *error)
{
    prepare(endpoint);
    snprintf(endpoint->device, sizeof endpoint->device, "unix:%s", path);
    endpoint->listener.packets = true;
    return listener_open_unix(&endpoint->listener, endpoint->loop, path, error);
}

bool sim_endpoint_open_can(struct sim_endpoint *endpoint, const char *interface,
                           struct error *error)
{
    struct error cause = {"cannot watch it"};

    prepare(endpoint);
    snprintf(endpoint->device, sizeof endpoint->device, "%s", interface);
    return loop_watch(endpoint->loop, &endpoint->watch, can_link_open(interface, NULL, 0, &cause),
                      EPOLLIN) ||
           error_set(error, "%s: %s", interface, cause.text);
}

void sim_endpoint_send(struct sim_endpoint *endpoint, const uint8_t *bytes, size_t length)
{
    if (endpoint->watch.fd >= 0 && write(endpoint->watch.fd, bytes, length) < 0 &&
        !is_passing(errno))
        loop_close(endpoint->loop, &endpoint->watch);
}

void sim_endpoint_close(struct sim_endpoint *endpoint)
{
    if (endpoint->link)
        unlink(endpoint->link);
    if (endpoint->held_slave >= 0)
        close(endpoint->held_slave);
    loop_close(endpoint->loop, &endpoint->watch);
    listener_close(&endpoint->listener);
}
