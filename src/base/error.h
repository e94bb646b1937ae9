/* The cause of a failure, in words for the user. */
#pragma once

#include <stdbool.h>

#include "base/macros.h"

struct error {
    char text[256];
};

/* Always returns false, so that a failing function can end with `return error_set(...)`. */
bool error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2);
