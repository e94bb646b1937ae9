/*
 * Writes the log to the journal, or to stderr outside systemd. Either can block, so a thread does
 * it. When that falls behind, messages are lost and counted; the loop never waits.
 */
#pragma once

#include "base/error.h"

bool log_writer_start(struct error *error);

/* Gives what is still queued a moment to get out. */
void log_writer_stop(void);
