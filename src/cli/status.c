/* drivectl status */
#include "cli/status.h"

#include <string.h>

#include "cli/commands.h"

static bool is_set(const json_t *row, const char *key)
{
    return json_is_true(json_object_get(row, key));
}

void status_format_state(const json_t *row, struct cell *cell)
{
    const char *state = is_set(row, "ready") ? "ready" : "stopped";

    if (is_set(row, "running"))
        state = "running";
    if (is_set(row, "faulted"))
        state = "FAULTED";
    if (!is_set(row, "status_valid"))
        state = "-";
    snprintf(cell->text, sizeof cell->text, "%s", state);
}

static void format_percent(const json_t *value, struct cell *cell)
{
    if (json_is_number(value))
        snprintf(cell->text, sizeof cell->text, "%.2f %%", json_number_value(value));
    else
        cell_from_json(value, cell);
}

void status_format_speed(const json_t *row, struct cell *cell)
{
    format_percent(json_object_get(row, "speed"), cell);
}

void status_format_current(const json_t *row, struct cell *cell)
{
    format_percent(json_object_get(row, "current"), cell);
}

void status_format_note(const json_t *row, struct cell *cell)
{
    if (is_set(row, "stop_owed"))
        snprintf(cell->text, sizeof cell->text, "FAIL-SAFE STOP NOT DELIVERED");
    else if (strcmp(json_text_of(row, "failsafe"), "tripped") == 0)
        snprintf(cell->text, sizeof cell->text, "FAIL-SAFE TRIPPED");
    else if (*json_text_of(row, "fault"))
        snprintf(cell->text, sizeof cell->text, "%s", json_text_of(row, "fault"));
    else if (is_set(row, "warning"))
        snprintf(cell->text, sizeof cell->text, "warning");
    else if (is_set(row, "at_current_limit"))
        snprintf(cell->text, sizeof cell->text, "at current limit");
    else
        snprintf(cell->text, sizeof cell->text, "%s", json_text_of(row, "reason"));
}

static void print_overview(const json_t *rows)
{
    static const struct column columns[] = {
        {"DROP", .key = "drop"},
        {"UNIT", .key = "unit", .right_aligned = true},
        {"BUS", .key = "bus"},
        {"LINK", .key = "link"},
        {"STATE", .format = status_format_state},
        {"SPEED", .format = status_format_speed, .right_aligned = true},
        {"CURRENT", .format = status_format_current, .right_aligned = true},
        {"NOTE", .format = status_format_note},
        {0},
    };

    table_print(columns, rows);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);

        if (*json_text_of(row, "caveat"))
            printf("%s: %s\n", json_text_of(row, "drop"), json_text_of(row, "caveat"));
    }
}

static bool is_percentage(const char *key)
{
    return strcmp(key, "reference") == 0 || strcmp(key, "speed") == 0 ||
           strcmp(key, "current") == 0 || strcmp(key, "setpoint") == 0;
}

void status_format_member(const char *key, const json_t *value, struct cell *cell)
{
    if (is_percentage(key))
        format_percent(value, cell);
    else
        cell_from_json(value, cell);
}

static void print_members(json_t *object, int indent)
{
    const char *key;
    json_t *value;
    struct cell cell;

    json_object_foreach (object, key, value) {
        if (json_is_object(value)) {
            printf("%s\n", key);
            print_members(value, indent + 2);
            continue;
        }
        status_format_member(key, value, &cell);
        printf("%*s%-*s %s\n", indent, "", 18 - indent, key, cell.text);
    }
}

static void print_detail(const json_t *rows)
{
    print_members(json_array_get(rows, 0), 0);
}

enum exit_status command_status(const struct invocation *invocation)
{
    json_t *request = json_pack("{ss ss*}", "method", "status", "drop",
                                invocation->count > 0 ? invocation->words[0] : NULL);

    return session_call_and_print(invocation->session, request, invocation->rows,
                                  invocation->count > 0 ? print_detail : print_overview);
}
