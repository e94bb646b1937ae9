/* drivectl get, set, speed and params */
#include "cli/commands.h"
#include "cli/table.h"

/* Few enough for a slow line to fetch them within the daemon's timeout. */
#define GET_BATCH 32

static void format_age(const json_t *row, struct cell *cell)
{
    snprintf(cell->text, sizeof cell->text, "%lld ms",
             json_integer_value(json_object_get(row, "age_ms")));
}

static void print_values(const json_t *rows)
{
    static const struct column columns[] = {
        {"ID", .key = "id"},
        {"NAME", .key = "name"},
        {"VALUE", .key = "text"},
        {"AGE", .format = format_age, .right_aligned = true},
        {0},
    };

    table_print(columns, rows);
}

enum exit_status command_get(const struct invocation *invocation)
{
    enum exit_status status = EXIT_DONE;

    for (int first = 1; first < invocation->count && status == EXIT_DONE; first += GET_BATCH) {
        json_t *names = json_array();

        for (int i = first; i < invocation->count && i < first + GET_BATCH; i++)
            json_array_append_new(names, json_string(invocation->words[i]));
        status = session_call(
            invocation->session,
            json_pack("{ss ss so}", "method", "get", "drop", invocation->words[0], "params", names),
            invocation->rows);
    }
    if (status == EXIT_DONE)
        session_print(invocation->session, invocation->rows, print_values);
    return status;
}

static void print_confirmation(const json_t *rows)
{
    const json_t *row = json_array_get(rows, 0);

    printf("%s: %s set to %s\n", json_text_of(row, "drop"), json_text_of(row, "name"),
           json_text_of(row, "text"));
}

enum exit_status command_set(const struct invocation *invocation)
{
    json_t *request = json_pack("{ss ss ss ss sb}", "method", "set", "drop", invocation->words[0],
                                "param", invocation->words[1], "value", invocation->words[2],
                                "force", invocation_option(invocation, "--force") != NULL);

    return session_call_and_print(invocation->session, request, invocation->rows,
                                  print_confirmation);
}

enum exit_status command_speed(const struct invocation *invocation)
{
    json_t *request = json_pack("{ss ss ss}", "method", "speed", "drop", invocation->words[0],
                                "percent", invocation->words[1]);

    return session_call_and_print(invocation->session, request, invocation->rows,
                                  print_confirmation);
}

static void format_word_address(const json_t *row, struct cell *cell)
{
    cell_from_json(json_object_get(json_object_get(row, "modbus"), "word"), cell);
}

static void format_float_address(const json_t *row, struct cell *cell)
{
    cell_from_json(json_object_get(json_object_get(row, "modbus"), "float32"), cell);
}

static void format_int32_address(const json_t *row, struct cell *cell)
{
    cell_from_json(json_object_get(json_object_get(row, "modbus"), "int32"), cell);
}

static void format_limits(const json_t *row, struct cell *cell)
{
    struct cell min;
    struct cell max;

    if (!json_is_number(json_object_get(row, "min")) &&
        !json_is_number(json_object_get(row, "max")))
        return;
    cell_from_json(json_object_get(row, "min"), &min);
    cell_from_json(json_object_get(row, "max"), &max);
    snprintf(cell->text, sizeof cell->text, "%.32s to %.32s", min.text, max.text);
}

static void print_params(const json_t *rows)
{
    static const struct column columns[] = {
        {"ID", .key = "id"},
        {"NAME", .key = "name"},
        {"TYPE", .key = "type"},
        {"RW", .key = "access"},
        {"UNIT", .key = "unit"},
        {"DEC", .key = "decimals", .right_aligned = true},
        {"WORD", .format = format_word_address, .right_aligned = true},
        {"FLOAT", .format = format_float_address},
        {"INT32", .format = format_int32_address},
        {"LIMITS", .format = format_limits},
        {0},
    };

    table_print(columns, rows);
}

enum exit_status command_params(const struct invocation *invocation)
{
    const char *pattern = invocation->count > 1 ? invocation->words[1] : NULL;
    json_t *request = json_pack("{ss ss ss*}", "method", "params", "drop", invocation->words[0],
                                "pattern", pattern);
    const enum exit_status status = session_call(invocation->session, request, invocation->rows);

    if (status != EXIT_DONE)
        return status;
    if (pattern && json_array_size(invocation->rows) == 0)
        return session_fail(invocation->session, EXIT_BAD_INPUT, "no parameter matches \"%s\"",
                            pattern);
    session_print(invocation->session, invocation->rows, print_params);
    return EXIT_DONE;
}
