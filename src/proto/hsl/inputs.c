#include "proto/hsl/inputs.h"

#include <string.h>

#include "base/text.h"

#define INPUTS_MAX ((size_t)2 * HSL_VARIABLES_MAX)

/* The manual's placeholders for a register that is not used. */
static const char null_inputs[] = "COM_NULL_IN% COM_NULL_IN@";

bool hsl_word_of(const struct param *param, struct decimal value, uint16_t *word)
{
    const bool is_unsigned = param_is_unsigned(param);
    int64_t number = 0;
    const bool fits =
        decimal_to_int(decimal_multiply(value, param_scale(param)), is_unsigned ? 0 : INT16_MIN,
                       is_unsigned ? UINT16_MAX : INT16_MAX, &number);

    *word = (uint16_t)number;
    return fits;
}

static struct hsl_variable *input_at(const struct hsl_options *options, size_t position)
{
    return &options->map->variables[position < HSL_VARIABLES_MAX ? HSL_IN_INT : HSL_IN_BOOL]
                                   [position % HSL_VARIABLES_MAX];
}

static bool starts_at_zero(const struct hsl_options *options, const struct hsl_variable *variable)
{
    return hsl_name_is_listed(variable->name, options->run_inputs) ||
           hsl_name_is_listed(variable->name, options->reset_inputs) ||
           hsl_name_is_listed(variable->name, options->references) ||
           hsl_name_is_listed(variable->name, null_inputs);
}

static struct hsl_variable *find_input(struct reader *reader, const config_setting_t *node,
                                       const struct hsl_options *options)
{
    struct suggestion suggestion = {.typed = read_word(reader, node)};
    uint32_t number;

    if (!suggestion.typed)
        return NULL;

    struct hsl_variable *integer = hsl_map_find(options->map, HSL_IN_INT, suggestion.typed);
    struct hsl_variable *boolean = hsl_map_find(options->map, HSL_IN_BOOL, suggestion.typed);
    if (text_to_uint(suggestion.typed, 10, HSL_REG_TX_DATA + HSL_VARIABLES_MAX - 1, &number) &&
        number >= HSL_REG_TX_DATA && hsl_map_at(options->map, number, 0)->name)
        return hsl_map_at(options->map, number, 0);
    if (integer && boolean) {
        reader_fail(reader, node, "say %s or %s", integer->name, boolean->name);
        return NULL;
    }
    if (integer || boolean)
        return integer ? integer : boolean;
    for (size_t i = 0; i < INPUTS_MAX; i++) {
        if (input_at(options, i)->name)
            suggestion_offer(&suggestion, input_at(options, i)->name);
    }
    reader_fail(reader, node, "the drive's map has no input \"%s\"%s", suggestion.typed,
                suggestion_phrase(&suggestion));
    return NULL;
}

/* An integer that the link carries has its parameter's unit and limits. */
static struct param describe_input(const struct drop_config *drop,
                                   const struct hsl_variable *variable)
{
    const bool is_bool = hsl_section_is_bool(variable->section);
    size_t index;

    if (!is_bool && param_table_has(&drop->params, hsl_variable_register(variable), &index))
        return *drop->params.items[index];
    return (struct param){.name = variable->name, .type = is_bool ? PARAM_FLAG : PARAM_INT16};
}

static bool read_value(struct reader *reader, const config_setting_t *node,
                       const struct drop_config *drop, struct hsl_variable *variable)
{
    const struct param param = describe_input(drop, variable);
    struct decimal value;
    struct error error;

    if (config_setting_type(node) == CONFIG_TYPE_BOOL && param.type == PARAM_FLAG)
        value = decimal_make(config_setting_get_bool(node), 0);
    else if (!read_decimal(reader, node, &value))
        return false;
    if (!param_accepts(&param, value, &error))
        return reader_fail(reader, node, "%s", error.text);
    if (value.digits != 0 && starts_at_zero(drop->options, variable))
        return reader_fail(reader, node, "%s always starts at zero", variable->name);
    variable->has_value = hsl_word_of(&param, value, &variable->value);
    return variable->has_value ||
           reader_fail(reader, node, "%s does not fit in 16 bits", variable->name);
}

static bool read_list(struct reader *reader, const config_setting_t *list, struct drop_config *drop)
{
    bool listed[HSL_SECTION_COUNT][HSL_VARIABLES_MAX] = {{false}};
    bool sound = true;

    if (list && !read_is_list(reader, list, INPUTS_MAX))
        return false;
    for (size_t i = 0; i < node_count(list); i++) {
        const config_setting_t *pair = node_item(list, i);

        if (node_count(pair) != 2)
            return reader_fail(reader, pair, "each item of \"inputs\" must be ( \"NAME\", VALUE )");

        struct hsl_variable *variable = find_input(reader, node_item(pair, 0), drop->options);
        if (variable && listed[variable->section][variable->index])
            return reader_fail(reader, pair, "%s is listed twice", variable->name);
        sound &= variable && read_value(reader, node_item(pair, 1), drop, variable);
        if (variable)
            listed[variable->section][variable->index] = true;
    }
    return sound;
}

static void tabulate(struct hsl_options *options, struct hsl_variable *variable)
{
    const size_t place = hsl_variable_place(variable);
    const uint16_t mask = hsl_variable_mask(variable);
    const bool is_bool = hsl_section_is_bool(variable->section);

    if (hsl_name_is_listed(variable->name, options->run_inputs))
        options->run_bits[place] |= mask;
    if (hsl_name_is_listed(variable->name, options->references))
        options->motion_bits[place] |= mask;
    options->motion_bits[place] |= options->run_bits[place];
    if (starts_at_zero(options, variable)) {
        variable->has_value = true;
        variable->value = 0;
    } else if (variable->has_value) {
        uint32_t *reach = is_bool ? &options->download_bools : &options->download_ints;

        *reach = variable->index < *reach ? *reach : variable->index + 1U;
        options->initial[place] |= is_bool && variable->value ? mask : variable->value;
    }
}

bool hsl_read_inputs(struct reader *reader, const config_setting_t *group, struct drop_config *drop)
{
    struct hsl_options *options = drop->options;
    const config_setting_t *list = node_member(group, "inputs");
    char lacking[900];

    if (!read_list(reader, list, drop))
        return false;
    options->download_ints = options->tx_ints;
    options->download_bools = options->tx_bools;
    for (size_t i = 0; i < INPUTS_MAX; i++) {
        if (input_at(options, i)->name)
            tabulate(options, input_at(options, i));
    }
    if (drop->writable && hsl_map_name_lacking(options->map, options->tx_ints, options->tx_bools,
                                               lacking, sizeof lacking))
        return reader_fail(reader, list ? list : group,
                           "every input that is sent needs a value in \"inputs\"; these lack one: "
                           "%s",
                           lacking);
    return true;
}
