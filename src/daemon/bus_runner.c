#include "daemon/bus_runner.h"

#include <stdlib.h>

#include "base/clock.h"

static void on_timer(struct timer *timer, int64_t now_us)
{
    struct bus_runner *runner = CONTAINER_OF(timer, struct bus_runner, timer);
    const int64_t due_us = bus_run(runner->bus, now_us);

    /* A wake-up from within bus_run has set the timer already, and must not be overwritten. */
    loop_set_timer(runner->loop, timer, earlier(due_us, timer->due_us));
}

static void wake(void *context)
{
    struct bus_runner *runner = context;

    loop_set_timer(runner->loop, &runner->timer, 0);
}

static bool send_bytes(void *context, const uint8_t *bytes, size_t length)
{
    return port_send(((struct bus_runner *)context)->port, bytes, length);
}

static void reopen(void *context)
{
    port_reopen(((struct bus_runner *)context)->port);
}

static void on_opened(void *context)
{
    bus_port_opened(((struct bus_runner *)context)->bus, clock_now_us());
    wake(context);
}

static void on_failed(void *context, const char *cause)
{
    bus_port_failed(((struct bus_runner *)context)->bus, cause, clock_now_us());
    wake(context);
}

/* The bus runs from its timer, once all that the port has delivered has been heard. */
static void on_received(void *context, const uint8_t *bytes, size_t length)
{
    bus_receive(((struct bus_runner *)context)->bus, bytes, length, clock_now_us());
    wake(context);
}

static void on_damaged(void *context, enum line_fault fault)
{
    bus_receive_damage(((struct bus_runner *)context)->bus, fault, clock_now_us());
    wake(context);
}

struct bus_runner *bus_runner_create(struct loop *loop, const struct bus_config *config)
{
    static const struct bus_carrier carrier = {send_bytes, wake, reopen};

    struct bus_runner *runner = must_alloc(1, sizeof *runner);

    runner->loop = loop;
    runner->timer.expired = on_timer;
    runner->bus = bus_create(config, &carrier, runner);
    for (size_t i = 0; config->protocol->prepare_image && i < config->drop_count; i++)
        config->protocol->prepare_image(&runner->bus->drops[i]);

    return runner;
}

void bus_runner_open_port(struct bus_runner *runner)
{
    static const struct port_events events = {on_opened, on_failed, on_received, on_damaged};

    if (!runner->port)
        runner->port = port_create(runner->loop, runner->bus->config, &events, runner);
}

void bus_runner_destroy(struct bus_runner *runner)
{
    loop_set_timer(runner->loop, &runner->timer, NEVER);
    if (runner->port)
        port_destroy(runner->port);
    bus_destroy(runner->bus);
    free(runner);
}

bool bus_runner_has_left(const struct bus_runner *runner)
{
    return !runner->timer.armed;
}
