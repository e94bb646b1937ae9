/* Allocation that cannot fail: without memory the process aborts, and systemd restarts it. */
#pragma once

#include <stddef.h>

#include "base/macros.h"

void *must_have(void *allocated) __attribute__((returns_nonnull));

/* Zeroed. Release with free(). */
void *must_alloc(size_t count, size_t size) __attribute__((returns_nonnull));

/* Many zeroed allocations that are released together. A zeroed arena is an empty one. */
struct arena {
    struct arena_block *blocks;
};

void *arena_alloc(struct arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
void *arena_copy(struct arena *arena, const void *source, size_t size);
char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2);
void arena_release(struct arena *arena);
