#include "config/bindings.h"

#include <string.h>

#include "base/text.h"
#include "config/param_reader.h"

/* The status flags, the quantities and the commands, each in the order of its enum. */
static const struct setting binding_settings[] = {
    {NESTED("ready")},      {NESTED("running")},
    {NESTED("faulted")},    {NESTED("warning")},
    {NESTED("reverse")},    {NESTED("at_current_limit")},
    {NESTED("reference")},  {NESTED("speed")},
    {NESTED("current")},    {NESTED("setpoint")},
    {NESTED("fault_code")}, {NESTED("alarm_code")},
    {NESTED("start")},      {NESTED("stop")},
    {NESTED("reset")},      {0},
};

static const struct setting quantity_settings[] = {
    {NESTED("param"), .required = true},
    {NESTED("full_scale")},
    {0},
};

const char *status_flag_name(enum status_flag flag)
{
    return binding_settings[flag].key;
}

const char *quantity_name(enum quantity_kind kind)
{
    return binding_settings[STATUS_FLAG_COUNT + kind].key;
}

const char *command_name(enum command command)
{
    return command == COMMAND_NONE
               ? "none"
               : binding_settings[STATUS_FLAG_COUNT + QUANTITY_COUNT + command - 1].key;
}

/* [!]PARAM, [!]PARAM:BIT or [!]PARAM < 0 */
static bool parse_term(char *text, const struct param_table *params, struct term *term,
                       struct error *error)
{
    char *test = strpbrk(text, ":<");
    uint32_t operand = 0;

    if (test) {
        term->test = *test == ':' ? TERM_BIT_SET : TERM_NEGATIVE;
        *test = '\0';
        if (!text_to_uint(text_trim(test + 1), 10, term->test == TERM_BIT_SET ? 31 : 0, &operand))
            return error_set(error, "a term is PARAM, PARAM:BIT (0 to 31) or PARAM < 0");
    }
    text = text_trim(text);
    term->bit = (uint8_t)operand;
    term->negated = *text == '!';

    const struct param *param = param_table_find(params, text_trim(text + term->negated), error);
    if (param)
        term->number = param->number;
    return param != NULL;
}

static bool read_condition(struct reader *reader, const config_setting_t *node,
                           const struct param_table *params, struct condition *condition)
{
    const char *text = read_word(reader, node);
    struct term terms[CONDITION_TERMS_MAX] = {0};
    size_t count = 0;
    struct error error;

    if (!text)
        return false;
    for (char joiner = *text ? '&' : '\0'; joiner; count++) {
        const size_t length = strcspn(text, "&|");

        if (count == CONDITION_TERMS_MAX)
            return reader_fail(reader, node, "\"%s\" has more than %d terms", node_key(node),
                               CONDITION_TERMS_MAX);
        if (!parse_term(arena_printf(reader->arena, "%.*s", (int)length, text), params,
                        &terms[count], &error))
            return reader_fail(reader, node, "in \"%s\": %s", node_key(node), error.text);
        terms[count].after_or = joiner == '|';
        joiner = text[length];
        text += length + 1;
    }
    *condition = (struct condition){arena_copy(reader->arena, terms, count * sizeof *terms), count};
    return true;
}

static bool read_quantity(struct reader *reader, const config_setting_t *node,
                          const struct param_table *params, struct quantity *quantity)
{
    const char *text = config_setting_get_string(node);
    const config_setting_t *full_scale = node_member(node, "full_scale");

    *quantity = (struct quantity){.full_scale = decimal_make(100, 0)};
    if (text && !*text)
        return true;
    if (config_setting_is_group(node)) {
        if (!read_group(reader, node, quantity_settings, quantity) ||
            (full_scale && !read_decimal(reader, full_scale, &quantity->full_scale)))
            return false;
        if (quantity->full_scale.digits <= 0)
            return reader_fail(reader, full_scale, "\"full_scale\" must be above zero");
        node = node_member(node, "param");
    }

    const struct param *param = read_param_reference(reader, node, params);
    if (param) {
        quantity->bound = true;
        quantity->number = param->number;
    }
    return param != NULL;
}

bool read_bindings(struct reader *reader, const config_setting_t *group,
                   const struct param_table *params, struct bindings *bindings)
{
    bool sound = read_group(reader, group, binding_settings, bindings);

    for (enum status_flag flag = 0; flag < STATUS_FLAG_COUNT; flag++) {
        const config_setting_t *node = node_member(group, status_flag_name(flag));

        if (node)
            sound &= read_condition(reader, node, params, &bindings->status[flag]);
    }
    for (enum quantity_kind kind = 0; kind < QUANTITY_COUNT; kind++) {
        const config_setting_t *node = node_member(group, quantity_name(kind));

        if (node)
            sound &= read_quantity(reader, node, params, &bindings->quantities[kind]);
    }
    for (enum command command = COMMAND_START; command < COMMAND_COUNT; command++)
        sound &= read_sequence(reader, node_member(group, command_name(command)), params,
                               &bindings->commands[command]);
    return sound;
}

struct number_set bindings_numbers(const struct bindings *bindings, struct arena *arena)
{
    const size_t most = STATUS_FLAG_COUNT * CONDITION_TERMS_MAX + QUANTITY_COUNT;
    uint16_t *numbers = arena_alloc(arena, most, sizeof *numbers);
    size_t count = 0;

    for (enum status_flag flag = 0; flag < STATUS_FLAG_COUNT; flag++) {
        for (size_t i = 0; i < bindings->status[flag].count; i++)
            numbers[count++] = bindings->status[flag].terms[i].number;
    }
    for (enum quantity_kind kind = 0; kind < QUANTITY_COUNT; kind++) {
        if (bindings->quantities[kind].bound)
            numbers[count++] = bindings->quantities[kind].number;
    }
    return number_set_make(numbers, count);
}
