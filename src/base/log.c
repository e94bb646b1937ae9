#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/text.h"

#define LIMIT_BURST       10
#define LIMIT_INTERVAL_US (60 * SECOND_US)

static log_sink *current_sink;

void log_set_sink(log_sink *sink)
{
    current_sink = sink;
}

void log_compose(struct log_entry *entry, const char *bus, const char *drop, const char *format,
                 va_list arguments)
{
    int lead = 0;

    snprintf(entry->bus, sizeof entry->bus, "%s", bus ? bus : "");
    snprintf(entry->drop, sizeof entry->drop, "%s", drop ? drop : "");
    if (bus || drop)
        lead = snprintf(entry->message, sizeof entry->message, "%.40s: ", drop ? drop : bus);
    vsnprintf(entry->message + lead, sizeof entry->message - (size_t)lead, format, arguments);
    text_make_printable(entry->message);
}

void log_write(const struct log_entry *entry)
{
    if (current_sink)
        current_sink(entry);
}

void log_about(int priority, const char *bus, const char *drop, const char *format, ...)
{
    struct log_entry entry = {.priority = priority};
    va_list arguments;

    va_start(arguments, format);
    log_compose(&entry, bus, drop, format, arguments);
    va_end(arguments);
    log_write(&entry);
}

bool log_limit_allows(struct log_limit *limit, int64_t now_us)
{
    const int64_t refilled_us = later(limit->refilled_us, now_us) + LIMIT_INTERVAL_US;

    if (refilled_us - now_us > LIMIT_BURST * LIMIT_INTERVAL_US)
        return false;
    limit->refilled_us = refilled_us;
    return true;
}
