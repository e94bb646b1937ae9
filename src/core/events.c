#include "core/events.h"

#include <stdarg.h>
#include <stdio.h>

#include "core/drop.h"

static struct event events[EVENTS_KEPT];
static uint64_t newest;

void event_add(enum event_kind kind, int priority, const struct drop *drop, int64_t now_us,
               const char *format, ...)
{
    static const char *const names[] = {"link",  "fault",  "alarm",   "failsafe",
                                        "audit", "reload", "recorder"};
    struct event *event = &events[++newest % EVENTS_KEPT];
    va_list arguments;

    *event = (struct event){newest, now_us, {.priority = priority, .event = names[kind]}};
    va_start(arguments, format);
    log_compose(&event->entry, drop ? drop->config->bus->name : NULL,
                drop ? drop->config->name : NULL, format, arguments);
    va_end(arguments);
    log_write(&event->entry);
}

const struct event *event_after(uint64_t after)
{
    if (after >= newest)
        return NULL;
    return &events[(newest - after > EVENTS_KEPT ? newest - EVENTS_KEPT + 1 : after + 1) %
                   EVENTS_KEPT];
}
