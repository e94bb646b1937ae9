#include "cli/sheet/writer.h"

#include <csv.h>
#include <string.h>

#include "base/decimal.h"
#include "base/memory.h"

static bool looks_like_formula(const char *text)
{
    struct decimal number;

    text += strspn(text, " ");
    return *text && strchr("=+-@\t\r", *text) && !decimal_parse(text, &number);
}

void sheet_write_cell(FILE *stream, const char *text)
{
    /* A spreadsheet that splits at semicolons would begin a new cell after each. */
    char *guarded = must_alloc(strlen(text) + 1, 2);
    char *end = guarded;

    for (const char *next = text; *next; next++) {
        if ((next == text || next[-1] == ';') && looks_like_formula(next))
            *end++ = '\'';
        *end++ = *next;
    }
    if (strpbrk(guarded, ",;\"\t\r\n"))
        csv_fwrite(stream, guarded, strlen(guarded));
    else
        fputs(guarded, stream);
    free(guarded);
}

void sheet_write_row(FILE *stream, const char *const cells[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        sheet_write_cell(stream, cells[i]);
        fputc(i + 1 < count ? ',' : '\n', stream);
    }
}
