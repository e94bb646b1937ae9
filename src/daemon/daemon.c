#include "daemon/daemon.h"

#include <signal.h>
#include <sys/resource.h>

#include "base/clock.h"
#include "base/usage.h"
#include "control/server.h"
#include "daemon/bus_runner.h"
#include "daemon/log_writer.h"
#include "daemon/notifier.h"
#include "scada/server.h"

#define LEAVE_LIMIT_US (3 * SECOND_US)
#define LEAVE_CHECK_US (5 * MS_US)

struct daemon {
    const struct config *config;
    struct loop *loop;
    struct plant plant;
    struct bus_runner *runners[BUSES_MAX];
    struct control_server *control;
    struct scada_server *scada;
    struct notifier notifier;
    struct timer leave_timer;
    int64_t leave_by_us;
};

/* The usual soft limit of 1024 is there for select(), and is below what max_clients allows. */
static void raise_descriptor_limit(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool open_servers(struct daemon *daemon, struct error *error)
{
    daemon->control =
        control_server_open(daemon->loop, &daemon->config->control, &daemon->plant, error);
    if (daemon->control)
        daemon->scada =
            scada_server_open(daemon->loop, &daemon->config->modbus, &daemon->plant, error);
    return daemon->scada != NULL;
}

static void close_servers(struct daemon *daemon)
{
    scada_server_close(daemon->scada);
    control_server_close(daemon->control);
}

static void on_leave_timer(struct timer *timer, int64_t now_us)
{
    struct daemon *daemon = CONTAINER_OF(timer, struct daemon, leave_timer);
    bool all_left = true;

    for (size_t i = 0; i < daemon->plant.bus_count; i++)
        all_left &= bus_runner_has_left(daemon->runners[i]);
    if (all_left || now_us >= daemon->leave_by_us)
        loop_stop(daemon->loop);
    else
        loop_set_timer(daemon->loop, timer, now_us + LEAVE_CHECK_US);
}

static void leave_buses(struct daemon *daemon)
{
    for (size_t i = 0; i < daemon->plant.bus_count; i++)
        bus_leave(daemon->plant.buses[i]);
    daemon->leave_by_us = clock_now_us() + LEAVE_LIMIT_US;
    daemon->leave_timer.expired = on_leave_timer;
    loop_set_timer(daemon->loop, &daemon->leave_timer, clock_now_us());
    while (loop_run(daemon->loop) != 0)
        continue;
    for (size_t i = 0; i < daemon->plant.bus_count; i++)
        bus_runner_destroy(daemon->runners[i]);
}

static enum exit_status serve(struct daemon *daemon)
{
    struct error error;

    /* The servers come first: a second daemon must fail before it has touched any drive. */
    if (!open_servers(daemon, &error)) {
        log_message(LOG_ERR, "%s", error.text);
        close_servers(daemon);
        return EXIT_REFUSED;
    }
    for (size_t i = 0; i < daemon->config->bus_count; i++) {
        daemon->runners[i] = bus_runner_create(daemon->loop, &daemon->config->buses[i]);
        plant_add_bus(&daemon->plant, daemon->runners[i]->bus);
    }
    log_message(LOG_INFO, "drivemasterd %s is ready", PACKAGE_VERSION);
    notifier_start(&daemon->notifier, daemon->loop, &daemon->plant);
    while (loop_run(daemon->loop) == SIGHUP)
        log_message(LOG_WARNING, "SIGHUP ignored: restart the daemon to change its configuration");

    log_message(LOG_INFO, "stopping");
    notifier_stop(&daemon->notifier);
    close_servers(daemon);
    leave_buses(daemon);
    return EXIT_DONE;
}

enum exit_status daemon_run(const struct config *config)
{
    struct error error;
    struct daemon daemon = {.config = config, .loop = loop_create(&error)};
    enum exit_status status;

    if (!daemon.loop)
        return complain(EXIT_REFUSED, "%s", error.text);
    raise_descriptor_limit();
    if (log_writer_start(&error)) {
        status = serve(&daemon);
        log_writer_stop();
    } else {
        status = complain(EXIT_REFUSED, "%s", error.text);
    }
    loop_destroy(daemon.loop);
    return status;
}
