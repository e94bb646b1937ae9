/* Poll groups. They hold parameter numbers, which stay valid when a drop changes the table. */
#pragma once

#include "config/param.h"
#include "config/reader.h"

#define POLL_GROUPS_MAX 32

/* Ascending, without repeats. */
struct number_set {
    const uint16_t *items;
    size_t count;
};

struct poll_group {
    uint32_t every_ms;
    struct number_set numbers;
};

struct poll_list {
    const struct poll_group *items;
    size_t count;
};

/* Sorts `numbers` in place, and keeps them. */
struct number_set number_set_make(uint16_t *numbers, size_t count);
bool number_set_has(const struct number_set *set, uint16_t number);

/* From a list of parameters, which may be absent. */
bool read_number_set(struct reader *reader, const config_setting_t *list,
                     const struct param_table *params, struct number_set *set);

/* Replaces `polls`, if the list is there. */
bool read_polls(struct reader *reader, const config_setting_t *list,
                const struct param_table *params, struct poll_list *polls);

/* The shortest period among the groups that hold the parameter, or 0. */
uint32_t polls_period_ms(const struct poll_list *polls, uint16_t number);
