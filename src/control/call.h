/* One call on the control socket, as its method sees it. */
#pragma once

#include "base/json.h"
#include "control/reload_status.h"
#include "control/rights.h"
#include "control/target.h"
#include "core/plant.h"
#include "io/line_server.h"

/* One drop of a command that names several. */
struct batch_entry {
    struct call *call;
    const char *name;
    struct request request;
};

/* Every call ends in exactly one call_succeed or call_fail. */
struct call {
    struct loop *loop;
    const struct plant *plant;
    const struct control_config *config; /* Valid only until the method first returns. */
    struct reload_status *reload;
    struct capture_store *captures;
    struct line_peer *peer;
    struct credentials credentials;
    bool may_command;

    json_t *message;
    int64_t began_us;
    struct request request;
    const struct label *bits[REQUEST_ITEMS_MAX]; /* For each item, if it is one named bit. */
    struct batch_entry *batch;
    size_t batch_count;
    uint64_t capture_ticket;
    struct timer timer;
    void (*look_again)(struct call *call, int64_t now_us);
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

/* A result of many rows. Each becomes text at once, since as a tree they would take megabytes. */
struct long_reply {
    FILE *stream;
    char *text;
    size_t length;
    const char *separator;
};

void long_reply_begin(struct long_reply *rows);
void long_reply_add(struct long_reply *rows, json_t *row);
void call_succeed_at_length(struct call *call, struct long_reply *rows);

/* Fails the call with what its request came to. */
void call_fail_as_request(struct call *call);

/* Fails the call itself when it returns NULL. */
struct drop *call_drop(struct call *call);

/* For the drop and the kind of the call's request. Its `param` is NULL once it has failed. */
struct target call_target(struct call *call, const json_t *name);

/* Submits the call's request, whose kind, drop and items are set. `done` is always called. */
void call_submit(struct call *call, void (*done)(struct request *request, int64_t now_us),
                 int64_t patience_us, int64_t now_us);

/* Gives a request the caller's name, right and deadline. */
void call_prepare(const struct call *call, struct request *request, int64_t patience_us,
                  int64_t now_us);

/* Empties the call's request, and sets its drop. Fails the call itself when it returns false. */
bool call_begin_request(struct call *call, enum request_kind kind);

/* A JSON number, or text as for param_parse_value. */
bool call_parse_value(const struct param *param, const json_t *given, struct decimal *value,
                      struct error *error);

const char *call_result_code(enum result result);

/* For a method that waits for something which has no callback. */
void call_look_again(struct call *call, void (*look)(struct call *call, int64_t now_us),
                     int64_t due_us);

/* The peer has gone. */
void call_abandon(struct call *call, int64_t now_us);
