#include "config/param_reader.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define LABELS_MAX 1024

static const struct setting param_settings[] = {
    {NESTED("id"), .required = true},
    {SETTING(struct param, name, SETTING_TEXT)},
    {SETTING(struct param, unit, SETTING_TEXT), .fallback_text = ""},
    {SETTING(struct param, type, SETTING_CHOICE), .choices = param_type_names},
    {SETTING(struct param, access, SETTING_CHOICE), .choices = param_access_names},
    {SETTING(struct param, decimals, SETTING_UINT), .max = 9},
    {SETTING(struct param, min, SETTING_DECIMAL)},
    {SETTING(struct param, max, SETTING_DECIMAL)},
    {SETTING(struct param, cuts_link, SETTING_BOOL)},
    {SETTING(struct param, eeprom, SETTING_BOOL)},
    {SETTING(struct param, reads_back, SETTING_BOOL), .fallback = true},
    {SETTING(struct param, read_alone, SETTING_BOOL)},
    {SETTING(struct param, setting, SETTING_BOOL), .fallback = true},
    {SETTING(struct param, start_bits, SETTING_BITS)},
    {SETTING(struct param, stop_bits, SETTING_BITS)},
    {SETTING(struct param, reset_bits, SETTING_BITS)},
    {SETTING(struct param, resets, SETTING_BOOL)},
    {NESTED("bits")},
    {NESTED("values")},
    {0},
};

/* A table under construction: unsorted, and with removed entries still in it. */
struct draft {
    const struct protocol *protocol;
    const struct param **items;
    size_t count;
    bool listed[PARAM_NUMBER_MAX + 1];
};

static bool read_label(struct reader *reader, const config_setting_t *pair, int64_t min,
                       int64_t max, struct label *label)
{
    struct decimal number;
    int64_t whole;

    if (node_count(pair) != 2)
        return reader_fail(reader, pair, "each item of \"%s\" must be ( NUMBER, \"name\" )",
                           node_key(pair));
    if (!read_decimal(reader, node_item(pair, 0), &number))
        return false;
    if (number.exponent < 0 || !decimal_to_int(number, min, max, &whole))
        return reader_fail(reader, pair, "%s is out of range in \"%s\"",
                           decimal_format(number).text, node_key(pair));
    *label = (struct label){(int32_t)whole, read_text(reader, node_item(pair, 1))};
    return label->text != NULL;
}

static bool read_labels(struct reader *reader, const config_setting_t *list, int64_t min,
                        int64_t max, struct labels *labels)
{
    if (!list)
        return true;
    if (!read_is_list(reader, list, LABELS_MAX))
        return false;

    struct label *items = arena_alloc(reader->arena, node_count(list), sizeof *items);
    *labels = (struct labels){items, node_count(list)};
    for (size_t i = 0; i < labels->count; i++) {
        if (!read_label(reader, node_item(list, i), min, max, &items[i]))
            return false;
    }
    return true;
}

static struct param *copy_or_create(struct reader *reader, const struct protocol *protocol,
                                    const struct param *original)
{
    const size_t options_size = protocol->param_options.size;
    struct param *param = arena_alloc(reader->arena, 1, sizeof *param);

    if (original) {
        *param = *original;
        param->options = arena_copy(reader->arena, original->options, options_size);
    } else {
        settings_apply_defaults(param_settings, param);
        param->type = protocol->default_type;
        param->options = arena_alloc(reader->arena, 1, options_size);
        settings_apply_defaults(protocol->param_options.table, param->options);
    }
    return param;
}

static bool check_values(struct reader *reader, const config_setting_t *entry,
                         const struct param *param)
{
    if (param->min.given && param->max.given &&
        decimal_compare(param->min.value, param->max.value) > 0)
        return reader_fail(reader, entry, "min is above max for %s", param->name);
    if (param->decimals > 0 && (param->type == PARAM_FLAG || param->type == PARAM_WORD))
        return reader_fail(reader, entry, "%s is a %s, which has no decimals", param->name,
                           param_type_names[param->type]);
    if ((param->start_bits | param->stop_bits | param->reset_bits) && !param_is_bitwise(param))
        return reader_fail(
            reader, entry,
            "%s has start, stop or reset bits, so must be a flag or a 16-bit whole number",
            param->name);
    if (!*param->key || strlen(param->name) > PARAM_NAME_MAX)
        return reader_fail(reader, entry,
                           "a parameter's name needs a letter or digit, and at most "
                           "%d bytes",
                           PARAM_NAME_MAX);
    return true;
}

static bool place(struct reader *reader, const config_setting_t *entry, struct draft *draft,
                  const struct param *param, const struct param *original)
{
    size_t position = draft->count;

    if (draft->listed[param->number])
        return reader_fail(reader, entry, "parameter %s (number %u) is listed twice", param->id,
                           param->number);
    for (size_t i = 0; i < draft->count; i++) {
        const struct param *other = draft->items[i];

        if (other == original)
            position = i;
        else if (other->number == param->number)
            return reader_fail(reader, entry, "parameter %s has the same number as %s", param->id,
                               other->id);
        else if (strcmp(other->key, param->key) == 0 || strcmp(other->id, param->name) == 0)
            return reader_fail(reader, entry, "the name %s is taken by parameter %s", param->name,
                               other->id);
    }
    draft->listed[param->number] = true;
    draft->items[position] = param;
    draft->count += position == draft->count;
    return true;
}

static bool identify(struct reader *reader, const config_setting_t *entry, struct draft *draft,
                     struct param *param)
{
    struct suggestion suggestion = {.typed = param->id};
    struct error error;

    if (draft->protocol->identify(param, reader->arena, &error))
        return true;
    for (size_t i = 0; i < draft->count; i++)
        suggestion_offer(&suggestion, draft->items[i]->name);
    return reader_fail(reader, entry, "%s%s", error.text, suggestion_phrase(&suggestion));
}

static bool read_entry(struct reader *reader, const config_setting_t *entry, struct draft *draft)
{
    const struct param_table known = {draft->items, draft->count};
    const config_setting_t *id_node = node_member(entry, "id");
    const char *id = id_node ? read_word(reader, id_node) : "";

    if (!id)
        return false;

    const struct param *original = param_table_find(&known, id, NULL);
    struct param *param = copy_or_create(reader, draft->protocol, original);
    const struct section sections[] = {
        {param_settings, param},
        {draft->protocol->param_options.table, param->options},
    };
    if (!original)
        param->id = id;
    if (!read_sections(reader, entry, sections, COUNT_OF(sections)) ||
        !read_labels(reader, node_member(entry, "bits"), 0, 31, &param->bits) ||
        !read_labels(reader, node_member(entry, "values"), INT32_MIN, INT32_MAX, &param->values) ||
        !identify(reader, entry, draft, param))
        return false;
    if (!param->name)
        param->name = param->id;
    param->key = arena_printf(reader->arena, "%s", param_key(param->name).text);
    return check_values(reader, entry, param) && place(reader, entry, draft, param, original);
}

static int compare_numbers(const void *a, const void *b)
{
    return (*(const struct param *const *)a)->number - (*(const struct param *const *)b)->number;
}

bool read_params(struct reader *reader, const config_setting_t *list,
                 const struct protocol *protocol, struct param_table *table)
{
    struct draft draft = {.protocol = protocol, .count = table->count};
    bool sound = true;

    if (!list)
        return true;
    if (!read_is_list(reader, list, PARAM_NUMBER_MAX + 1))
        return false;
    draft.items =
        arena_alloc(reader->arena, table->count + node_count(list), sizeof(struct param *));
    for (size_t i = 0; i < table->count; i++)
        draft.items[i] = table->items[i];
    for (size_t i = 0; i < node_count(list); i++)
        sound &= read_entry(reader, node_item(list, i), &draft);

    *table = (struct param_table){draft.items, 0};
    for (size_t i = 0; i < draft.count; i++) {
        if (draft.items[i]->access != ACCESS_NONE)
            draft.items[table->count++] = draft.items[i];
    }
    qsort(draft.items, table->count, sizeof(struct param *), compare_numbers);
    return sound;
}

const struct param *read_param_reference(struct reader *reader, const config_setting_t *node,
                                         const struct param_table *table)
{
    const char *text = read_word(reader, node);
    struct error error;
    const struct param *param = text ? param_table_find(table, text, &error) : NULL;

    if (text && !param)
        reader_fail(reader, node, "%s", error.text);
    return param;
}
