#include "config/reader.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/hash.h"
#include "base/text.h"

bool reader_fail(struct reader *reader, const config_setting_t *node, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    problems_add_list(reader->problems, node_origin(node), format, arguments);
    va_end(arguments);
    return false;
}

const char *node_key(const config_setting_t *node)
{
    while (node && !config_setting_name(node))
        node = config_setting_parent(node);
    return node ? config_setting_name(node) : "the file";
}

const config_setting_t *node_member(const config_setting_t *group, const char *key)
{
    return group ? config_setting_get_member(group, key) : NULL;
}

static bool is_sequence(const config_setting_t *node)
{
    return config_setting_is_list(node) || config_setting_is_array(node);
}

static bool is_integer(const config_setting_t *node)
{
    return config_setting_type(node) == CONFIG_TYPE_INT ||
           config_setting_type(node) == CONFIG_TYPE_INT64;
}

size_t node_count(const config_setting_t *list)
{
    if (!list)
        return 0;
    return is_sequence(list) ? (size_t)config_setting_length(list) : 1;
}

const config_setting_t *node_item(const config_setting_t *list, size_t index)
{
    return is_sequence(list) ? config_setting_get_elem(list, (unsigned)index) : list;
}

uint64_t node_fingerprint(uint64_t hash, const config_setting_t *node)
{
    const union {
        double value;
        uint64_t bits;
    } number = {is_integer(node) ? (double)config_setting_get_int64(node)
                                 : config_setting_get_float(node)};
    const char *text = config_setting_get_string(node);

    hash = hash_text(hash_text(hash, config_setting_name(node) ? config_setting_name(node) : ""),
                     text ? text : "");
    hash = hash_number(hash_number(hash, number.bits), (uint64_t)config_setting_get_bool(node));
    hash = hash_number(hash_number(hash, (uint64_t)config_setting_length(node)),
                       (uint64_t)node->format);
    for (int i = 0; i < config_setting_length(node); i++)
        hash = node_fingerprint(hash, config_setting_get_elem(node, (unsigned)i));
    return hash;
}

bool read_is_group(struct reader *reader, const config_setting_t *node)
{
    return config_setting_is_group(node) ||
           reader_fail(reader, node, "%s\"%s\" must be a group: { key = value; ... }",
                       config_setting_name(node) ? "" : "each item of ", node_key(node));
}

bool read_is_list(struct reader *reader, const config_setting_t *node, size_t count_max)
{
    return node_count(node) <= count_max ||
           reader_fail(reader, node, "\"%s\" has more than the limit of %zu items", node_key(node),
                       count_max);
}

bool read_version(struct reader *reader, const config_setting_t *root)
{
    const config_setting_t *node = node_member(root, "version");
    uint32_t version = FILE_VERSION;

    if (node && !read_uint(reader, node, 1, UINT32_MAX, &version))
        return false;
    return version <= FILE_VERSION ||
           reader_fail(reader, node, "the file is of version %u; this release reads up to %d",
                       version, FILE_VERSION);
}

bool read_uint(struct reader *reader, const config_setting_t *node, uint32_t min, uint32_t max,
               uint32_t *value)
{
    if (!is_integer(node))
        return reader_fail(reader, node, "\"%s\" must be a whole number, without quotes",
                           node_key(node));

    const long long number = config_setting_get_int64(node);
    if (number < min || number > max)
        return reader_fail(reader, node, "\"%s\" must be from %u to %u, not %lld", node_key(node),
                           min, max, number);
    *value = (uint32_t)number;
    return true;
}

bool read_decimal(struct reader *reader, const config_setting_t *node, struct decimal *value)
{
    if (!config_setting_is_number(node))
        return reader_fail(reader, node, "\"%s\" must be a number, without quotes", node_key(node));

    const double number =
        is_integer(node) ? (double)config_setting_get_int64(node) : config_setting_get_float(node);
    return decimal_from_double(number, value) ||
           reader_fail(reader, node, "\"%s\" is too large", node_key(node));
}

const char *read_text(struct reader *reader, const config_setting_t *node)
{
    const char *text = config_setting_get_string(node);

    if (!text)
        reader_fail(reader, node, "\"%s\" must be text in double quotes", node_key(node));
    else if (!text_is_printable(text))
        reader_fail(reader, node, "\"%s\" holds a control character, or is not saved as UTF-8",
                    node_key(node));
    else
        return arena_printf(reader->arena, "%s", text);
    return NULL;
}

const char *read_word(struct reader *reader, const config_setting_t *node)
{
    /* 1.20 would arrive as 1.2, so a number with a point must be quoted. */
    if (!is_integer(node))
        return read_text(reader, node);

    /* Not config_setting_get_format, which cannot take a const node. */
    return arena_printf(reader->arena, node->format == CONFIG_FORMAT_HEX ? "0x%llX" : "%lld",
                        config_setting_get_int64(node));
}

const char *read_path(struct reader *reader, const config_setting_t *node)
{
    const char *path = read_text(reader, node);

    if (path && !*path) {
        reader_fail(reader, node, "\"%s\" must not be empty", node_key(node));
        return NULL;
    }
    return path ? path_beside(reader->arena, node_origin(node).file, path) : NULL;
}

static const char *read_name(struct reader *reader, const config_setting_t *node)
{
    const char *name = read_text(reader, node);

    if (!name)
        return NULL;

    size_t length = 0;
    while (isalnum((unsigned char)name[length]) ||
           (length && name[length] && strchr("_-.", name[length])))
        length++;
    if (length > 0 && length <= NAME_LENGTH_MAX && !name[length])
        return name;
    reader_fail(reader, node,
                "\"%s\" is not a name: use up to %d letters, digits, _, - and ., "
                "starting with a letter or digit",
                name, NAME_LENGTH_MAX);
    return NULL;
}

bool read_choice(struct reader *reader, const config_setting_t *node, const char *const *choices,
                 uint32_t *index)
{
    const char *text = read_text(reader, node);
    struct suggestion suggestion = {.typed = text};
    const char *all = "";

    if (!text)
        return false;
    for (uint32_t i = 0; choices[i]; i++) {
        if (strcasecmp(text, choices[i]) == 0) {
            *index = i;
            return true;
        }
    }
    for (size_t i = 0; choices[i]; i++) {
        suggestion_offer(&suggestion, choices[i]);
        all = arena_printf(reader->arena, "%s%s%s", all, i ? ", " : "", choices[i]);
    }
    return reader_fail(reader, node, "unknown %s \"%s\" (there are: %s)%s", node_key(node), text,
                       all, suggestion_phrase(&suggestion));
}

static bool read_bool(struct reader *reader, const config_setting_t *node, bool *value)
{
    if (config_setting_type(node) != CONFIG_TYPE_BOOL)
        return reader_fail(reader, node, "\"%s\" must be true or false, without quotes",
                           node_key(node));
    *value = config_setting_get_bool(node);
    return true;
}

static bool read_bits(struct reader *reader, const config_setting_t *list, uint16_t *mask)
{
    uint32_t bit = 0;

    *mask = 0;
    for (size_t i = 0; i < node_count(list); i++) {
        if (!read_uint(reader, node_item(list, i), 0, 15, &bit))
            return false;
        *mask |= (uint16_t)(1U << bit);
    }
    return true;
}

static bool store_text(const char **member, const char *text)
{
    if (text)
        *member = text;
    return text != NULL;
}

static bool read_setting(struct reader *reader, const config_setting_t *node,
                         const struct setting *setting, void *member)
{
    struct optional_decimal *optional = member;

    switch (setting->kind) {
    case SETTING_BOOL:
        return read_bool(reader, node, member);
    case SETTING_UINT:
        return read_uint(reader, node, setting->min, setting->max, member);
    case SETTING_BITS:
        return read_bits(reader, node, member);
    case SETTING_CHOICE:
        return read_choice(reader, node, setting->choices, member);
    case SETTING_DECIMAL:
        optional->given = read_decimal(reader, node, &optional->value);
        return optional->given;
    case SETTING_TEXT:
        return store_text(member, read_text(reader, node));
    case SETTING_NAME:
        return store_text(member, read_name(reader, node));
    case SETTING_PATH:
        return store_text(member, read_path(reader, node));
    case SETTING_NESTED:
        break;
    }
    return true;
}

void settings_apply_defaults(const struct setting *table, void *target)
{
    for (const struct setting *setting = table; setting && setting->key; setting++) {
        void *member = (char *)target + setting->offset;

        if (setting->kind == SETTING_BOOL)
            *(bool *)member = setting->fallback;
        else if (setting->kind == SETTING_UINT || setting->kind == SETTING_CHOICE)
            *(uint32_t *)member = setting->fallback;
        else if (setting->fallback_text)
            *(const char **)member = setting->fallback_text;
    }
}

static bool read_member(struct reader *reader, const config_setting_t *node,
                        const struct section *sections, size_t count)
{
    struct suggestion suggestion = {.typed = config_setting_name(node)};

    for (size_t i = 0; i < count; i++) {
        for (const struct setting *known = sections[i].table; known && known->key; known++) {
            if (strcmp(known->key, suggestion.typed) == 0)
                return read_setting(reader, node, known,
                                    (char *)sections[i].target + known->offset);
        }
    }
    for (size_t i = 0; i < count; i++) {
        for (const struct setting *known = sections[i].table; known && known->key; known++)
            suggestion_offer(&suggestion, known->key);
    }
    return reader_fail(reader, node, "unknown setting \"%s\"%s", suggestion.typed,
                       suggestion_phrase(&suggestion));
}

bool read_sections(struct reader *reader, const config_setting_t *group,
                   const struct section *sections, size_t count)
{
    bool sound = true;

    if (!read_is_group(reader, group))
        return false;
    for (int i = 0; i < config_setting_length(group); i++)
        sound &= read_member(reader, config_setting_get_elem(group, (unsigned)i), sections, count);

    /* A misspelt key would be reported a second time, as missing. */
    if (!sound)
        return false;
    for (size_t i = 0; i < count; i++) {
        for (const struct setting *known = sections[i].table; known && known->key; known++) {
            if (known->required && !node_member(group, known->key))
                sound = reader_fail(reader, group, "\"%s\" is missing", known->key);
        }
    }
    return sound;
}

bool read_group(struct reader *reader, const config_setting_t *group, const struct setting *table,
                void *target)
{
    settings_apply_defaults(table, target);
    return !group || read_sections(reader, group, &(struct section){table, target}, 1);
}
