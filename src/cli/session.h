/* drivectl's conversation with the daemon. */
#pragma once

#include "base/json.h"
#include "io/line_client.h"

struct session {
    const char *socket_path;
    bool json;
    json_t **held_failure;     /* While it is set, a failure goes there and is not reported. */
    struct line_client client; /* Connected by the first call. */
};

/* Takes `request`. Appends the answer's rows to `rows`, or reports the failure to the user. */
enum exit_status session_call(struct session *session, json_t *request, json_t *rows);

/* The same, but a failure is left in `failure`, to be released, for the caller to judge. */
enum exit_status session_try(struct session *session, json_t *request, json_t *rows,
                             json_t **failure);

/* By the `code` of a failed answer or row. */
enum exit_status session_status_of(const json_t *failure);

/* On stderr; with --json, on stdout as well. Returns `status`. */
enum exit_status session_fail(const struct session *session, enum exit_status status,
                              const char *format, ...) PRINTF_LIKE(3);

/* Prints the rows as JSON lines, or through `print_for_people`. */
void session_print(const struct session *session, const json_t *rows,
                   void (*print_for_people)(const json_t *rows));

/* Both of those, for a command that is one call. */
enum exit_status session_call_and_print(struct session *session, json_t *request, json_t *rows,
                                        void (*print_for_people)(const json_t *rows));
