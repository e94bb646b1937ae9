/* Watches over one drop: its faults and alarms, its fail-safe, and the daemon's own stops. */
#pragma once

#include "base/log.h"
#include "config/config.h"

struct drop;
struct request;

struct failsafe {
    bool armed;
    bool tripped;
    uint16_t heartbeat;
    int64_t changed_us;
};

struct supervision {
    struct request *request; /* For its own writes. NULL unless the drop is writable. */
    char why[64];            /* Stands for the client in them. */
    bool has_news;           /* Something that the common block shows has been read. */
    bool faulted;
    bool fault_needs_stop; /* None has reached the drive since the fault, or since the link. */
    uint16_t fault_code;
    bool alarmed;
    uint16_t alarm_code;
    bool was_running;
    int64_t started_us;
    int64_t stopped_us; /* By the stop command; */
    int64_t lowered_us; /* by that, or by a write that lowers a run bit. */
    int64_t reset_us;
    enum command command; /* The last one accepted. */

    struct failsafe failsafe;
    bool stop_owed; /* The fail-safe's stop has not reached the drive yet. */
    int64_t stop_retry_us;
    struct log_limit owed_log_limit;
};

void supervision_init(struct drop *drop);
void supervision_release(struct drop *drop);

/* For a drop that a reload has made anew: a fail-safe stays armed, tripped, or owed. */
void supervision_inherit(struct drop *drop, const struct drop *predecessor);

/* Returns when to be called again. Whatever could bring that forward must call bus_stir. */
int64_t supervision_review(struct drop *drop, int64_t now_us);

void supervision_note_heartbeat(struct drop *drop, uint16_t heartbeat, int64_t now_us);
void supervision_note_start(struct drop *drop, int64_t now_us);
void supervision_note_stop(struct drop *drop, bool is_command, int64_t now_us);
void supervision_reset_failsafe(struct drop *drop, const char *who, int64_t now_us);

/* Whether the drive has taken such a stop, lately or to lasting effect, and no start since. */
bool supervision_stop_is_repeat(const struct drop *drop, bool is_command, int64_t now_us);

/* Disarms everyone and sends the drop's stop, if it has one, on the daemon's own account. */
void supervision_stop(struct drop *drop, const char *why, int64_t now_us);
