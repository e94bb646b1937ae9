#include "cli/backup/file.h"

#include <string.h>
#include <strings.h>

#include "base/usage.h"
#include "cli/backup/identify.h"
#include "cli/sheet/number.h"
#include "cli/sheet/reader.h"
#include "cli/sheet/writer.h"

/* On every row, where it outlives sorting and deleting. A row without one is of format 1. */
#define FORMAT_VERSION 1

#define BAD_ROWS_MAX 20

enum column {
    VALUE,
    ID,
    NAME,
    UNIT,
    PROFILE,
    FORMAT
};

static const char *const titles[] = {"value", "id", "name", "unit", "profile", "format", NULL};

void backup_file_write(const struct drive *drive, FILE *stream)
{
    const char *const header[] = {titles[ID],   titles[NAME],    titles[VALUE],
                                  titles[UNIT], titles[PROFILE], titles[FORMAT]};
    const struct decimal_text version = decimal_format(decimal_make(FORMAT_VERSION, 0));

    sheet_write_row(stream, header, COUNT_OF(header));
    for (const struct entry *entry = drive->entries; entry < drive->entries + drive->count;
         entry++) {
        const struct decimal_text value = decimal_format(entry->in_drive.value);
        const char *const cells[] = {entry->param.id,
                                     entry->param.name,
                                     value.text,
                                     entry->param.unit,
                                     json_text_of(drive->status, "profile"),
                                     version.text};

        if (entry->in_drive.given)
            sheet_write_row(stream, cells, COUNT_OF(cells));
    }
}

static bool check_origin(const struct drive *drive, const struct sheet *sheet, struct error *error)
{
    const char *profile = json_text_of(drive->status, "profile");
    struct decimal version;

    for (const struct sheet_row *row = sheet->rows; row; row = row->next) {
        const char *const *cells = row->cells;

        if (*cells[FORMAT] && (!sheet_parse_number(cells[FORMAT], &version) ||
                               decimal_compare(version, decimal_make(FORMAT_VERSION, 0)) != 0))
            return error_set(error, "line %zu is of format \"%.16s\"; this release reads format %d",
                             row->line, cells[FORMAT], FORMAT_VERSION);
        if (*cells[PROFILE] && strcasecmp(cells[PROFILE], profile) != 0)
            return error_set(error, "line %zu is for the profile \"%.64s\", but %s has %s",
                             row->line, cells[PROFILE], drive->name, profile);
    }
    return true;
}

static struct decimal_marks find_marks(const struct sheet *sheet)
{
    struct decimal_marks marks = {0};

    for (const struct sheet_row *row = sheet->rows; row; row = row->next)
        sheet_note_mark(&marks, row->cells[VALUE]);
    if (!marks.point && !marks.comma)
        marks.point = sheet->delimiter == ',';
    return marks;
}

static bool parse_value(const struct param *param, const char *text, struct decimal_marks marks,
                        struct decimal *value, struct error *error)
{
    if (!*text)
        return error_set(error, "%s has no value; delete the row to leave it alone", param->name);
    if (sheet_number_is_ambiguous(marks, text))
        return error_set(error,
                         "%s is ambiguous: remove the mark if it is for thousands, or add a 0 "
                         "if it is decimal",
                         text);
    return sheet_parse_number(text, value) || param_parse_value(param, text, value, error);
}

static bool is_ascii(const char *text)
{
    while (*text && (unsigned char)*text < 0x80)
        text++;
    return !*text;
}

/* Other characters, such as a degree sign, do not survive every code page. */
static bool check_unit(const struct param *param, const char *unit, struct error *error)
{
    if (*unit && *param->unit && is_ascii(param->unit) && strcasecmp(unit, param->unit) != 0)
        return error_set(error, "%s is in %s, not \"%.32s\"", param->name, param->unit, unit);
    return true;
}

static bool take_row(struct drive *drive, const struct sheet_row *row, struct decimal_marks marks,
                     struct error *error)
{
    struct entry *entry = identify_entry(drive, row->cells[ID], row->cells[NAME], error);
    struct decimal value = {0};

    if (!entry)
        return false;
    if (!entry->is_setting) {
        complain(EXIT_DONE, "line %zu is passed over: %s is not a setting", row->line,
                 entry->param.name);
        return true;
    }
    if (!parse_value(&entry->param, row->cells[VALUE], marks, &value, error) ||
        !check_unit(&entry->param, row->cells[UNIT], error))
        return false;
    if (entry->in_file.given && decimal_compare(entry->in_file.value, value) != 0)
        return error_set(error, "%s has another value on line %zu", entry->param.name, entry->line);
    entry->in_file = (struct optional_decimal){true, value};
    entry->line = row->line;
    entry->is_wanted = true;
    return true;
}

enum exit_status backup_file_read(struct drive *drive, const char *path)
{
    struct sheet sheet;
    struct error error;
    size_t bad_rows = 0;

    if (!sheet_read(path, titles, &drive->arena, &sheet, &error) ||
        !check_origin(drive, &sheet, &error))
        return session_fail(drive->session, EXIT_BAD_INPUT, "%s: %s", path, error.text);

    const struct decimal_marks marks = find_marks(&sheet);
    for (const struct sheet_row *row = sheet.rows; row && bad_rows < BAD_ROWS_MAX;
         row = row->next) {
        const bool is_cleared = !*row->cells[ID] && !*row->cells[NAME] && !*row->cells[VALUE];

        if (!is_cleared && !take_row(drive, row, marks, &error)) {
            session_fail(drive->session, EXIT_BAD_INPUT, "%s:%zu: %s", path, row->line, error.text);
            bad_rows++;
        }
    }
    if (bad_rows > 0)
        return EXIT_BAD_INPUT;
    for (size_t i = 0; i < drive->count; i++) {
        if (drive->entries[i].is_wanted)
            return EXIT_DONE;
    }
    return session_fail(drive->session, EXIT_BAD_INPUT, "%s: it holds no settings", path);
}
