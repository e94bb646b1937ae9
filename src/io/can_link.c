#include "io/can_link.h"

#include <errno.h>
#include <libsocketcan.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"

static bool is_up(const char *name)
{
    const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    struct ifreq request = {0};

    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);

    const bool up = fd >= 0 && ioctl(fd, SIOCGIFFLAGS, &request) == 0 && request.ifr_flags & IFF_UP;
    if (fd >= 0)
        close(fd);
    return up;
}

/* Also tells a CAN interface from any other, before anything is done to it. */
static int bind_socket(const char *name, struct error *error)
{
    const struct sockaddr_can address = {.can_family = AF_CAN,
                                         .can_ifindex = (int)if_nametoindex(name)};

    if (address.can_ifindex == 0) {
        error_set(error, "no such interface");
        return -1;
    }

    const int fd = socket(AF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (fd >= 0 && bind(fd, (const struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    error_set(error, "%s",
              errno == ENODEV         ? "not a CAN interface"
              : errno == EAFNOSUPPORT ? "this kernel has no SocketCAN"
                                      : strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

static bool recover_from_bus_off(const char *name, struct error *error)
{
    int state;

    if (can_get_state(name, &state) < 0 || state != CAN_STATE_BUS_OFF || can_do_restart(name) == 0)
        return true;
    return error_set(error,
                     "bus-off; restarting it needs CAP_NET_ADMIN, or restart-ms on the link");
}

static bool prepare(const char *name, uint32_t bitrate, uint32_t *actual_bitrate,
                    struct error *error)
{
    const int fd = bind_socket(name, error);
    struct can_bittiming timing = {0};
    int state;

    if (fd < 0)
        return false;
    close(fd);

    /* vcan and slcan have no controller to ask. One that was never set has no timing yet. */
    const bool has_controller = can_get_state(name, &state) == 0;
    *actual_bitrate = bitrate;
    if (has_controller && (can_get_bittiming(name, &timing) < 0 || timing.bitrate != bitrate) &&
        ((is_up(name) && can_do_stop(name) < 0) || can_set_bitrate(name, bitrate) < 0))
        *actual_bitrate = timing.bitrate;
    if (!is_up(name) && can_do_start(name) < 0)
        return error_set(error, "the link is down, and cannot be brought up: %s%s", strerror(errno),
                         errno == EPERM ? "; that needs CAP_NET_ADMIN, or systemd-networkd" : "");
    return !has_controller || recover_from_bus_off(name, error);
}

/* libsocketcan complains on stderr, which may block, and would do so at every retry. */
static FILE *mute_stderr(void)
{
    FILE *real_stderr = stderr;

    stderr = must_have(fopencookie(NULL, "w", (cookie_io_functions_t){0}));
    return real_stderr;
}

static void restore_stderr(FILE *real_stderr)
{
    fclose(stderr);
    stderr = real_stderr;
}

bool can_link_prepare(const char *name, uint32_t bitrate, uint32_t *actual_bitrate,
                      struct error *error)
{
    FILE *real_stderr = mute_stderr();
    const bool prepared = prepare(name, bitrate, actual_bitrate, error);

    restore_stderr(real_stderr);
    return prepared;
}

bool can_link_error_counts(const char *name, struct can_error_counts *counts)
{
    struct can_berr_counter counter = {0};
    FILE *real_stderr = mute_stderr();
    const bool has_counts = can_get_berr_counter(name, &counter) == 0;

    restore_stderr(real_stderr);
    *counts = (struct can_error_counts){counter.txerr, counter.rxerr};
    return has_counts;
}

int can_link_open(const char *name, const struct can_filter *filters, size_t count,
                  struct error *error)
{
    const can_err_mask_t errors = CAN_ERR_MASK & ~CAN_ERR_LOSTARB;
    const int fd = bind_socket(name, error);

    if (fd < 0)
        return -1;
    if (setsockopt(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, &errors, sizeof errors) == 0 &&
        (count == 0 || setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters,
                                  (socklen_t)(count * sizeof *filters)) == 0))
        return fd;
    error_set(error, "cannot set the receive filters: %s", strerror(errno));
    close(fd);
    return -1;
}
