#include "cli/session.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/usage.h"

/* Longer than the daemon can be configured to wait for a drive. */
#define DAEMON_TIMEOUT_S 70

/* An exit status that has two codes is reported by the first. */
static const struct {
    const char *code;
    enum exit_status status;
} failures[] = {
    {"refused", EXIT_REFUSED},         {"busy", EXIT_REFUSED},
    {"bad_request", EXIT_BAD_INPUT},   {"no_answer", EXIT_NO_ANSWER},
    {"unreachable", EXIT_UNREACHABLE}, {"not_permitted", EXIT_NOT_PERMITTED},
};

enum exit_status session_status_of(const json_t *failure)
{
    for (size_t i = 0; i < COUNT_OF(failures); i++) {
        if (strcmp(failures[i].code, json_text_of(failure, "code")) == 0)
            return failures[i].status;
    }
    return EXIT_REFUSED;
}

static enum exit_status report(const struct session *session, const json_t *failure)
{
    if (session->held_failure) {
        *session->held_failure = json_deep_copy(failure);
        return session_status_of(failure);
    }
    if (session->json)
        json_print_line(failure);
    return complain(session_status_of(failure), "%s", json_text_of(failure, "error"));
}

enum exit_status session_fail(const struct session *session, enum exit_status status,
                              const char *format, ...)
{
    char text[512];
    va_list arguments;
    size_t i = 0;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    while (i + 1 < COUNT_OF(failures) && failures[i].status != status)
        i++;

    json_t *failure = json_pack("{sb ss so}", "ok", false, "code", failures[i].code, "error",
                                json_printable(text));
    report(session, failure);
    json_decref(failure);
    return status;
}

static enum exit_status exchange(struct session *session, const char *line, json_t **answer)
{
    struct error error;

    if (!session->client.stream) {
        const enum exit_status status =
            line_client_open(&session->client, session->socket_path, DAEMON_TIMEOUT_S, &error);

        if (status != EXIT_DONE)
            return session_fail(session, status, "%s", error.text);
    }
    if (!line_client_ask(&session->client, line, &error))
        return session_fail(session, EXIT_UNREACHABLE, "%s", error.text);
    *answer = json_loads(session->client.reply, 0, NULL);
    if (!json_is_boolean(json_object_get(*answer, "ok")))
        return session_fail(session, EXIT_UNREACHABLE, "%s is not drivemasterd's socket",
                            session->socket_path);
    return json_is_true(json_object_get(*answer, "ok")) ? EXIT_DONE : report(session, *answer);
}

enum exit_status session_call(struct session *session, json_t *request, json_t *rows)
{
    char *line = must_have(json_dumps(request, JSON_LINE));
    json_t *answer = NULL;
    const enum exit_status status = exchange(session, line, &answer);

    if (status == EXIT_DONE)
        json_array_extend(rows, json_object_get(answer, "result"));
    json_decref(answer);
    json_decref(request);
    free(line);
    return status;
}

enum exit_status session_try(struct session *session, json_t *request, json_t *rows,
                             json_t **failure)
{
    *failure = NULL;
    session->held_failure = failure;

    const enum exit_status status = session_call(session, request, rows);
    session->held_failure = NULL;
    return status;
}

void session_print(const struct session *session, const json_t *rows,
                   void (*print_for_people)(const json_t *rows))
{
    if (!session->json) {
        print_for_people(rows);
        return;
    }
    for (size_t i = 0; i < json_array_size(rows); i++)
        json_print_line(json_array_get(rows, i));
}

enum exit_status session_call_and_print(struct session *session, json_t *request, json_t *rows,
                                        void (*print_for_people)(const json_t *rows))
{
    const enum exit_status status = session_call(session, request, rows);

    if (status == EXIT_DONE)
        session_print(session, rows, print_for_people);
    return status;
}
