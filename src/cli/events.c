/* drivectl events */
#include <time.h>

#include "base/usage.h"
#include "cli/commands.h"

static void print_events(const json_t *rows)
{
    const json_t *row;
    size_t i;

    json_array_foreach (rows, i, row) {
        struct tm parts = {0};
        const char *fraction = strptime(json_text_of(row, "time"), "%FT%T", &parts);
        char local[32];

        localtime_r(&(time_t){timegm(&parts)}, &parts);
        strftime(local, sizeof local, "%F %T", &parts);
        printf("%s%.4s  %-8s  %s\n", local, fraction ? fraction : "", json_text_of(row, "kind"),
               json_text_of(row, "message"));
    }
}

static json_int_t sequence_at(const json_t *rows, size_t index)
{
    return json_integer_value(json_object_get(json_array_get(rows, index), "sequence"));
}

enum exit_status command_events(const struct invocation *invocation)
{
    const bool follows = invocation_option(invocation, "--follow") != NULL;
    json_t *rows = invocation->rows;

    for (json_int_t after = 0;; json_array_clear(rows)) {
        json_t *request =
            json_pack("{ss sI sb}", "method", "events", "after", after, "wait", follows);
        const enum exit_status status = session_call(invocation->session, request, rows);

        if (status != EXIT_DONE || (json_array_size(rows) == 0 && !follows))
            return status;
        if (json_array_size(rows) == 0)
            continue;
        if (after > 0 && sequence_at(rows, 0) > after + 1)
            complain(EXIT_DONE, "%lld events were missed; the log has them",
                     sequence_at(rows, 0) - after - 1);
        after = sequence_at(rows, json_array_size(rows) - 1);
        session_print(invocation->session, rows, print_events);
        if (fflush(stdout) != 0)
            return EXIT_DONE; /* finish_output reports it. */
    }
}
