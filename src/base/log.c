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

void log_about(int priority, const char *bus, const char *drop, const char *format, ...)
{
    struct log_entry entry = {.priority = priority};
    va_list arguments;
    int lead = 0;

    if (!current_sink)
        return;
    snprintf(entry.bus, sizeof entry.bus, "%s", bus ? bus : "");
    snprintf(entry.drop, sizeof entry.drop, "%s", drop ? drop : "");
    if (bus || drop)
        lead = snprintf(entry.message, sizeof entry.message, "%.40s: ", drop ? drop : bus);

    va_start(arguments, format);
    vsnprintf(entry.message + lead, sizeof entry.message - (size_t)lead, format, arguments);
    va_end(arguments);
    text_make_printable(entry.message);
    current_sink(&entry);
}

bool log_limit_allows(struct log_limit *limit, int64_t now_us)
{
    const int64_t refilled_us = later(limit->refilled_us, now_us) + LIMIT_INTERVAL_US;

    if (refilled_us - now_us > LIMIT_BURST * LIMIT_INTERVAL_US)
        return false;
    limit->refilled_us = refilled_us;
    return true;
}
