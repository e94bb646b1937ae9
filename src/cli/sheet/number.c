#include "cli/sheet/number.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"

#define EXPONENT_MAX 45 /* The reach of a float32. */

static const char digits[] = "0123456789";

static bool could_group_thousands(const char *text)
{
    text += strspn(text, "+-");

    const size_t whole = strspn(text, digits);
    return whole >= 1 && whole <= 3 && *text != '0' && strspn(text + whole, ".,") == 1 &&
           strspn(text + whole + 1, digits) == 3 && text[whole + 4] == '\0';
}

void sheet_note_mark(struct decimal_marks *marks, const char *text)
{
    struct decimal value;

    if (could_group_thousands(text) || !sheet_parse_number(text, &value))
        return;
    marks->point |= strchr(text, '.') != NULL;
    marks->comma |= strchr(text, ',') != NULL;
}

bool sheet_number_is_ambiguous(struct decimal_marks marks, const char *text)
{
    const bool is_sole_mark = marks.point != marks.comma && strchr(text, marks.point ? '.' : ',');

    return could_group_thousands(text) && !is_sole_mark;
}

bool sheet_parse_number(const char *text, struct decimal *value)
{
    char mantissa[48];
    const size_t length = strcspn(text, "eE");
    const char *power = text[length] ? text + length + 1 : "0";
    uint32_t exponent;

    if (length >= sizeof mantissa)
        return false;
    snprintf(mantissa, sizeof mantissa, "%.*s", (int)length, text);

    char *comma = strchr(mantissa, ',');
    if (comma)
        *comma = '.';
    if (!decimal_parse(mantissa, value) ||
        !text_to_uint(power + (*power == '-' || *power == '+'), 10, EXPONENT_MAX, &exponent))
        return false;
    *value =
        decimal_make(value->digits, value->exponent + (*power == '-' ? -1 : 1) * (int32_t)exponent);
    return true;
}
