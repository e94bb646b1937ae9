/* drivectl restore */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "base/usage.h"
#include "cli/backup/diff.h"
#include "cli/backup/file.h"
#include "cli/commands.h"
#include "cli/progress.h"

struct change {
    const struct entry *entry;
    bool is_written;
    struct error refusal;
};

struct plan {
    struct change *changes;
    size_t count;
    size_t written;
};

/* Nothing is half done while the user thinks, so Ctrl-C may act at once. */
static bool user_agrees(const struct drive *drive, const char *question)
{
    char *line = NULL;
    size_t capacity = 0;

    interrupts_release();
    fprintf(stderr, "%s: %s [y/N] ", drive->name, question);

    const bool answered = getline(&line, &capacity, stdin) > 0;
    interrupts_hold();
    if (answered)
        line[strcspn(line, "\r\n")] = '\0';
    else
        fputc('\n', stderr);

    const char *answer = answered ? text_trim(line) : "";
    const bool agrees = strcasecmp(answer, "y") == 0 || strcasecmp(answer, "yes") == 0;
    free(line);
    return agrees;
}

/* Limits bind only what must be written: a drive may hold a value that lies outside the site's. */
static enum exit_status make_plan(struct drive *drive, const char *path, struct plan *plan)
{
    enum exit_status status = EXIT_DONE;
    struct error error;

    plan->changes = arena_alloc(&drive->arena, drive->count, sizeof *plan->changes);
    for (const struct entry *entry = drive->entries; entry < drive->entries + drive->count;
         entry++) {
        if (!entry->is_wanted || !entry_differs(entry))
            continue;
        if (!param_accepts(&entry->param, entry->in_file.value, &error))
            status = session_fail(drive->session, EXIT_BAD_INPUT, "%s:%zu: %s", path, entry->line,
                                  error.text);
        else if (!entry->is_writable)
            status = session_fail(drive->session, EXIT_NOT_PERMITTED,
                                  "%s:%zu: %s is not in the drop's writable_params", path,
                                  entry->line, entry->param.name);
        plan->changes[plan->count++].entry = entry;
    }
    return status;
}

/* A refusal is kept in the change, and is no failure yet. */
static enum exit_status write_change(struct drive *drive, struct change *change)
{
    enum exit_status status = drive_check_interrupt(drive);

    if (status == EXIT_DONE)
        status = drive_check_stopped(drive);
    if (status != EXIT_DONE)
        return status;
    status = drive_write(drive, change->entry, &change->refusal);
    change->is_written = status == EXIT_DONE;
    return *change->refusal.text ? EXIT_DONE : status;
}

/* One setting can limit another, so those refused are tried again while others succeed. */
static enum exit_status write_changes(struct drive *drive, struct plan *plan)
{
    enum exit_status status = EXIT_DONE;
    size_t written_before;

    do {
        written_before = plan->written;
        for (size_t i = 0; i < plan->count && status == EXIT_DONE; i++) {
            if (plan->changes[i].is_written)
                continue;
            progress_show("Writing", plan->written, plan->count);
            status = write_change(drive, &plan->changes[i]);
            plan->written += plan->changes[i].is_written;
        }
    } while (status == EXIT_DONE && plan->written > written_before);
    progress_hide();
    for (const struct change *change = plan->changes; change < plan->changes + plan->count;
         change++) {
        if (*change->refusal.text)
            complain(EXIT_REFUSED, "%s was refused: %s", change->entry->param.name,
                     change->refusal.text);
    }
    drive_say(drive, "settings written: %zu of %zu", plan->written, plan->count);
    return status;
}

static enum exit_status carry_out(struct drive *drive, struct plan *plan, bool asks)
{
    if (asks && !user_agrees(drive, "write the file's values to the drive?"))
        return session_fail(drive->session, EXIT_REFUSED,
                            "nothing was written; answer y, or give --yes");

    /* All are read back, since writing one setting can move another. */
    const enum exit_status status = write_changes(drive, plan);
    return status == EXIT_DONE ? drive_read(drive, "Reading back") : status;
}

static enum exit_status check_outcome(const struct drive *drive)
{
    enum exit_status status = EXIT_DONE;

    for (const struct entry *entry = drive->entries; entry < drive->entries + drive->count;
         entry++) {
        if (entry_differs(entry))
            status = session_fail(drive->session, EXIT_REFUSED, "%s: %s is %s, not %s", drive->name,
                                  entry->param.name,
                                  entry->in_drive.given ? decimal_format(entry->in_drive.value).text
                                                        : "unknown",
                                  decimal_format(entry->in_file.value).text);
    }
    if (status == EXIT_DONE)
        drive_say(drive, "the drive matches the file");
    return status;
}

static enum exit_status offer_save(struct drive *drive, const struct invocation *invocation)
{
    const char *note = json_text_of(drive->status, "save_note");

    if (!json_is_true(json_object_get(drive->status, "can_save"))) {
        drive_say(drive, "this drive has no save procedure for its settings. %s", note);
        return EXIT_DONE;
    }
    if (*note)
        drive_say(drive, "%s", note);
    if (!invocation_option(invocation, "--save") &&
        (invocation_option(invocation, "--yes") ||
         !user_agrees(drive, "save the settings in the drive?"))) {
        drive_say(drive, "not saved; to keep the settings without power, repeat with --save");
        return EXIT_DONE;
    }

    enum exit_status status = drive_check_interrupt(drive);
    if (status == EXIT_DONE)
        status = drive_check_stopped(drive);
    if (status == EXIT_DONE)
        status = session_call(drive->session,
                              json_pack("{ss ss}", "method", "save", "drop", drive->name),
                              invocation->rows);
    if (status == EXIT_DONE)
        drive_say(drive, "the drive has been told to save its settings");
    return status;
}

/* All that can be checked without writing. */
static enum exit_status prepare(struct drive *drive, const char *path, struct plan *plan)
{
    enum exit_status status = backup_file_read(drive, path);

    if (status == EXIT_DONE && !json_is_true(json_object_get(drive->status, "writable")))
        status =
            session_fail(drive->session, EXIT_NOT_PERMITTED,
                         "%s: the drop is read-only; writing needs writable = true", drive->name);
    if (status == EXIT_DONE)
        status = drive_check_stopped(drive);
    if (status == EXIT_DONE)
        status = drive_read(drive, "Reading");
    return status == EXIT_DONE ? make_plan(drive, path, plan) : status;
}

static enum exit_status restore(struct drive *drive, const struct invocation *invocation)
{
    struct plan plan = {0};
    enum exit_status status = prepare(drive, invocation->words[1], &plan);

    if (status != EXIT_DONE)
        return status;
    diff_print(drive);
    if (plan.count > 0)
        status = carry_out(drive, &plan, !invocation_option(invocation, "--yes"));
    if (status == EXIT_DONE)
        status = check_outcome(drive);
    if (status == EXIT_DONE && (plan.written > 0 || invocation_option(invocation, "--save")))
        return offer_save(drive, invocation);
    if (plan.written > 0)
        drive_say(drive, "the restore is incomplete, and no save was made");
    return status;
}

enum exit_status command_restore(const struct invocation *invocation)
{
    return drive_work_on(invocation, restore);
}
