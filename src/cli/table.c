#include "cli/table.h"

#include "base/text.h"

#define COLUMNS_MAX 16

void cell_from_json(const json_t *value, struct cell *cell)
{
    if (json_is_string(value))
        snprintf(cell->text, sizeof cell->text, "%s", json_string_value(value));
    else if (json_is_number(value))
        snprintf(cell->text, sizeof cell->text, "%.15g", json_number_value(value));
    else if (json_is_boolean(value))
        snprintf(cell->text, sizeof cell->text, "%s", json_is_true(value) ? "yes" : "no");
    else
        snprintf(cell->text, sizeof cell->text, "-");
    text_make_printable(cell->text);
}

/* A NULL row is the heading. */
static struct cell cell_at(const struct column *column, const json_t *row)
{
    struct cell cell = {{0}};

    if (!row)
        snprintf(cell.text, sizeof cell.text, "%s", column->title);
    else if (column->format)
        column->format(row, &cell);
    else
        cell_from_json(json_object_get(row, column->key), &cell);
    text_make_printable(cell.text);
    return cell;
}

static int character_count(const char *text)
{
    int count = 0;

    for (; *text; text++)
        count += (*text & 0xC0) != 0x80;
    return count;
}

static void print_row(const struct column *columns, const int *widths, const json_t *row)
{
    int owed_spaces = 0; /* Printed only before more text, so that no line ends in spaces. */

    for (size_t i = 0; columns[i].title; i++) {
        const struct cell cell = cell_at(&columns[i], row);
        const int padding = widths[i] - character_count(cell.text);

        owed_spaces += columns[i].right_aligned ? padding : 0;
        if (*cell.text) {
            printf("%*s%s", owed_spaces, "", cell.text);
            owed_spaces = 0;
        }
        owed_spaces += 2 + (columns[i].right_aligned ? 0 : padding);
    }
    putchar('\n');
}

void table_print(const struct column *columns, const json_t *rows)
{
    int widths[COLUMNS_MAX] = {0};

    /* One past the last row is NULL, which measures the heading. */
    for (size_t row = 0; row <= json_array_size(rows); row++) {
        for (size_t i = 0; columns[i].title; i++) {
            const int width = character_count(cell_at(&columns[i], json_array_get(rows, row)).text);

            widths[i] = width > widths[i] ? width : widths[i];
        }
    }
    print_row(columns, widths, NULL);
    for (size_t row = 0; row < json_array_size(rows); row++)
        print_row(columns, widths, json_array_get(rows, row));
}
