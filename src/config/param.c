#include "config/param.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

/* Enough for a ratio such as 1.0000, and short of the noise in a float's last digits. */
#define REAL_PLACES  4
#define FLOAT_PLACES 9

const char *const param_type_names[] = {"real",  "flag",   "word",    "int16", "uint16",
                                        "int32", "uint32", "float32", NULL};
const char *const param_access_names[] = {"ro", "rw", "none", NULL};

static const struct {
    int64_t min;
    int64_t max;
} type_ranges[] = {
    [PARAM_REAL] = {INT32_MIN, INT32_MAX}, [PARAM_FLAG] = {0, 1},
    [PARAM_WORD] = {0, UINT16_MAX},        [PARAM_INT16] = {INT16_MIN, INT16_MAX},
    [PARAM_UINT16] = {0, UINT16_MAX},      [PARAM_INT32] = {INT32_MIN, INT32_MAX},
    [PARAM_UINT32] = {0, UINT32_MAX},      [PARAM_FLOAT32] = {INT32_MIN, INT32_MAX},
};

struct param_key param_key(const char *name)
{
    struct param_key key = {{0}};
    char *end = key.text;

    for (; *name && end < key.text + sizeof key.text - sizeof "pct"; name++) {
        if (*name == '%')
            end = stpcpy(end, "pct");
        else if (isalnum((unsigned char)*name) || (unsigned char)*name >= 0x80)
            *end++ = (char)tolower((unsigned char)*name);
    }
    return key;
}

size_t param_table_seek(const struct param_table *table, uint32_t number)
{
    size_t low = 0;
    size_t high = table->count;

    while (low < high) {
        const size_t middle = (low + high) / 2;

        if (table->items[middle]->number < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool param_table_has(const struct param_table *table, uint32_t number, size_t *index)
{
    *index = param_table_seek(table, number);
    return *index < table->count && table->items[*index]->number == number;
}

const struct param *param_table_find(const struct param_table *table, const char *text,
                                     struct error *error)
{
    const struct param_key key = param_key(text);
    const struct param *named = NULL;

    for (size_t i = 0; i < table->count; i++) {
        const struct param *param = table->items[i];

        if (strcmp(text, param->id) == 0 || (param->alias && strcmp(text, param->alias) == 0))
            return param;
        if (param->name != param->id && strcmp(key.text, param->key) == 0)
            named = param;
    }
    if (named || !error)
        return named;

    struct suggestion suggestion = {.typed = text};
    for (size_t i = 0; i < table->count; i++)
        suggestion_offer(&suggestion, table->items[i]->name);
    error_set(error, "no parameter \"%.64s\"%s", text, suggestion_phrase(&suggestion));
    return NULL;
}

bool param_is_unsigned(const struct param *param)
{
    return type_ranges[param->type].min == 0;
}

bool param_is_bitwise(const struct param *param)
{
    return param->decimals == 0 && type_ranges[param->type].max <= UINT16_MAX;
}

uint16_t param_bits_of(struct decimal value)
{
    int64_t number = 0;

    decimal_to_int(value, INT32_MIN, UINT32_MAX, &number);
    return (uint16_t)number;
}

struct decimal param_value_of_bits(const struct param *param, uint16_t bits)
{
    return decimal_make(param_is_unsigned(param) ? bits : (int16_t)bits, 0);
}

struct decimal param_scale(const struct param *param)
{
    return (struct decimal){1, (int32_t)param->decimals};
}

uint32_t param_places(const struct param *param)
{
    if (param->type == PARAM_FLOAT32)
        return FLOAT_PLACES;
    return param->type == PARAM_REAL && param->decimals < REAL_PLACES ? REAL_PLACES
                                                                      : param->decimals;
}

static bool check_limits(const struct param *param, struct decimal value, struct decimal min,
                         struct decimal max, struct error *error)
{
    const bool low = decimal_compare(value, min) < 0;

    if (low || decimal_compare(value, max) > 0)
        return error_set(error, "%s is %s of %s, %s", decimal_format(value).text,
                         low ? "below the minimum" : "above the maximum", param->name,
                         decimal_format(low ? min : max).text);
    return true;
}

bool param_accepts(const struct param *param, struct decimal value, struct error *error)
{
    const int32_t exponent = -(int32_t)param->decimals;
    const struct decimal min = decimal_make(type_ranges[param->type].min, exponent);
    const struct decimal max = decimal_make(type_ranges[param->type].max, exponent);

    if (!check_limits(param, value, param->min.given ? param->min.value : min,
                      param->max.given ? param->max.value : max, error) ||
        !check_limits(param, value, min, max, error))
        return false;
    if (value.exponent < -(int32_t)param_places(param))
        return error_set(error, "%s has more than the %u decimal places that %s takes",
                         decimal_format(value).text, param_places(param), param->name);
    return true;
}

bool param_values_match(const struct param *param, struct decimal a, struct decimal b)
{
    if (param->type == PARAM_FLOAT32)
        return (float)decimal_to_double(a) == (float)decimal_to_double(b);
    return decimal_compare(a, b) == 0;
}

bool param_parse_value(const struct param *param, const char *text, struct decimal *value,
                       struct error *error)
{
    uint32_t word;

    if (decimal_parse(text, value))
        return true;
    if (strncasecmp(text, "0x", 2) == 0 && text_to_uint(text + 2, 16, UINT32_MAX, &word)) {
        *value = decimal_make(word, 0);
        return true;
    }
    for (size_t i = 0; i < param->values.count; i++) {
        if (strcasecmp(text, param->values.items[i].text) == 0) {
            *value = decimal_make(param->values.items[i].number, 0);
            return true;
        }
    }
    return error_set(error, "\"%.64s\" is not a number%s", text,
                     strchr(text, ',') ? "; use a decimal point, and no thousands marks" : "");
}

static void append_labels(const struct param *param, int64_t number, char *text, size_t size)
{
    const char *separator = " (";

    for (size_t i = 0; i < param->values.count + param->bits.count; i++) {
        const bool is_value = i < param->values.count;
        const struct label *label =
            is_value ? &param->values.items[i] : &param->bits.items[i - param->values.count];
        const size_t used = strlen(text);

        if (is_value ? number == label->number : (uint64_t)number >> label->number & 1) {
            snprintf(text + used, size - used, "%s%s", separator, label->text);
            separator = ", ";
        }
    }
    if (*separator == ',')
        snprintf(text + strlen(text), size - strlen(text), ")");
}

void param_format_value(const struct param *param, struct decimal value, char *text, size_t size)
{
    int64_t number = 0;
    const bool whole = value.exponent >= 0 && decimal_to_int(value, INT32_MIN, UINT32_MAX, &number);

    if (whole && number >= 0 && param->type == PARAM_WORD)
        snprintf(text, size, "0x%04" PRIX64, (uint64_t)number);
    else
        snprintf(text, size, "%s%s%s", decimal_format(value).text, *param->unit ? " " : "",
                 param->unit);
    if (whole)
        append_labels(param, number, text, size);
    text_make_printable(text); /* It may have been cut within a character. */
}
