/* A status row in words, for the columns of `status` and `top`. */
#pragma once

#include "cli/table.h"

void status_format_state(const json_t *row, struct cell *cell);
void status_format_speed(const json_t *row, struct cell *cell);
void status_format_current(const json_t *row, struct cell *cell);
void status_format_note(const json_t *row, struct cell *cell);

/* One member of the row, with its unit. */
void status_format_member(const char *key, const json_t *value, struct cell *cell);
