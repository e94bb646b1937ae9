/* Runs a call that may block, such as a name look-up or reading a file, in a thread of its own. */
#pragma once

#include <stddef.h>

/*
 * `work` gets a copy of the `size` bytes at `task`, and may change it. The descriptor that is
 * returned, or -1, yields that copy in one read when the work is done. Close it to lose interest.
 */
int background_start(void (*work)(void *task), const void *task, size_t size);
