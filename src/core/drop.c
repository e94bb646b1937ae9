#include "core/drop.h"

#include <stdlib.h>

#include "base/clock.h"
#include "core/eeprom.h"
#include "core/events.h"
#include "core/master_api.h"
#include "core/recorder.h"

#define BACKOFF_DOUBLINGS_MAX 2 /* Probes come after 1, 2, then every 4 seconds. */

const char *link_state_name(enum link_state link)
{
    static const char *const names[] = {"connecting", "online", "offline"};

    return names[link];
}

const char *drop_counter_name(enum drop_counter counter)
{
    static const char *const names[DROP_COUNTER_COUNT] = {
        "requests", "replies", "timeouts", "bad_frames", "refusals", "writes", "outages",
    };

    return names[counter];
}

void drop_init(struct drop *drop, const struct drop_config *config, struct bus *bus)
{
    *drop = (struct drop){
        .config = config,
        .bus = bus,
        .slots = image_create(config),
        .heard_us = LONG_AGO,
        .probe_gate_us = LONG_AGO,
        .asked_us = LONG_AGO,
        .keepalive_us = LONG_AGO,
        .eeprom_paid_us = eeprom_create_accounts(config),
    };
    supervision_init(drop);
    drop->recorder = recorder_create(drop);
}

void drop_release(struct drop *drop)
{
    supervision_release(drop);
    free(drop->recorder);
    free(drop->slots);
    free(drop->eeprom_paid_us);
}

/* A change that the limit holds back is logged later, so the log's last word ends up true. */
static void log_link(struct drop *drop, int64_t now_us)
{
    if (drop->link == drop->logged_link || drop->link == LINK_CONNECTING ||
        !log_limit_allows(&drop->link_log_limit, now_us))
        return;
    drop->logged_link = drop->link;
    if (drop->link == LINK_ONLINE)
        event_add(EVENT_LINK, LOG_INFO, drop, now_us, "online");
    else
        event_add(EVENT_LINK, LOG_WARNING, drop, now_us, "offline: %s", drop->cause.text);
}

static void set_link(struct drop *drop, enum link_state link, int64_t now_us)
{
    if (drop->link == LINK_ONLINE && link != LINK_ONLINE) {
        drop->counters[COUNTER_OUTAGES]++;
        image_clear(drop->slots, drop->config->params.count);
    }
    if (drop->link != LINK_ONLINE && link == LINK_ONLINE) {
        sweeps_restart(drop, now_us);
        interlock_disarm(drop, "the link was lost");
    }
    if (drop->link != link)
        bus_stir(drop);
    drop->link = link;
    scheduler_note_link(&drop->bus->scheduler, drop);
    log_link(drop, now_us);
}

void drop_await(struct drop *drop, int64_t now_us)
{
    drop->misses = 0;
    drop->probe_us = now_us;
    set_link(drop, LINK_CONNECTING, now_us);
}

void drop_heard(struct drop *drop, int64_t now_us)
{
    drop->counters[COUNTER_REPLIES]++;
    drop->heard_us = now_us;
    drop->misses = 0;
    set_link(drop, LINK_ONLINE, now_us);
}

void drop_lost(struct drop *drop, const char *cause, int64_t now_us)
{
    error_set(&drop->cause, "%s", cause);
    set_link(drop, LINK_OFFLINE, now_us);
}

void drop_missed(struct drop *drop, const char *cause, int64_t now_us)
{
    const uint32_t retries = drop->config->bus->retries;

    if (drop->misses <= retries + BACKOFF_DOUBLINGS_MAX)
        drop->misses++;
    scheduler_note_link(&drop->bus->scheduler, drop);
    drop->probe_us = now_us;
    if (drop->misses > retries)
        drop->probe_us += SECOND_US << (drop->misses - retries - 1);
    if (drop->misses > retries || drop->link == LINK_OFFLINE)
        drop_lost(drop, cause, now_us);
}

bool drop_is_long_gone(const struct drop *drop)
{
    return drop->misses >= drop->config->bus->retries + BACKOFF_DOUBLINGS_MAX;
}

void drop_store(struct drop *drop, size_t index, struct decimal value, int64_t sampled_us)
{
    struct slot *slot = &drop->slots[index];

    slot->value = value;
    slot->sampled_us = sampled_us;
    slot->state = SLOT_READ;
    slot->misses = 0;
    drop->supervision.has_news = true;
    bus_stir(drop);
}

void drop_note_refusal(struct drop *drop, const char *text, int64_t now_us)
{
    error_set(&drop->last_refusal, "%s", text);
    if (log_limit_allows(&drop->refusal_log_limit, now_us))
        log_about(LOG_NOTICE, drop->config->bus->name, drop->config->name, "%s", text);
}
