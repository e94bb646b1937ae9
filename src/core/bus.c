#include "core/bus.h"

#include <linux/can.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "core/master_api.h"
#include "core/recorder.h"
#include "core/tap.h"

/* USB adapters and device servers can die without a word. Reopening often revives them. */
#define MUTE_REOPEN_US (5 * SECOND_US)

/* Around the data of a CAN frame, without stuff bits. */
#define CAN_FRAMING_BITS 47

struct bus *bus_create(const struct bus_config *config, const struct bus_carrier *carrier,
                       void *carrier_context)
{
    struct bus *bus = must_alloc(1, sizeof *bus);

    bus->config = config;
    bus->carrier = carrier;
    bus->carrier_context = carrier_context;
    bus->mute_logged_us = LONG_AGO - 1;
    bus->drop_count = config->drop_count;
    bus->drops = must_alloc(bus->drop_count, sizeof *bus->drops);
    bus->supervision_due_us = LONG_AGO;
    for (size_t i = bus->drop_count; i-- > 0;) {
        drop_init(&bus->drops[i], &config->drops[i], bus);
        if (bus->drops[i].recorder)
            SLIST_INSERT_HEAD(&bus->recorded, &bus->drops[i], next_recorded);
    }
    scheduler_init(&bus->scheduler, bus);
    TAILQ_INIT(&bus->writes);
    TAILQ_INIT(&bus->reads);
    TAILQ_INIT(&bus->finished);
    return bus;
}

static void end_master(struct bus *bus)
{
    if (bus->master)
        bus->config->protocol->destroy(bus->master);
    bus->master = NULL;
    if (bus->inquiry.state == INQUIRY_ON_THE_WIRE)
        bus->inquiry.state = INQUIRY_WAITING;
    for (size_t i = 0; i < bus->drop_count; i++)
        bus->drops[i].writing = 0;
}

void bus_destroy(struct bus *bus)
{
    end_master(bus);
    scheduler_release(&bus->scheduler);
    for (size_t i = 0; i < bus->drop_count; i++)
        drop_release(&bus->drops[i]);
    free(bus->tap);
    free(bus->drops);
    free(bus);
}

void bus_port_opened(struct bus *bus, int64_t now_us)
{
    /* A precautionary reopening is no news: the drops keep their cause and their back-off. */
    if (!bus->mute) {
        if (log_limit_allows(&bus->port_log_limit, now_us))
            log_about(LOG_INFO, bus->config->name, NULL, "opened %s", bus->config->device);
        for (size_t i = 0; i < bus->drop_count; i++)
            drop_await(&bus->drops[i], now_us);
    }
    bus->mute = false;
    bus->opened_us = now_us;
    bus->event_us = now_us;
    bus->port_failure.text[0] = '\0';
    bus->port_openings++;
    bus->master = bus->config->protocol->create(bus, now_us);
}

void bus_port_failed(struct bus *bus, const char *cause, int64_t now_us)
{
    if (strcmp(cause, bus->port_failure.text) != 0 &&
        log_limit_allows(&bus->port_log_limit, now_us))
        log_about(LOG_WARNING, bus->config->name, NULL, "%s; will keep trying", cause);
    error_set(&bus->port_failure, "%s", cause);
    bus->mute = false;
    end_master(bus);
    for (size_t i = 0; i < bus->drop_count; i++)
        drop_lost(&bus->drops[i], cause, now_us);
}

static int64_t wire_time_us(const struct bus_config *config, const uint8_t *bytes, size_t length)
{
    if (config->protocol->medium == MEDIUM_SERIAL)
        return (int64_t)length * serial_character_us(config->serial.format, config->serial.baud);
    if (length != sizeof(struct can_frame))
        return 0;
    return (CAN_FRAMING_BITS + 8 * bytes[offsetof(struct can_frame, len)]) * SECOND_US /
           config->can.bitrate;
}

void bus_receive(struct bus *bus, const uint8_t *bytes, size_t length, int64_t now_us)
{
    bus->receiving_us += wire_time_us(bus->config, bytes, length);
    bus->event_us = now_us;
    if (bus->tap)
        tap_received(bus->tap, bytes, length, now_us);
    if (bus->master)
        bus->config->protocol->receive(bus->master, bytes, length, now_us);
}

void bus_receive_damage(struct bus *bus, enum line_fault fault, int64_t now_us)
{
    bus->line_faults[fault]++;
    if (bus->tap)
        tap_damaged(bus->tap, fault, now_us);
    if (bus->master && bus->config->protocol->receive_damage)
        bus->config->protocol->receive_damage(bus->master, now_us);
}

void bus_note_miss(struct bus *bus, int64_t now_us)
{
    int64_t heard_us = LONG_AGO;

    for (size_t i = 0; i < bus->drop_count; i++) {
        if (bus->drops[i].link != LINK_OFFLINE)
            return;
        heard_us = later(heard_us, bus->drops[i].heard_us);
    }
    bus->mute = now_us - later(heard_us, bus->opened_us) >= MUTE_REOPEN_US;
    if (bus->mute && bus->mute_logged_us < heard_us) {
        bus->mute_logged_us = now_us;
        log_about(LOG_WARNING, bus->config->name, NULL,
                  "no drive answers; reopening %s from time to time", bus->config->device);
    }
}

bool bus_take_job(struct bus *bus, struct job *job, int64_t now_us)
{
    return !bus->mute && !bus->leaving && scheduler_pick(&bus->scheduler, job, now_us);
}

bool bus_send(struct bus *bus, const uint8_t *bytes, size_t length)
{
    const bool taken = bus->carrier->send(bus->carrier_context, bytes, length);

    bus->line_faults[LINE_FAULT_QUEUE_FULL] += !taken;
    if (taken && !bus->config->serial.echo) /* An echo is counted as it comes back. */
        bus->sending_us += wire_time_us(bus->config, bytes, length);
    if (bus->tap && taken)
        tap_sent(bus->tap, bytes, length, bus->event_us);
    else if (bus->tap)
        tap_damaged(bus->tap, LINE_FAULT_QUEUE_FULL, bus->event_us);
    return taken;
}

int64_t bus_wire_us(const struct bus *bus)
{
    return bus->config->protocol->parse_address ? bus->sending_us + bus->receiving_us
                                                : later(bus->sending_us, bus->receiving_us);
}

void bus_wake(struct bus *bus)
{
    bus->carrier->wake(bus->carrier_context);
}

void bus_stir(struct drop *drop)
{
    if (!drop->is_stirred)
        SLIST_INSERT_HEAD(&drop->bus->stirred, drop, next_stirred);
    drop->is_stirred = true;
}

/* Only the soonest deadline is kept, so when that comes every drop is asked for its own. */
static void supervise(struct bus *bus, int64_t now_us)
{
    if (now_us >= bus->supervision_due_us) {
        bus->supervision_due_us = NEVER;
        for (size_t i = bus->drop_count; i-- > 0;)
            bus_stir(&bus->drops[i]);
    }
    for (struct drop *drop; (drop = SLIST_FIRST(&bus->stirred));) {
        SLIST_REMOVE_HEAD(&bus->stirred, next_stirred);
        drop->is_stirred = false;
        bus->supervision_due_us =
            earlier(bus->supervision_due_us, supervision_review(drop, now_us));
    }
}

/* A client that is told may submit again at once, so its new deadline is reviewed too. */
static int64_t review(struct bus *bus, int64_t now_us)
{
    int64_t due_us;

    do {
        if (!bus->leaving)
            supervise(bus, now_us);
        due_us = requests_review(bus, now_us);
    } while (requests_tell(bus, now_us));
    return bus->leaving ? due_us : earlier(due_us, bus->supervision_due_us);
}

void bus_leave(struct bus *bus, int64_t now_us)
{
    bus->leaving = true;
    review(bus, now_us);
    for (size_t i = 0; i < bus->drop_count; i++) {
        audit_summarise(&bus->drops[i], true, now_us);
        if (bus->drops[i].recorder)
            recorder_disarm(bus->drops[i].recorder);
    }
    bus_wake(bus);
}

static int64_t run_master(struct bus *bus, int64_t now_us)
{
    if (!bus->master)
        return NEVER;
    if (bus->leaving)
        return bus->config->protocol->leave(bus->master, now_us);
    bus->scheduler.wake_us = NEVER;

    const int64_t due_us = bus->config->protocol->run(bus->master, now_us);
    if (!bus->mute)
        return earlier(due_us, bus->scheduler.wake_us);
    end_master(bus);
    bus->carrier->reopen(bus->carrier_context);
    return NEVER;
}

int64_t bus_run(struct bus *bus, int64_t now_us)
{
    bus->event_us = now_us;
    review(bus, now_us);

    int64_t due_us = run_master(bus, now_us);
    struct drop *drop;
    SLIST_FOREACH (drop, &bus->recorded, next_recorded)
        due_us = earlier(due_us, recorder_review(drop->recorder, now_us));
    return earlier(due_us, review(bus, now_us));
}
