/* How this project writes JSON. */
#pragma once

#include <jansson.h>

#include "base/decimal.h"

/* One line. Fifteen digits show 12.34 as 12.34, and are exact for every drive's values. */
#define JSON_LINE (JSON_COMPACT | JSON_REAL_PRECISION(15))

/* An integer where it is one. */
json_t *json_decimal(struct decimal value);

/* Any bytes at all; what is not printable becomes '?'. */
json_t *json_printable(const char *text);

/* The member's text, or "" if there is none. */
const char *json_text_of(const json_t *object, const char *key);

void json_print_line(const json_t *value);
