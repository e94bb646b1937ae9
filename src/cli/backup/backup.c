/* drivectl backup */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/backup/file.h"
#include "cli/commands.h"

struct destination {
    const char *path; /* Where any link leads, so that the link stays. */
    const char *directory;
    mode_t mode;
};

/* Before the drive is read, which can take minutes. */
static bool find_destination(const char *path, struct arena *arena, struct destination *destination,
                             struct error *error)
{
    char resolved[PATH_MAX];
    struct stat old;
    const bool exists = stat(path, &old) == 0;
    const mode_t mask = umask(0);

    umask(mask);
    destination->path = arena_printf(arena, "%s", realpath(path, resolved) ? resolved : path);
    destination->directory = dirname(arena_printf(arena, "%s", destination->path));
    destination->mode = exists ? old.st_mode & ACCESSPERMS : DEFFILEMODE & ~mask;
    if (exists && !S_ISREG(old.st_mode))
        return error_set(error, "not a regular file");
    if (access(destination->directory, W_OK) < 0 || (exists && access(path, W_OK) < 0))
        return error_set(error, "%s", strerror(errno));
    return true;
}

/* Some file systems cannot; the file is whole either way. */
static void sync_directory(const char *path)
{
    const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd >= 0) {
        fsync(fd);
        close(fd);
    }
}

/* The old file stays until the new one is whole, and on the disk. */
static bool replace_file(struct drive *drive, const struct destination *destination,
                         struct error *error)
{
    char *temporary = arena_printf(&drive->arena, "%s/.backup.XXXXXX", destination->directory);
    const int fd = mkstemp(temporary);

    if (fd < 0)
        return error_set(error, "%s", strerror(errno));

    FILE *stream = must_have(fdopen(fd, "w"));
    fchmod(fd, destination->mode); /* A memory stick has no modes. */
    backup_file_write(drive, stream);

    const bool is_whole = fflush(stream) == 0 && !ferror(stream) && fsync(fd) == 0;
    if (fclose(stream) != 0 || !is_whole || rename(temporary, destination->path) < 0) {
        error_set(error, "%s", strerror(errno));
        unlink(temporary);
        return false;
    }
    sync_directory(destination->directory);
    return true;
}

static enum exit_status store(struct drive *drive, const char *path,
                              const struct destination *destination)
{
    json_t *left_out = json_array();
    size_t count = 0;
    struct error error;
    enum exit_status status = EXIT_DONE;

    for (const struct entry *entry = drive->entries; entry < drive->entries + drive->count;
         entry++) {
        count += entry->in_drive.given;
        if (entry->is_setting && !entry->in_drive.given)
            json_array_append_new(left_out, json_string(entry->param.id));
    }

    json_t *row = json_pack("{ss ss sI so}", "drop", drive->name, "file", path, "settings",
                            (json_int_t)count, "left_out", left_out);
    if (count == 0)
        status = session_fail(drive->session, EXIT_REFUSED, "%s has no settings that can be read",
                              drive->name);
    else if (!replace_file(drive, destination, &error))
        status = session_fail(drive->session, EXIT_BAD_INPUT, "%s: %s", path, error.text);
    else if (drive->session->json)
        json_print_line(row);
    else
        drive_say(drive, "settings in %s: %zu; left out: %zu", path, count,
                  json_array_size(left_out));
    json_decref(row);
    return status;
}

static enum exit_status back_up(struct drive *drive, const struct invocation *invocation)
{
    const char *path = invocation->words[1];
    struct destination destination;
    struct error error;

    if (!find_destination(path, &drive->arena, &destination, &error))
        return session_fail(drive->session, EXIT_BAD_INPUT, "%s: %s", path, error.text);
    for (size_t i = 0; i < drive->count; i++)
        drive->entries[i].is_wanted = drive->entries[i].is_setting;

    const enum exit_status status = drive_read(drive, "Reading");
    return status == EXIT_DONE ? store(drive, path, &destination) : status;
}

enum exit_status command_backup(const struct invocation *invocation)
{
    return drive_work_on(invocation, back_up);
}
