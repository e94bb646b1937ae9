/* Takes checked values from a document. Whatever fails has been reported, with its line. */
#pragma once

#include "config/document.h"
#include "config/settings.h"

/* The newest layout of configuration and profile files that this release reads. */
#define FILE_VERSION 1

struct reader {
    struct arena *arena; /* Holds all that is read. */
    struct problems *problems;
    uint64_t fingerprint; /* Of the bus being read, and of every file that it draws on. */
};

/* A table, and the struct that it fills. A section without a table is ignored. */
struct section {
    const struct setting *table;
    void *target;
};

/* Returns false. */
bool reader_fail(struct reader *reader, const config_setting_t *node, const char *format, ...)
    PRINTF_LIKE(3);

/* The key of a node, or of the list that it is in. */
const char *node_key(const config_setting_t *node);

/* NULL if absent, or if `group` is. */
const config_setting_t *node_member(const config_setting_t *group, const char *key);

/* Lists and arrays are alike. An absent one is empty, and anything else is a list of one. */
size_t node_count(const config_setting_t *list);
const config_setting_t *node_item(const config_setting_t *list, size_t index);

/* Adds all that the node holds to a hash. Layout and comments do not count. */
uint64_t node_fingerprint(uint64_t hash, const config_setting_t *node);

void settings_apply_defaults(const struct setting *table, void *target);

/* Stores what the group gives and leaves the rest. A key in none of the tables is an error. */
bool read_sections(struct reader *reader, const config_setting_t *group,
                   const struct section *sections, size_t count);

/* Defaults first, then the group, which may be absent. */
bool read_group(struct reader *reader, const config_setting_t *group, const struct setting *table,
                void *target);

bool read_is_group(struct reader *reader, const config_setting_t *node);
bool read_is_list(struct reader *reader, const config_setting_t *node, size_t count_max);
bool read_version(struct reader *reader, const config_setting_t *root);
bool read_uint(struct reader *reader, const config_setting_t *node, uint32_t min, uint32_t max,
               uint32_t *value);
bool read_decimal(struct reader *reader, const config_setting_t *node, struct decimal *value);
bool read_choice(struct reader *reader, const config_setting_t *node, const char *const *choices,
                 uint32_t *index);

/* These return NULL on failure. A word is a text, or a whole number taken as its digits. */
const char *read_text(struct reader *reader, const config_setting_t *node);
const char *read_word(struct reader *reader, const config_setting_t *node);
const char *read_path(struct reader *reader, const config_setting_t *node);
