#include "config/user_map.h"

#include "config/param_reader.h"

const char *const encoding_names[] = {"int16", "uint16", "int32", "uint32", "float32", NULL};

struct entry {
    uint32_t address;
    enum encoding type;
    struct optional_decimal scale;
};

static const struct setting entry_settings[] = {
    {NESTED("param"), .required = true},
    {SETTING(struct entry, address, SETTING_UINT), .min = USER_MAP_FIRST, .max = USER_MAP_END - 1},
    {SETTING(struct entry, type, SETTING_CHOICE), .choices = encoding_names},
    {SETTING(struct entry, scale, SETTING_DECIMAL)},
    {0},
};

static bool read_field(struct reader *reader, const config_setting_t *node,
                       const struct param_table *params, uint32_t next_address, struct field *field)
{
    const bool is_group = config_setting_is_group(node);
    struct entry entry = {.address = next_address};

    if (is_group && !read_sections(reader, node, &(struct section){entry_settings, &entry}, 1))
        return false;

    const struct param *param =
        read_param_reference(reader, is_group ? node_member(node, "param") : node, params);
    if (!param)
        return false;
    if (!node_member(node, "type"))
        entry.type = param_is_unsigned(param) ? ENCODING_UINT16 : ENCODING_INT16;
    if (!entry.scale.given)
        entry.scale.value =
            entry.type == ENCODING_FLOAT32 ? decimal_make(1, 0) : param_scale(param);

    if (entry.scale.value.digits == 0)
        return reader_fail(reader, node, "\"scale\" must not be zero");
    if (entry.address < next_address)
        return reader_fail(reader, node, "map addresses must ascend: the next free one is %u",
                           next_address);
    if (entry.address + encoding_width(entry.type) > USER_MAP_END)
        return reader_fail(reader, node, "the map runs past address %d", USER_MAP_END - 1);
    *field = (struct field){
        .address = (uint16_t)entry.address,
        .index = (uint16_t)param_table_seek(params, param->number),
        .encoding = entry.type,
        .scale = entry.scale.value,
    };
    return true;
}

bool read_user_map(struct reader *reader, const config_setting_t *list,
                   const struct param_table *params, struct user_map *map)
{
    uint32_t next_address = USER_MAP_FIRST;
    bool sound = true;

    if (!read_is_list(reader, list, USER_MAP_END - USER_MAP_FIRST))
        return false;

    struct field *fields = arena_alloc(reader->arena, node_count(list), sizeof *fields);
    *map = (struct user_map){fields, node_count(list)};
    for (size_t i = 0; i < map->count; i++) {
        if (read_field(reader, node_item(list, i), params, next_address, &fields[i]))
            next_address = (uint32_t)fields[i].address + encoding_width(fields[i].encoding);
        else
            sound = false;
    }
    return sound;
}
