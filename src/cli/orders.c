/* drivectl start, stop, reset and reload */
#include "base/usage.h"
#include "cli/commands.h"

/* Every drop's outcome is shown. The exit status is that of the first failure. */
static enum exit_status command_drops(const struct invocation *invocation, const char *method,
                                      const char *done)
{
    json_t *names = json_array();
    const json_t *row;
    size_t i;

    for (int word = 0; word < invocation->count; word++)
        json_array_append_new(names, json_string(invocation->words[word]));

    enum exit_status status =
        session_call(invocation->session, json_pack("{ss so}", "method", method, "drops", names),
                     invocation->rows);
    json_array_foreach (invocation->rows, i, row) {
        const bool ok = json_is_true(json_object_get(row, "ok"));

        if (invocation->session->json)
            json_print_line(row);
        else if (ok)
            printf("%s: %s\n", json_text_of(row, "drop"), done);
        if (!ok)
            complain(EXIT_REFUSED, "%s: %s", json_text_of(row, "drop"), json_text_of(row, "error"));
        if (!ok && status == EXIT_DONE)
            status = session_status_of(row);
    }
    return status;
}

enum exit_status command_start(const struct invocation *invocation)
{
    return command_drops(invocation, "start", "the drive has taken the start");
}

enum exit_status command_stop(const struct invocation *invocation)
{
    return command_drops(invocation, "stop", "the drive has taken the stop");
}

enum exit_status command_reset(const struct invocation *invocation)
{
    return command_drops(invocation, "reset", "reset done");
}

static void print_message(const json_t *rows)
{
    puts(json_text_of(json_array_get(rows, 0), "message"));
}

enum exit_status command_reload(const struct invocation *invocation)
{
    return session_call_and_print(invocation->session, json_pack("{ss}", "method", "reload"),
                                  invocation->rows, print_message);
}
