#include "base/json.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

json_t *json_decimal(struct decimal value)
{
    int64_t whole;

    if (value.exponent >= 0 && decimal_to_int(value, INT64_MIN, INT64_MAX, &whole))
        return json_integer(whole);
    return json_real(decimal_to_double(value));
}

json_t *json_printable(const char *text)
{
    char *copy = must_have(strdup(text));

    text_make_printable(copy);

    json_t *string = json_string(copy);
    free(copy);
    return string;
}

const char *json_text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "";
}

void json_print_line(const json_t *value)
{
    json_dumpf(value, stdout, JSON_LINE);
    putchar('\n');
}
