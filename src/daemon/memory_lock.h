/* Keeps the process in RAM, so that paging cannot make a poll late. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

/* Call it before any thread is started. */
bool memory_lock(struct error *error);
