/* The drive's HSL map: which variable each register or bit stands for. */
#pragma once

#include "base/error.h"
#include "proto/hsl/registers.h"

#define HSL_NAME_MAX 16

/* "In" and "out" are as the drive sees them. */
enum hsl_section {
    HSL_IN_INT,
    HSL_IN_BOOL,
    HSL_OUT_INT,
    HSL_OUT_BOOL,
    HSL_SECTION_COUNT,
};

extern const char *const hsl_section_names[HSL_SECTION_COUNT];

struct hsl_variable {
    enum hsl_section section;
    uint16_t index;
    const char *name;      /* NULL beyond the end of the map. */
    const char *task_name; /* From an IODEF, or NULL. */
    bool has_value;
    uint16_t value; /* What an input is sent as, after every restart of the link. */
};

struct hsl_map {
    struct hsl_variable variables[HSL_SECTION_COUNT][HSL_VARIABLES_MAX];
};

void hsl_map_init(struct hsl_map *map);
size_t hsl_map_size(const struct hsl_map *map, enum hsl_section section);

/* By either name, in any letter case, with or without its % or @. NULL if there is none. */
struct hsl_variable *hsl_map_find(struct hsl_map *map, enum hsl_section section, const char *name);

/* The integer that is this register, or the boolean that is its `bit`. NULL if it holds no data. */
struct hsl_variable *hsl_map_at(struct hsl_map *map, uint32_t number, uint32_t bit);

/* Lists those of the first so many inputs that have no value. False if there is none. */
bool hsl_map_name_lacking(const struct hsl_map *map, size_t ints, size_t bools, char *text,
                          size_t size);

bool hsl_section_is_bool(enum hsl_section section);
bool hsl_section_is_input(enum hsl_section section);
size_t hsl_variable_place(const struct hsl_variable *variable);
uint16_t hsl_variable_register(const struct hsl_variable *variable);

/* The bits that it takes up in its register. */
uint16_t hsl_variable_mask(const struct hsl_variable *variable);

/* Section 4.3.1: a letter, then letters, digits and _, and last % or @. */
bool hsl_name_is_valid(const char *name);

/* Whether the name is one of a list, in any letter case, whose names are parted by spaces. */
bool hsl_name_is_listed(const char *name, const char *list);
