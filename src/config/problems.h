/* What is wrong with a user's files, and where. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>

#include "base/memory.h"

#define PROBLEMS_KEPT_MAX 20

struct origin {
    const char *file;
    unsigned line; /* 0 for the file as a whole. */
};

struct problem {
    struct origin origin;
    const char *message;
};

/* Starts zeroed. Its texts are printable, and its own. */
struct problems {
    struct problem kept[PROBLEMS_KEPT_MAX];
    size_t kept_count;
    size_t total;
    struct arena arena;
};

/* Both return false. */
bool problems_add(struct problems *problems, struct origin origin, const char *format, ...)
    PRINTF_LIKE(3);
bool problems_add_list(struct problems *problems, struct origin origin, const char *format,
                       va_list arguments) __attribute__((format(printf, 3, 0)));

/* "FILE:LINE: message". Lives as long as `problems`. */
const char *problems_describe(struct problems *problems, size_t index);

void problems_release(struct problems *problems);
