/* JSON rows as aligned columns. */
#pragma once

#include "base/json.h"

struct cell {
    char text[512];
};

/* A list of them ends with one that has no title. */
struct column {
    const char *title;
    const char *key;                                      /* The member to show, unless */
    void (*format)(const json_t *row, struct cell *cell); /* this makes the text. */
    bool right_aligned;
};

/* Null shows as "-", and booleans as "yes" and "no". */
void cell_from_json(const json_t *value, struct cell *cell);

void table_print(const struct column *columns, const json_t *rows);
