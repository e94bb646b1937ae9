/*
 * A pass over a file before libconfig 1.5 sees it. That library wraps large integers, drops the
 * rest of a file after an unclosed comment or quote, exits the process on a bad @include, and calls
 * all else "syntax error". This pass mends what is harmless and names the cause of the rest.
 */
#pragma once

#include "config/problems.h"

#define INCLUDE_DEPTH_MAX 8
#define NESTING_MAX       16

struct prescanned {
    char *text;             /* Without comments; includes are spliced in. */
    struct origin *origins; /* One for each line of the text. */
    size_t line_count;
    struct arena file_names;
};

/* Release the result whether or not it succeeds. */
bool prescan_file(const char *path, struct prescanned *result, struct problems *problems);
void prescan_release(struct prescanned *result);

/* `path` as it is if absolute; otherwise taken from the directory of `file`. */
const char *path_beside(struct arena *arena, const char *file, const char *path);
