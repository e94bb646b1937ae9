#include "config/polls.h"

#include <stdlib.h>

#include "config/param_reader.h"

static const struct setting poll_settings[] = {
    {SETTING(struct poll_group, every_ms, SETTING_UINT), .fallback = 1000, .min = 1,
     .max = 3600000},
    {NESTED("params"), .required = true},
    {0},
};

static int compare_numbers(const void *a, const void *b)
{
    return *(const uint16_t *)a - *(const uint16_t *)b;
}

struct number_set number_set_make(uint16_t *numbers, size_t count)
{
    struct number_set set = {numbers, 0};

    qsort(numbers, count, sizeof *numbers, compare_numbers);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || numbers[i] != numbers[set.count - 1])
            numbers[set.count++] = numbers[i];
    }
    return set;
}

bool number_set_has(const struct number_set *set, uint16_t number)
{
    return set->count > 0 &&
           bsearch(&number, set->items, set->count, sizeof number, compare_numbers);
}

bool read_number_set(struct reader *reader, const config_setting_t *list,
                     const struct param_table *params, struct number_set *set)
{
    if (!read_is_list(reader, list, PARAM_NUMBER_MAX + 1))
        return false;

    uint16_t *numbers = arena_alloc(reader->arena, node_count(list), sizeof *numbers);
    size_t count = 0;
    for (size_t i = 0; i < node_count(list); i++) {
        const struct param *param = read_param_reference(reader, node_item(list, i), params);

        if (param)
            numbers[count++] = param->number;
    }
    *set = number_set_make(numbers, count);
    return count == node_count(list);
}

static bool read_poll_group(struct reader *reader, const config_setting_t *node,
                            const struct param_table *params, struct poll_group *group)
{
    const config_setting_t *list = node_member(node, "params");

    if (!read_group(reader, node, poll_settings, group))
        return false;
    if (node_count(list) == 0)
        return reader_fail(reader, list, "a poll group needs at least one parameter");
    return read_number_set(reader, list, params, &group->numbers);
}

bool read_polls(struct reader *reader, const config_setting_t *list,
                const struct param_table *params, struct poll_list *polls)
{
    bool sound = true;

    if (!list)
        return true;
    if (!read_is_list(reader, list, POLL_GROUPS_MAX))
        return false;

    struct poll_group *groups = arena_alloc(reader->arena, node_count(list), sizeof *groups);
    *polls = (struct poll_list){groups, node_count(list)};
    for (size_t i = 0; i < polls->count; i++)
        sound &= read_poll_group(reader, node_item(list, i), params, &groups[i]);
    return sound;
}

uint32_t polls_period_ms(const struct poll_list *polls, uint16_t number)
{
    uint32_t shortest = 0;

    for (size_t i = 0; i < polls->count; i++) {
        const struct poll_group *group = &polls->items[i];

        if ((shortest == 0 || group->every_ms < shortest) &&
            number_set_has(&group->numbers, number))
            shortest = group->every_ms;
    }
    return shortest;
}
