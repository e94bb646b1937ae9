/* Calls for commands that go on for long: a failure is theirs to show, and need not end them. */
#pragma once

#include "cli/session.h"

/* Starts zeroed, but for the first two. */
struct feed {
    const char *socket_path;
    int timeout_s;
    struct line_client client;
    struct error failure; /* Of the latest call. */
};

/* Takes `request`, and replaces the contents of `rows`: after a failure there are none. */
enum exit_status feed_call(struct feed *feed, json_t *request, json_t *rows);
void feed_close(struct feed *feed);
