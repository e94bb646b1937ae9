#include "proto/hsl/variables.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

const char *const hsl_section_names[HSL_SECTION_COUNT] = {"HSL_IN_INT", "HSL_IN_BOOL",
                                                          "HSL_OUT_INT", "HSL_OUT_BOOL"};

bool hsl_section_is_bool(enum hsl_section section)
{
    return section == HSL_IN_BOOL || section == HSL_OUT_BOOL;
}

bool hsl_section_is_input(enum hsl_section section)
{
    return section == HSL_IN_INT || section == HSL_IN_BOOL;
}

void hsl_map_init(struct hsl_map *map)
{
    for (enum hsl_section section = 0; section < HSL_SECTION_COUNT; section++) {
        for (uint16_t i = 0; i < HSL_VARIABLES_MAX; i++)
            map->variables[section][i] = (struct hsl_variable){section, i};
    }
}

size_t hsl_map_size(const struct hsl_map *map, enum hsl_section section)
{
    size_t size = 0;

    while (size < HSL_VARIABLES_MAX && map->variables[section][size].name)
        size++;
    return size;
}

static bool is_called(const char *name, const char *typed)
{
    const size_t length = strlen(typed);

    return name && strncasecmp(name, typed, length) == 0 &&
           (!name[length] || strcmp(name + length, "%") == 0 || strcmp(name + length, "@") == 0);
}

struct hsl_variable *hsl_map_find(struct hsl_map *map, enum hsl_section section, const char *name)
{
    struct hsl_variable *by_task_name = NULL;

    for (size_t i = 0; i < HSL_VARIABLES_MAX; i++) {
        struct hsl_variable *variable = &map->variables[section][i];

        if (is_called(variable->name, name))
            return variable;
        if (is_called(variable->task_name, name))
            by_task_name = variable;
    }
    return by_task_name;
}

struct hsl_variable *hsl_map_at(struct hsl_map *map, uint32_t number, uint32_t bit)
{
    const bool is_input = number >= HSL_REG_TX_DATA;
    size_t place;

    if (bit >= HSL_BITS ||
        !hsl_place_of(is_input ? HSL_REG_TX_DATA : HSL_REG_RX_DATA, number, &place))
        return NULL;
    if (place < HSL_FIRST_BOOL_PLACE)
        return &map->variables[is_input ? HSL_IN_INT : HSL_OUT_INT][place];
    return &map->variables[is_input ? HSL_IN_BOOL : HSL_OUT_BOOL]
                          [(place - HSL_FIRST_BOOL_PLACE) * HSL_BITS + bit];
}

bool hsl_map_name_lacking(const struct hsl_map *map, size_t ints, size_t bools, char *text,
                          size_t size)
{
    const size_t tail = sizeof " and 512 more";
    size_t unnamed = 0;
    size_t used = 0;

    for (size_t i = 0; i < ints + bools; i++) {
        const struct hsl_variable *variable =
            i < ints ? &map->variables[HSL_IN_INT][i] : &map->variables[HSL_IN_BOOL][i - ints];
        const char *name = variable->name ? variable->name : "one beyond the map";

        if (variable->has_value)
            continue;
        if (unnamed > 0 || used + strlen(", ") + strlen(name) + tail > size)
            unnamed++;
        else
            used += (size_t)snprintf(text + used, size - used, "%s%s", used ? ", " : "", name);
    }
    if (unnamed > 0)
        snprintf(text + used, size - used, " and %zu more", unnamed);
    return used + unnamed > 0;
}

size_t hsl_variable_place(const struct hsl_variable *variable)
{
    return hsl_section_is_bool(variable->section)
               ? HSL_FIRST_BOOL_PLACE + (size_t)variable->index / HSL_BITS
               : variable->index;
}

uint16_t hsl_variable_register(const struct hsl_variable *variable)
{
    return hsl_register_at(hsl_section_is_input(variable->section) ? HSL_REG_TX_DATA
                                                                   : HSL_REG_RX_DATA,
                           hsl_variable_place(variable));
}

uint16_t hsl_variable_mask(const struct hsl_variable *variable)
{
    return (uint16_t)(hsl_section_is_bool(variable->section) ? 1U << variable->index % HSL_BITS
                                                             : UINT16_MAX);
}

bool hsl_name_is_valid(const char *name)
{
    const size_t length = strlen(name);

    if (length > HSL_NAME_MAX || !isalpha((unsigned char)*name))
        return false;
    for (size_t i = 1; i + 1 < length; i++) {
        if (!isalnum((unsigned char)name[i]) && !strchr("_%@", name[i]))
            return false;
    }
    return strchr("%@", name[length - 1]) != NULL;
}

bool hsl_name_is_listed(const char *name, const char *list)
{
    for (list += strspn(list, " "); *list; list += strspn(list, " ")) {
        const size_t length = strcspn(list, " ");

        if (length == strlen(name) && strncasecmp(list, name, length) == 0)
            return true;
        list += length;
    }
    return false;
}
