#include "daemon/daemon.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/usage.h"
#include "control/server.h"
#include "core/events.h"
#include "core/recorder.h"
#include "daemon/fleet.h"
#include "daemon/log_writer.h"
#include "daemon/notifier.h"
#include "io/activation.h"
#include "io/background.h"
#include "scada/server.h"

/* Read in the background: the disk may be slow, and a drive's timeout is not. */
struct loading {
    const char *path;
    const struct config_environment *environment;
    struct config *config;
    struct problems problems;
};

struct daemon {
    struct shared_config *shared;
    struct loop *loop;
    struct fleet fleet;
    struct control_server *control;
    struct scada_server *scada;
    struct notifier notifier;
    struct capture_store *captures;

    struct reload_status reload;
    struct loading loading;
    struct watch loaded;
    bool reload_again;
    bool stopping;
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

static void load(void *task)
{
    struct loading *loading = task;

    loading->config = config_load(loading->path, loading->environment, &loading->problems);
}

static void refuse_reload(struct daemon *daemon, bool file_is_bad, const char *cause,
                          int64_t now_us)
{
    daemon->reload.outcome = file_is_bad ? RELOAD_BAD_FILE : RELOAD_REFUSED;
    snprintf(daemon->reload.report, sizeof daemon->reload.report,
             "not reloaded, and nothing has changed: %.350s", cause);
    event_add(EVENT_RELOAD, LOG_ERR, NULL, now_us, "%s", daemon->reload.report);
}

static void begin_loading(struct daemon *daemon, int64_t now_us)
{
    daemon->reload_again = false;
    daemon->reload.busy =
        loop_watch(daemon->loop, &daemon->loaded,
                   background_start(load, &daemon->loading, sizeof daemon->loading), EPOLLIN);
    if (!daemon->reload.busy)
        refuse_reload(daemon, false, strerror(errno), now_us);
}

static void ask_for_reload(struct reload_status *status, const char *who, int64_t now_us)
{
    struct daemon *daemon = CONTAINER_OF(status, struct daemon, reload);

    event_add(EVENT_RELOAD, LOG_INFO, NULL, now_us, "%s asks for a reload", who);
    if (status->busy)
        daemon->reload_again = true;
    else
        begin_loading(daemon, now_us);
}

static void on_settled(struct fleet *fleet, int64_t now_us)
{
    struct daemon *daemon = CONTAINER_OF(fleet, struct daemon, fleet);

    daemon->reload.busy = false;
    if (daemon->stopping)
        loop_stop(daemon->loop);
    else if (daemon->reload_again)
        begin_loading(daemon, now_us);
}

static bool can_adopt(const struct daemon *daemon, const struct config *config, int64_t now_us,
                      struct error *error)
{
    const struct config *present = daemon->shared->config;
    const struct drop *running = fleet_find_obstacle(&daemon->fleet, config, now_us);

    if (strcmp(config->control.socket, present->control.socket) != 0 ||
        config->modbus.listen_count != present->modbus.listen_count)
        return error_set(error, "a change of control.socket or modbus.listen needs a restart");
    for (size_t i = 0; i < config->modbus.listen_count; i++) {
        if (strcmp(endpoint_format(&config->modbus.listen[i]).text,
                   endpoint_format(&present->modbus.listen[i]).text) != 0)
            return error_set(error, "a change of modbus.listen needs a restart");
    }
    return !running ||
           error_set(error, "bus %s has changed, and restarting it would stop %s; stop that first",
                     running->config->bus->name, running->config->name);
}

static void adopt(struct daemon *daemon, struct config *config, int64_t now_us)
{
    struct shared_config *previous = daemon->shared;

    daemon->shared = shared_config_create(config);
    control_server_reconfigure(daemon->control, &config->control);
    scada_server_reconfigure(daemon->scada, &config->modbus);
    capture_store_move(daemon->captures, config->state_dir);

    const size_t kept = fleet_adopt(&daemon->fleet, daemon->shared, now_us);
    shared_config_release(previous);
    daemon->reload.outcome = RELOAD_DONE;
    snprintf(daemon->reload.report, sizeof daemon->reload.report,
             "reloaded; buses undisturbed: %zu, new or restarted: %zu", kept,
             config->bus_count - kept);
    event_add(EVENT_RELOAD, LOG_NOTICE, NULL, now_us, "%s", daemon->reload.report);
}

static void on_loaded(struct watch *watch, uint32_t events)
{
    struct daemon *daemon = CONTAINER_OF(watch, struct daemon, loaded);
    const int64_t now_us = clock_now_us();
    struct loading loading = {0};
    struct error error = {"the file could not be read"};

    (void)events;

    const bool whole = read(watch->fd, &loading, sizeof loading) == sizeof loading;
    loop_close(daemon->loop, watch);
    if (whole && loading.config && !daemon->stopping &&
        can_adopt(daemon, loading.config, now_us, &error)) {
        adopt(daemon, loading.config, now_us);
        return;
    }
    for (size_t i = 1; i < loading.problems.kept_count; i++)
        log_message(LOG_ERR, "%s", problems_describe(&loading.problems, i));
    if (!daemon->stopping) {
        refuse_reload(daemon, !loading.config,
                      loading.problems.total ? problems_describe(&loading.problems, 0) : error.text,
                      now_us);
        on_settled(&daemon->fleet, now_us);
    }
    problems_release(&loading.problems);
    config_free(loading.config);
}

static bool open_servers(struct daemon *daemon, struct error *error)
{
    const struct config *config = daemon->shared->config;

    if (!activation_matches(config->control.socket, config->modbus.listen,
                            config->modbus.listen_count, error))
        return false;
    daemon->control = control_server_open(daemon->loop, &config->control, &daemon->fleet.plant,
                                          &daemon->reload, daemon->captures, error);
    if (daemon->control)
        daemon->scada =
            scada_server_open(daemon->loop, &config->modbus, &daemon->fleet.plant, error);
    return daemon->scada != NULL;
}

static void close_servers(struct daemon *daemon)
{
    scada_server_close(daemon->scada);
    control_server_close(daemon->control);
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
    daemon->reload.busy = true;
    fleet_adopt(&daemon->fleet, daemon->shared, clock_now_us());
    log_message(LOG_INFO, "drivemasterd %s is ready", PACKAGE_VERSION);
    notifier_start(&daemon->notifier, daemon->loop, &daemon->fleet.plant);
    while (loop_run(daemon->loop) == SIGHUP)
        ask_for_reload(&daemon->reload, "SIGHUP", clock_now_us());

    log_message(LOG_INFO, "stopping");
    daemon->stopping = true;
    notifier_stop(&daemon->notifier);
    close_servers(daemon);
    fleet_adopt(&daemon->fleet, NULL, clock_now_us());
    while (loop_run(daemon->loop) != 0 && daemon->fleet.timer.armed)
        continue;
    loop_close(daemon->loop, &daemon->loaded);
    return EXIT_DONE;
}

enum exit_status daemon_run(struct config *config, const char *path,
                            const struct config_environment *environment)
{
    struct error error;
    struct loop *loop = loop_create(&error);
    struct daemon daemon = {
        .shared = shared_config_create(config),
        .loop = loop,
        .fleet = {.loop = loop, .settled = on_settled},
        .reload.ask = ask_for_reload,
        .loading = {path, environment},
        .loaded = {.ready = on_loaded, .fd = -1},
    };
    enum exit_status status;

    raise_descriptor_limit();
    if (loop && log_writer_start(&error)) {
        daemon.captures = capture_store_open(loop, config->state_dir);
        recorder_set_sink(capture_store_save, daemon.captures);
        status = serve(&daemon);
        capture_store_close(daemon.captures);
        log_writer_stop();
    } else {
        status = complain(EXIT_REFUSED, "%s", error.text);
    }
    if (loop)
        loop_destroy(loop);
    shared_config_release(daemon.shared);
    return status;
}
