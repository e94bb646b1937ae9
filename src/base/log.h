/* Log messages. The program chooses where they go; until it does, they are discarded. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <syslog.h>

#include "base/macros.h"

struct log_entry {
    int priority;      /* LOG_ERR, LOG_WARNING, ... */
    const char *event; /* The kind, if it is an event; or NULL. */
    char bus[40];      /* Empty where the message is not about one. */
    char drop[40];
    char message[480];
};

typedef void log_sink(const struct log_entry *entry);

void log_set_sink(log_sink *sink);

/* `bus` and `drop` may be NULL. The message is made printable and led by the narrower of them. */
void log_about(int priority, const char *bus, const char *drop, const char *format, ...)
    PRINTF_LIKE(4);

/* The two halves of log_about. */
void log_compose(struct log_entry *entry, const char *bus, const char *drop, const char *format,
                 va_list arguments) __attribute__((format(printf, 4, 0)));
void log_write(const struct log_entry *entry);

#define log_message(priority, ...) log_about(priority, NULL, NULL, __VA_ARGS__)

/* Holds one source of messages to a burst of ten, then one a minute. Starts zeroed. */
struct log_limit {
    int64_t refilled_us;
};

bool log_limit_allows(struct log_limit *limit, int64_t now_us);
