/* The input is a backup file for a Unidrive. What is taken from it must survive a new backup. */
#include <stdlib.h>

#include "cli/backup/file.h"
#include "fuzz.h"
#include "plants.h"

/* The first menus have every kind of parameter, and the rest would only take time. */
#define ENTRIES_MAX 100

static struct drive make_drive(struct session *session, const json_t *status)
{
    const struct param_table *params = &rig.config->buses[0].drops[0].params;
    struct drive drive = {.session = session, .name = "sp", .status = status};

    drive.entries = arena_alloc(&drive.arena, ENTRIES_MAX, sizeof *drive.entries);
    for (; drive.count < ENTRIES_MAX && drive.count < params->count; drive.count++) {
        drive.entries[drive.count].param = *params->items[drive.count];
        drive.entries[drive.count].is_setting = drive.count > 0;
    }
    return drive;
}

static void check_round_trip(struct drive *drive)
{
    char *text;
    size_t length;
    FILE *stream = must_have(open_memstream(&text, &length));

    for (struct entry *entry = drive->entries; entry < drive->entries + drive->count; entry++) {
        entry->in_drive = entry->in_file;
        entry->in_file.given = false;
    }
    backup_file_write(drive, stream);
    fclose(stream);
    ck_assert_msg(backup_file_read(drive, rig_write_file("again.csv", text, length)) == EXIT_DONE,
                  "it cannot read what it wrote:\n%s", text);
    for (const struct entry *entry = drive->entries; entry < drive->entries + drive->count;
         entry++) {
        ck_assert(entry->in_file.given == entry->in_drive.given);
        ck_assert(decimal_compare(entry->in_file.value, entry->in_drive.value) == 0);
    }
    free(text);
}

FUZZ_TARGET(backup)
{
    if (!rig.config)
        ck_assert_str_eq(rig_load(PLANT(UNIDRIVE("modbus-rtu"))), "");

    struct session session = {0};
    json_t *status = json_pack("{ss}", "profile", "unidrive-sp");
    struct drive drive = make_drive(&session, status);

    if (backup_file_read(&drive, rig_write_file("backup.csv", input.bytes, input.length)) ==
        EXIT_DONE)
        check_round_trip(&drive);
    arena_release(&drive.arena);
    json_decref(status);
}
