#include "sim/host.h"

#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/usage.h"
#include "io/line_server.h"
#include "sim/endpoint.h"
#include "sim/orders.h"

struct host {
    struct sim *sim;
    struct sim_endpoint endpoint;
    struct timer timer;
    int64_t started_us;
};

static void on_timer(struct timer *timer, int64_t now_us)
{
    struct host *host = CONTAINER_OF(timer, struct host, timer);

    loop_set_timer(host->endpoint.loop, timer, sim_run(host->sim, now_us));
}

static void on_received(void *context, const uint8_t *bytes, size_t length)
{
    struct host *host = context;
    const int64_t now_us = clock_now_us();

    sim_receive(host->sim, bytes, length, now_us);
    on_timer(&host->timer, now_us);
}

static void send_to_master(void *context, const uint8_t *bytes, size_t length)
{
    sim_endpoint_send(&((struct host *)context)->endpoint, bytes, length);
}

/* A reader that has stopped loses lines; the drives keep answering. */
static void print_report(void *context, const char *text)
{
    const struct host *host = context;

    if (poll(&(struct pollfd){STDOUT_FILENO, POLLOUT, 0}, 1, 0) == 1)
        printf("%9.3f %s\n", (double)(clock_now_us() - host->started_us) / SECOND_US, text);
}

static void on_order(void *context, struct line_peer *peer, void *session, char *line)
{
    struct host *host = context;
    struct error answer;
    char reply[sizeof answer.text + sizeof ORDER_OBEYED];
    const bool obeyed = sim_obey(host->sim, line ? line : "", clock_now_us(), &answer);

    (void)session;
    snprintf(reply, sizeof reply, "%s%s", obeyed ? ORDER_OBEYED : ORDER_REFUSED, answer.text);
    line_peer_reply(peer, reply);
    on_timer(&host->timer, clock_now_us());
}

static bool open_endpoint(struct sim_endpoint *endpoint, const struct host_options *options,
                          struct error *error)
{
    if (options->listen)
        return sim_endpoint_open_tcp(endpoint, options->listen, error);
    if (options->interface)
        return sim_endpoint_open_can(endpoint, options->interface, error);
    if (options->sim.family->receive_frame)
        return sim_endpoint_open_packets(endpoint, options->link, error);
    return sim_endpoint_open_pty(endpoint, options->link, error);
}

static enum exit_status serve(struct host *host, const struct host_options *options)
{
    static const struct line_handler handler = {.received = on_order};
    struct loop *loop = host->endpoint.loop;
    struct line_server *orders = NULL;
    struct error error;

    /* The socket comes first: a second drivesim must fail before it takes over the link. */
    if (options->control) {
        orders = line_server_open(loop, options->control, &handler, host, &error);
        if (!orders)
            return complain(EXIT_REFUSED, "%s", error.text);
    }

    const bool open = open_endpoint(&host->endpoint, options, &error);
    if (open) {
        printf("%zu simulated %s on %s\n", host->sim->drive_count, options->sim.family->name,
               host->endpoint.device);
        on_timer(&host->timer, clock_now_us());
        loop_run(loop);
    }
    sim_endpoint_close(&host->endpoint);
    line_server_close(orders);
    return open ? EXIT_DONE : complain(EXIT_REFUSED, "%s", error.text);
}

static enum exit_status populate(struct host *host, const struct host_options *options)
{
    struct error error;

    for (size_t i = 0; i < options->address_count; i++) {
        if (!sim_add_drives(host->sim, options->addresses[i], host->started_us, &error))
            return complain(EXIT_BAD_INPUT, "%s", error.text);
    }
    if (!options->stopped && !options->sim.family->awaits_master)
        sim_obey(host->sim, "all start", host->started_us, &error);
    for (size_t i = 0; i < options->order_count; i++) {
        if (!sim_obey(host->sim, options->orders[i], host->started_us, &error))
            return complain(EXIT_BAD_INPUT, "--order \"%s\": %s", options->orders[i], error.text);
    }
    return EXIT_DONE;
}

enum exit_status host_run(const struct host_options *options)
{
    struct sim_options sim_options = options->sim;
    struct error error;
    struct host host = {
        .endpoint = {.loop = loop_create(&error), .received = on_received, .context = &host},
        .timer.expired = on_timer,
        .started_us = clock_now_us(),
    };

    if (!host.endpoint.loop)
        return complain(EXIT_REFUSED, "%s", error.text);
    setvbuf(stdout, NULL, _IOLBF, 0);
    sim_options.send = send_to_master;
    sim_options.report = print_report;
    sim_options.context = &host;
    host.sim = sim_create(&sim_options);

    enum exit_status status = populate(&host, options);
    if (status == EXIT_DONE)
        status = serve(&host, options);
    sim_destroy(host.sim);
    loop_destroy(host.endpoint.loop);
    return status;
}
