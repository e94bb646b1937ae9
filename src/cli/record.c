/* drivectl record and plot */
#include <string.h>

#include "base/text.h"
#include "base/usage.h"
#include "base/wall_time.h"
#include "cli/capture_view.h"
#include "cli/commands.h"
#include "cli/table.h"

static void format_channels(const json_t *row, struct cell *cell)
{
    const json_t *channels = json_object_get(row, "channels");

    for (size_t i = 0, used = 0; i < json_array_size(channels); i++, used = strlen(cell->text))
        snprintf(cell->text + used, sizeof cell->text - used, "%s%s", i ? " " : "",
                 json_string_value(json_array_get(channels, i)));
}

static void print_recorders(const json_t *rows)
{
    static const struct column columns[] = {
        {"DROP", "drop"},
        {"STATE", "state"},
        {"TRIGGER", "trigger"},
        {"EVERY MS", "every_ms", .right_aligned = true},
        {"SAMPLES", "samples", .right_aligned = true},
        {"CHANNELS", .format = format_channels},
        {0},
    };
    const char *failure = json_text_of(json_array_get(rows, 0), "disk_failure");

    if (json_array_size(rows) == 0)
        puts("no drop has a recorder; give one recorder = {}; and reload");
    else
        table_print(columns, rows);
    if (*failure)
        complain(EXIT_DONE, "%s", failure);
}

static void format_time(const json_t *row, struct cell *cell)
{
    const json_t *time_us = json_object_get(row, "time_us");

    snprintf(cell->text, sizeof cell->text, "%s",
             time_us ? wall_format_local(json_integer_value(time_us), "%F %T").text : "-");
}

static void format_cause(const json_t *row, struct cell *cell)
{
    snprintf(cell->text, sizeof cell->text, "%s%s%s", json_text_of(row, "error"),
             json_text_of(row, "cause"),
             json_is_true(json_object_get(row, "cut_short")) ? " (cut short)" : "");
}

static void print_captures(const json_t *rows)
{
    static const struct column columns[] = {
        {"NUMBER", "number", .right_aligned = true},
        {"TIME", .format = format_time},
        {"SAMPLES", "count", .right_aligned = true},
        {"CAUSE", .format = format_cause},
        {0},
    };

    if (json_array_size(rows) == 0)
        puts("no captures yet");
    else
        table_print(columns, rows);
}

/* By its number, so that a newer capture cannot slip in between the pages. */
static enum exit_status fetch_other_pages(struct session *session, const char *drop,
                                          json_t *capture)
{
    const size_t count = (size_t)json_integer_value(json_object_get(capture, "count"));
    json_t *samples = json_object_get(capture, "samples");
    enum exit_status status = EXIT_DONE;

    while (status == EXIT_DONE && json_array_size(samples) < count) {
        json_t *request = json_pack("{ss ss sO sI}", "method", "capture", "drop", drop, "number",
                                    json_object_get(capture, "number"), "from",
                                    (json_int_t)json_array_size(samples));
        json_t *rows = json_array();

        status = session_call(session, request, rows);

        json_t *page = json_object_get(json_array_get(rows, 0), "samples");
        if (status == EXIT_DONE && json_array_size(page) == 0)
            status = session_fail(session, EXIT_REFUSED, "the capture changed while it was read");
        json_array_extend(samples, page);
        json_decref(rows);
    }
    return status;
}

/* `words` are a drop and perhaps a number. Nothing is printed unless all has been read. */
static enum exit_status print_capture(const struct invocation *invocation, char **words, int count,
                                      void (*print)(const json_t *rows))
{
    struct session *session = invocation->session;
    uint32_t number = 0;

    if (count > 1 && (!text_to_uint(words[1], 10, INT32_MAX, &number) || number == 0))
        return session_fail(session, EXIT_BAD_INPUT, "\"%s\" is not a capture's number", words[1]);

    json_t *request = json_pack("{ss ss so*}", "method", "capture", "drop", words[0], "number",
                                number ? json_integer(number) : NULL);
    enum exit_status status = session_call(session, request, invocation->rows);
    if (status == EXIT_DONE)
        status = fetch_other_pages(session, words[0], json_array_get(invocation->rows, 0));
    if (status == EXIT_DONE)
        session_print(session, invocation->rows, print);
    return status;
}

static enum exit_status run_list(const struct invocation *invocation)
{
    if (invocation->count < 2)
        return session_call_and_print(invocation->session, json_pack("{ss}", "method", "recorders"),
                                      invocation->rows, print_recorders);

    json_t *request = json_pack("{ss ss}", "method", "captures", "drop", invocation->words[1]);
    return session_call_and_print(invocation->session, request, invocation->rows, print_captures);
}

static enum exit_status run_action(const struct invocation *invocation)
{
    json_t *request = json_pack("{ss ss ss}", "method", "record", "action", invocation->words[0],
                                "drop", invocation->words[1]);

    return session_call_and_print(invocation->session, request, invocation->rows, print_recorders);
}

static enum exit_status run_export(const struct invocation *invocation)
{
    return print_capture(invocation, invocation->words + 1, invocation->count - 1,
                         capture_print_csv);
}

static const struct action {
    const char *name;
    const char *synopsis;
    enum exit_status (*run)(const struct invocation *invocation);
    int least_words;
    int most_words;
} actions[] = {
    {"list", "[DROP]", run_list, 1, 2},
    {"arm", "DROP", run_action, 2, 2},
    {"disarm", "DROP", run_action, 2, 2},
    {"trigger", "DROP", run_action, 2, 2},
    {"export", "DROP [NUMBER]", run_export, 2, 3},
};

enum exit_status command_record(const struct invocation *invocation)
{
    if (invocation->count == 0)
        return run_list(invocation);

    struct suggestion suggestion = {.typed = invocation->words[0]};
    for (const struct action *action = actions; action < actions + COUNT_OF(actions); action++) {
        suggestion_offer(&suggestion, action->name);
        if (strcmp(action->name, suggestion.typed) != 0)
            continue;
        if (invocation->count >= action->least_words && invocation->count <= action->most_words)
            return action->run(invocation);
        return session_fail(invocation->session, EXIT_BAD_INPUT, "usage: drivectl record %s %s",
                            action->name, action->synopsis);
    }
    return session_fail(invocation->session, EXIT_BAD_INPUT,
                        "record takes list, arm, disarm, trigger or export, not \"%s\"%s",
                        suggestion.typed, suggestion_phrase(&suggestion));
}

enum exit_status command_plot(const struct invocation *invocation)
{
    return print_capture(invocation, invocation->words, invocation->count, capture_print_svg);
}
