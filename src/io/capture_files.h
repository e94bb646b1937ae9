/*
 * Captures on the disk, as docs/recorder.md specifies them: STATE_DIR/captures/DROP/NUMBER.jsonl.
 * All of these block, so none is called from the loop.
 */
#pragma once

#include "base/json.h"
#include "core/capture.h"

#define CAPTURE_VERSION 1
#define CAPTURE_PAGE    200 /* Samples. */

/* Saves all of it or nothing, then removes the oldest. Returns its number, or 0. */
uint32_t capture_files_save(const char *state_dir, const struct capture *capture,
                            int64_t trigger_wall_us, struct error *error);

/* The header of each, oldest first, with its `number`. One that cannot be read has `error`. */
json_t *capture_files_list(const char *state_dir, const char *drop, struct error *error);

/* A list of one header, with a page of `samples`. Number 0 is the newest. NULL on failure. */
json_t *capture_files_load(const char *state_dir, const char *drop, uint32_t number, size_t from,
                           struct error *error);
