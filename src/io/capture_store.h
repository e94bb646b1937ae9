/* Saves and fetches captures in the background, one job at a time and in order. */
#pragma once

#include "base/json.h"
#include "base/loop.h"
#include "core/capture.h"

struct capture_store;

struct capture_query {
    char drop[NAME_LENGTH_MAX + 1];
    bool wants_list;
    uint32_t number; /* Otherwise as for capture_files_load. */
    size_t from;
};

struct capture_store *capture_store_open(struct loop *loop, const char *state_dir);
void capture_store_move(struct capture_store *store, const char *state_dir);

/* Once the loop has ended. It waits a few seconds, at most, for what is still to be saved. */
void capture_store_close(struct capture_store *store);

/* A capture_sink. If the disk is too far behind, the capture is lost, and that is logged. */
void capture_store_save(void *context, struct capture *capture);

/* Why the latest capture was lost, or NULL if it was not. */
const char *capture_store_failure(const struct capture_store *store);

/* Returns a ticket, or 0 if the disk is too far behind. The answer need never be collected. */
uint64_t capture_store_ask(struct capture_store *store, const struct capture_query *query);

/* False until the answer is there. Then the caller owns `rows`, or they are NULL for a failure. */
bool capture_store_collect(struct capture_store *store, uint64_t ticket, json_t **rows,
                           struct error *error);
