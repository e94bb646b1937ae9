#include "cli/backup/diff.h"

#include "cli/backup/file.h"
#include "cli/commands.h"
#include "cli/table.h"

bool entry_differs(const struct entry *entry)
{
    return entry->in_file.given &&
           (!entry->in_drive.given ||
            !param_values_match(&entry->param, entry->in_drive.value, entry->in_file.value));
}

static json_t *describe_difference(const struct drive *drive, const struct entry *entry)
{
    return json_pack("{ss ss ss so so ss}", "drop", drive->name, "id", entry->param.id, "name",
                     entry->param.name, "drive",
                     entry->in_drive.given ? json_decimal(entry->in_drive.value) : json_null(),
                     "file", json_decimal(entry->in_file.value), "unit", entry->param.unit);
}

static void print_table(const json_t *rows)
{
    static const struct column columns[] = {
        {"ID", .key = "id"},
        {"NAME", .key = "name"},
        {"DRIVE", .key = "drive", .right_aligned = true},
        {"FILE", .key = "file", .right_aligned = true},
        {"UNIT", .key = "unit"},
        {0},
    };

    table_print(columns, rows);
}

size_t diff_print(const struct drive *drive)
{
    json_t *rows = json_array();
    size_t listed = 0;
    size_t unlisted = 0;

    for (const struct entry *entry = drive->entries; entry < drive->entries + drive->count;
         entry++) {
        listed += entry->in_file.given;
        unlisted += entry->is_setting && !entry->in_file.given;
        if (entry_differs(entry))
            json_array_append_new(rows, describe_difference(drive, entry));
    }

    const size_t count = json_array_size(rows);
    if (count > 0)
        session_print(drive->session, rows, print_table);
    drive_say(drive, "settings that differ: %zu of %zu", count, listed);
    if (unlisted > 0)
        drive_say(drive, "settings that are not in the file: %zu", unlisted);
    json_decref(rows);
    return count;
}

static enum exit_status compare(struct drive *drive, const struct invocation *invocation)
{
    enum exit_status status = backup_file_read(drive, invocation->words[1]);

    if (status == EXIT_DONE)
        status = drive_read(drive, "Reading");
    return status == EXIT_DONE && diff_print(drive) > 0 ? EXIT_REFUSED : status;
}

enum exit_status command_diff(const struct invocation *invocation)
{
    return drive_work_on(invocation, compare);
}
