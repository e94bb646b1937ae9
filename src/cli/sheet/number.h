/* Numbers as spreadsheets write them: with a decimal point or comma, and perhaps an exponent. */
#pragma once

#include "base/decimal.h"

/* The decimal marks that a file is seen to use. They decide what 1,234 means. */
struct decimal_marks {
    bool point;
    bool comma;
};

/* Notes the cell's mark, if it cannot be one between thousands. */
void sheet_note_mark(struct decimal_marks *marks, const char *text);

/* Whether its mark could stand between thousands, for all that the file shows. */
bool sheet_number_is_ambiguous(struct decimal_marks marks, const char *text);

/* Takes either mark as the decimal one. */
bool sheet_parse_number(const char *text, struct decimal *value);
