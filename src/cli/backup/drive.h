/* One drive as backup, diff and restore see it: each parameter's value there, and in the file. */
#pragma once

#include "base/memory.h"
#include "cli/invocation.h"
#include "config/param.h"

struct entry {
    struct param param;
    bool is_setting;
    bool is_writable;
    bool shows_state;
    bool is_wanted; /* To be read from the drive. */
    struct optional_decimal in_drive;
    struct optional_decimal in_file;
    size_t line;
};

struct drive {
    struct session *session;
    const char *name;
    const json_t *status; /* As it was at the beginning. */
    struct entry *entries;
    size_t count;
    struct arena arena;
};

/* Asks the daemon about the drop that the first word names, then does `work`, interrupts held. */
enum exit_status drive_work_on(const struct invocation *invocation,
                               enum exit_status (*work)(struct drive *drive,
                                                        const struct invocation *invocation));

/*
 * Reads the wanted entries from the drive itself, not from the daemon's image. One that it lacks or
 * cannot report is named to the user, and is wanted no more. Any other failure ends the reading.
 */
enum exit_status drive_read(struct drive *drive, const char *activity);

/* Fails unless the drive says, now, that it is stopped. */
enum exit_status drive_check_stopped(struct drive *drive);

/* Writes the file's value. A refusal is not reported, but left in `refusal`. */
enum exit_status drive_write(struct drive *drive, const struct entry *entry, struct error *refusal);

/* Fails, and says so, if the user has pressed Ctrl-C. */
enum exit_status drive_check_interrupt(const struct drive *drive);

/* A line for people, on stdout; or on stderr, where stdout is for JSON. */
void drive_say(const struct drive *drive, const char *format, ...) PRINTF_LIKE(2);
