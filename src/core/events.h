/* What happened, in words: logged, and kept for clients in one list for the process. */
#pragma once

#include "base/log.h"

#define EVENTS_KEPT 1024

enum event_kind {
    EVENT_LINK,
    EVENT_FAULT,
    EVENT_ALARM,
    EVENT_FAILSAFE,
    EVENT_AUDIT,
    EVENT_RELOAD,
    EVENT_RECORDER,
};

struct event {
    uint64_t sequence; /* From 1. */
    int64_t time_us;
    struct log_entry entry;
};

struct drop;

/* `drop` may be NULL. */
void event_add(enum event_kind kind, int priority, const struct drop *drop, int64_t now_us,
               const char *format, ...) PRINTF_LIKE(5);

/* The oldest that is still kept with a sequence above `after`, or NULL. */
const struct event *event_after(uint64_t after);
