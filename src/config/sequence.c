#include "config/sequence.h"

#include <string.h>

#include "base/text.h"

/* PARAM=VALUE or PARAM:BIT=LEVEL */
static bool parse_assignment(char *text, const struct param_table *params, bool is_first,
                             struct write_step *step, struct error *error)
{
    char *value_text = strchr(text, '=');
    uint32_t bit;
    uint32_t level;

    if (!value_text)
        return error_set(error, "\"%s\" is neither PARAM=VALUE nor PARAM:BIT=0 or 1", text);
    *value_text++ = '\0';

    char *bit_text = strchr(text, ':');
    if (bit_text)
        *bit_text++ = '\0';

    const struct param *param = param_table_find(params, text_trim(text), error);
    if (!param)
        return false;
    if (!is_first && (!bit_text || !step->mask || param->number != step->number))
        return error_set(
            error, "only bits of one parameter can be joined by commas; make a list of the others");
    step->number = param->number;
    if (!bit_text)
        return param_parse_value(param, text_trim(value_text), &step->value, error);
    if (!text_to_uint(text_trim(bit_text), 10, 15, &bit) ||
        !text_to_uint(text_trim(value_text), 10, 1, &level))
        return error_set(error, "a bit is from 0 to 15, and its level 0 or 1");
    step->mask |= (uint16_t)(1U << bit);
    step->bits |= (uint16_t)(level << bit);
    return true;
}

static bool read_step(struct reader *reader, const config_setting_t *node,
                      const struct param_table *params, struct write_step *step)
{
    const char *text = read_text(reader, node);
    struct error error;

    if (!text)
        return false;

    char *rest = arena_printf(reader->arena, "%s", text);
    for (bool is_first = true; rest; is_first = false) {
        if (!parse_assignment(strsep(&rest, ","), params, is_first, step, &error))
            return reader_fail(reader, node, "in \"%s\": %s", node_key(node), error.text);
    }
    return true;
}

bool read_sequence(struct reader *reader, const config_setting_t *list,
                   const struct param_table *params, struct sequence *sequence)
{
    if (!list)
        return true;
    if (!read_is_list(reader, list, SEQUENCE_STEPS_MAX))
        return false;

    const char *only = config_setting_get_string(list);
    struct write_step *steps = arena_alloc(reader->arena, node_count(list), sizeof *steps);
    *sequence = (struct sequence){steps, only && !*only ? 0 : node_count(list)};
    for (size_t i = 0; i < sequence->count; i++) {
        if (!read_step(reader, node_item(list, i), params, &steps[i]))
            return false;
    }
    return true;
}

bool sequence_check(const struct sequence *sequence, const struct param_table *params,
                    struct error *error)
{
    size_t index;

    for (size_t i = 0; i < sequence->count; i++) {
        const struct write_step *step = &sequence->steps[i];

        if (!param_table_has(params, step->number, &index))
            return error_set(error, "parameter number %u is removed", step->number);

        const struct param *param = params->items[index];
        if (param->access != ACCESS_READ_WRITE || param->cuts_link)
            return error_set(error, "%s is read-only, or would cut the link", param->name);
        if (step->mask && (!param_is_bitwise(param) || !param->reads_back))
            return error_set(error, "%s must be written whole", param->name);
        if (!step->mask && !param_accepts(param, step->value, error))
            return false;
    }
    return true;
}

bool sequence_can_start(const struct sequence *sequence, const struct param_table *params)
{
    for (size_t i = 0; i < sequence->count; i++) {
        const struct write_step *step = &sequence->steps[i];
        const struct param *param = params->items[param_table_seek(params, step->number)];

        if (param->start_bits & (step->mask ? step->bits : param_bits_of(step->value)))
            return true;
    }
    return false;
}
