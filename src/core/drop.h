/* One drive on a bus: its image, and the state of the link to it. */
#pragma once

#include <sys/queue.h>

#include "base/log.h"
#include "core/audit.h"
#include "core/image.h"
#include "core/supervision.h"

/* The numbers are those of the common block. */
enum link_state {
    LINK_CONNECTING,
    LINK_ONLINE,
    LINK_OFFLINE,
};

/* In the order of their registers. */
enum drop_counter {
    COUNTER_REQUESTS,
    COUNTER_REPLIES,
    COUNTER_TIMEOUTS,
    COUNTER_BAD_FRAMES,
    COUNTER_REFUSALS,
    COUNTER_WRITES,
    COUNTER_OUTAGES,
    DROP_COUNTER_COUNT,
};

struct drop {
    const struct drop_config *config;
    struct bus *bus;
    struct slot *slots;   /* Parallel to config->params. */
    struct sweep *sweeps; /* The first of its own. */

    enum link_state link;
    struct error cause; /* Of the latest failure. */
    int64_t heard_us;
    uint32_t misses; /* Failed exchanges since it was last heard. */
    int64_t probe_us;
    int64_t probe_gate_us;   /* Its share of a bus that others are using allows none before this. */
    uint32_t probe_choice;   /* Which of its vital parameters probes read. */
    int64_t asked_us;        /* When a client last read from it. */
    uint32_t writing;        /* Jobs under way. */
    int64_t keepalive_us;    /* When the latest toggle was begun. */
    int64_t *eeprom_paid_us; /* For each parameter; NULL if none is in EEPROM. */
    uint32_t counters[DROP_COUNTER_COUNT];
    struct error last_refusal;

    /* A master that overlaps its drops' exchanges, or has no reads, says here what to hold back. */
    bool holds_reads;
    bool holds_writes;
    bool takes_stops_at_once; /* Even while another write is under way. */

    struct interlock interlock;
    struct supervision supervision;
    struct audit audit;
    struct recorder *recorder; /* NULL if it has none. */
    bool is_stirred;
    SLIST_ENTRY(drop) next_stirred;
    SLIST_ENTRY(drop) next_recorded;

    enum link_state logged_link;
    struct log_limit link_log_limit;
    struct log_limit refusal_log_limit;
};

const char *link_state_name(enum link_state link);
const char *drop_counter_name(enum drop_counter counter);

void drop_init(struct drop *drop, const struct drop_config *config, struct bus *bus);
void drop_release(struct drop *drop);

static inline const struct param *drop_param(const struct drop *drop, size_t index)
{
    return drop->config->params.items[index];
}

/* Only a sound drop is given ordinary work. The others are probed until they answer. */
static inline bool drop_is_sound(const struct drop *drop)
{
    return drop->link == LINK_ONLINE && drop->misses == 0;
}

/* The port has opened, and nothing is known of the drive. */
void drop_await(struct drop *drop, int64_t now_us);

/* An exchange failed. When the retries are used up, the drop is lost. */
void drop_missed(struct drop *drop, const char *cause, int64_t now_us);

/* Whether one more miss would bring the longest back-off. */
bool drop_is_long_gone(const struct drop *drop);

/* Kept for the status and logged, because a Modbus exception cannot carry words. */
void drop_note_refusal(struct drop *drop, const char *text, int64_t now_us);
