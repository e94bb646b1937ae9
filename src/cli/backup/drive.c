#include "cli/backup/drive.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/usage.h"
#include "cli/progress.h"

/* Few enough for the slowest line to fetch within the daemon's timeout, and for Ctrl-C to act. */
#define READ_BATCH 16

static struct optional_decimal decimal_of(const json_t *row, const char *key)
{
    const json_t *member = json_object_get(row, key);
    struct optional_decimal number = {0};

    number.given =
        json_is_number(member) && decimal_from_double(json_number_value(member), &number.value);
    return number;
}

static struct labels labels_of(json_t *object, struct arena *arena)
{
    struct label *items = arena_alloc(arena, json_object_size(object), sizeof *items);
    size_t count = 0;
    const char *key;
    json_t *text;

    json_object_foreach (object, key, text)
        items[count++] = (struct label){(int32_t)strtol(key, NULL, 10), json_string_value(text)};
    return (struct labels){items, count};
}

/* The entry borrows the row's text. */
static struct entry entry_of(const json_t *row, struct arena *arena)
{
    struct param param = {
        .id = json_text_of(row, "id"),
        .alias = json_string_value(json_object_get(row, "alias")),
        .name = json_text_of(row, "name"),
        .key = arena_printf(arena, "%s", param_key(json_text_of(row, "name")).text),
        .unit = json_text_of(row, "unit"),
        .decimals = (uint32_t)json_integer_value(json_object_get(row, "decimals")),
        .min = decimal_of(row, "min"),
        .max = decimal_of(row, "max"),
        .values = labels_of(json_object_get(row, "values"), arena),
    };

    for (enum param_type type = 0; param_type_names[type]; type++) {
        if (strcmp(param_type_names[type], json_text_of(row, "type")) == 0)
            param.type = type;
    }
    return (struct entry){
        .param = param,
        .is_setting = json_is_true(json_object_get(row, "setting")),
        .is_writable = json_is_true(json_object_get(row, "writable")),
        .shows_state = json_is_true(json_object_get(row, "shows_state")),
    };
}

static json_t *request_for(const struct drive *drive, const char *method)
{
    return json_pack("{ss ss}", "method", method, "drop", drive->name);
}

enum exit_status drive_work_on(const struct invocation *invocation,
                               enum exit_status (*work)(struct drive *drive,
                                                        const struct invocation *invocation))
{
    struct drive drive = {.session = invocation->session, .name = invocation->words[0]};
    json_t *rows = invocation->rows;
    enum exit_status status = session_call(drive.session, request_for(&drive, "status"), rows);

    if (status == EXIT_DONE)
        status = session_call(drive.session, request_for(&drive, "params"), rows);
    if (status != EXIT_DONE)
        return status;
    drive.status = json_array_get(rows, 0);
    drive.entries = arena_alloc(&drive.arena, json_array_size(rows), sizeof *drive.entries);
    for (size_t i = 1; i < json_array_size(rows); i++)
        drive.entries[drive.count++] = entry_of(json_array_get(rows, i), &drive.arena);

    interrupts_hold();
    status = work(&drive, invocation);
    arena_release(&drive.arena);
    interrupts_release();
    return status;
}

/* Reports every failure but a refusal, which is left in `refusal` if that is given. */
static enum exit_status ask(const struct drive *drive, json_t *request, json_t *rows,
                            struct error *refusal)
{
    json_t *failure;
    const enum exit_status status = session_try(drive->session, request, rows, &failure);

    if (refusal)
        *refusal = (struct error){0};
    if (refusal && strcmp(json_text_of(failure, "code"), "refused") == 0) {
        error_set(refusal, "%s", json_text_of(failure, "error"));
    } else if (failure) {
        progress_hide();
        session_fail(drive->session, status, "%s", json_text_of(failure, "error"));
    }
    json_decref(failure);
    return status;
}

static enum exit_status read_together(const struct drive *drive, struct entry *const entries[],
                                      size_t count, struct error *refusal)
{
    json_t *ids = json_array();
    json_t *rows = json_array();

    for (size_t i = 0; i < count; i++)
        json_array_append_new(ids, json_string(entries[i]->param.id));

    json_t *request = json_pack("{ss ss so sb}", "method", "get", "drop", drive->name, "params",
                                ids, "fresh", true);
    const enum exit_status status = ask(drive, request, rows, refusal);
    for (size_t i = 0; i < count; i++)
        entries[i]->in_drive = decimal_of(json_array_get(rows, i), "value");
    json_decref(rows);
    return status;
}

/* A read is refused whole, so each of its parameters then gets a try of its own. */
static enum exit_status read_batch(const struct drive *drive, struct entry *const entries[],
                                   size_t count)
{
    struct error refusal;
    enum exit_status status = read_together(drive, entries, count, &refusal);

    if (!*refusal.text)
        return status;
    for (size_t i = 0; i < count; i++) {
        status = read_together(drive, &entries[i], 1, &refusal);
        if (*refusal.text) {
            progress_hide();
            complain(status, "left out %s %s: %s", entries[i]->param.id, entries[i]->param.name,
                     refusal.text);
            entries[i]->is_wanted = false;
        } else if (status != EXIT_DONE) {
            return status;
        }
    }
    return EXIT_DONE;
}

enum exit_status drive_read(struct drive *drive, const char *activity)
{
    struct entry **wanted = arena_alloc(&drive->arena, drive->count, sizeof(struct entry *));
    size_t count = 0;
    enum exit_status status = EXIT_DONE;

    for (size_t i = 0; i < drive->count; i++) {
        if (drive->entries[i].is_wanted)
            wanted[count++] = &drive->entries[i];
    }
    for (size_t done = 0; done < count && status == EXIT_DONE; done += READ_BATCH) {
        progress_show(activity, done, count);
        status =
            read_batch(drive, wanted + done, count - done < READ_BATCH ? count - done : READ_BATCH);
        if (status == EXIT_DONE)
            status = drive_check_interrupt(drive);
    }
    progress_hide();
    return status;
}

enum exit_status drive_check_stopped(struct drive *drive)
{
    json_t *rows = json_array();
    enum exit_status status = EXIT_DONE;

    /* The status comes from the image, so that is brought up to date first. */
    for (size_t i = 0; i < drive->count && status == EXIT_DONE; i++) {
        struct entry *entry = &drive->entries[i];

        if (entry->shows_state)
            status = read_together(drive, &entry, 1, NULL);
    }
    if (status == EXIT_DONE)
        status = ask(drive, request_for(drive, "status"), rows, NULL);

    const json_t *running = json_object_get(json_array_get(rows, 0), "running");
    if (status == EXIT_DONE && !json_is_false(running)) {
        progress_hide();
        status = session_fail(drive->session, EXIT_REFUSED, "%s: %s", drive->name,
                              json_is_true(running)
                                  ? "the drive is running; stop it first"
                                  : "cannot tell whether the drive is running; its status must be "
                                    "valid, with running bound in its \"common\"");
    }
    json_decref(rows);
    return status;
}

enum exit_status drive_write(struct drive *drive, const struct entry *entry, struct error *refusal)
{
    json_t *rows = json_array();
    json_t *request =
        json_pack("{ss ss ss ss}", "method", "set", "drop", drive->name, "param", entry->param.id,
                  "value", decimal_format(entry->in_file.value).text);
    const enum exit_status status = ask(drive, request, rows, refusal);

    json_decref(rows);
    return status;
}

enum exit_status drive_check_interrupt(const struct drive *drive)
{
    if (!interrupt_is_waiting())
        return EXIT_DONE;
    progress_hide();
    return session_fail(drive->session, EXIT_REFUSED, "cancelled");
}

void drive_say(const struct drive *drive, const char *format, ...)
{
    char text[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    fprintf(drive->session->json ? stderr : stdout, "%s: %s\n", drive->name, text);
}
