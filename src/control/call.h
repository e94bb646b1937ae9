/* One call on the control socket, as its method sees it. */
#pragma once

#include "base/json.h"
#include "control/target.h"
#include "core/plant.h"
#include "io/line_server.h"

/* Every call ends in exactly one call_succeed or call_fail. */
struct call {
    const struct plant *plant;
    const struct control_config *config;
    struct line_peer *peer;
    json_t *message;
    struct request request;
    const struct label *bits[REQUEST_ITEMS_MAX]; /* For each item, if it is one named bit. */
};

enum call_error {
    CALL_BAD_REQUEST,
    CALL_NOT_PERMITTED,
    CALL_REFUSED,
    CALL_BUSY,
    CALL_NO_ANSWER,
};

/* Takes the array. */
void call_succeed(struct call *call, json_t *rows);
void call_fail(struct call *call, enum call_error error, const char *format, ...) PRINTF_LIKE(3);

/* Fails the call with what its request came to. */
void call_fail_as_request(struct call *call);

/* Fails the call itself when it returns NULL. */
struct drop *call_drop(struct call *call);

/* For the drop and the kind of the call's request. Its `param` is NULL once it has failed. */
struct target call_target(struct call *call, const json_t *name);

/* Submits the call's request, whose kind, drop and items are set. `done` is always called. */
void call_submit(struct call *call, void (*done)(struct request *request, int64_t now_us),
                 int64_t patience_us, int64_t now_us);
