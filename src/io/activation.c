#include "io/activation.h"

#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <systemd/sd-daemon.h>

static int end_of_passed(void)
{
    const int count = sd_listen_fds(0);

    return SD_LISTEN_FDS_START + (count > 0 ? count : 0);
}

static bool is_at_endpoint(int fd, const union endpoint *endpoint)
{
    return sd_is_socket_sockaddr(fd, SOCK_STREAM, &endpoint->any, sizeof *endpoint, 1) > 0;
}

static bool is_at_path(int fd, const char *path)
{
    return sd_is_socket_unix(fd, SOCK_STREAM, 1, path, 0) > 0;
}

static bool complain_of_stray(int fd, struct error *error)
{
    union {
        union endpoint inet;
        struct sockaddr_un local;
        struct sockaddr_storage zero_padded;
    } address;
    socklen_t size = sizeof address;

    memset(&address, 0, sizeof address);
    getsockname(fd, &address.inet.any, &size);
    if (address.local.sun_family == AF_UNIX)
        return error_set(error, "the socket unit listens on %s, which is not control.socket",
                         address.local.sun_path);
    return error_set(error, "the socket unit listens on %s, which is not in modbus.listen",
                     endpoint_format(&address.inet).text);
}

bool activation_matches(const char *path, const union endpoint *endpoints, size_t endpoint_count,
                        struct error *error)
{
    for (int fd = SD_LISTEN_FDS_START, end = end_of_passed(); fd < end; fd++) {
        bool wanted = is_at_path(fd, path);

        for (size_t i = 0; i < endpoint_count && !wanted; i++)
            wanted = is_at_endpoint(fd, &endpoints[i]);
        if (!wanted)
            return complain_of_stray(fd, error);
    }
    return true;
}

static int take(int fd)
{
    return fcntl(fd, F_SETFL, O_NONBLOCK) < 0 ? -1 : fd;
}

int activation_take_tcp(const union endpoint *endpoint)
{
    for (int fd = SD_LISTEN_FDS_START, end = end_of_passed(); fd < end; fd++) {
        if (is_at_endpoint(fd, endpoint))
            return take(fd);
    }
    return -1;
}

int activation_take_unix(const char *path)
{
    for (int fd = SD_LISTEN_FDS_START, end = end_of_passed(); fd < end; fd++) {
        if (is_at_path(fd, path))
            return take(fd);
    }
    return -1;
}
