/* The backup file. docs/replacing-a-drive.md gives its format. */
#pragma once

#include "cli/backup/drive.h"

/* The values that were read from the drive. Errors are left in the stream. */
void backup_file_write(const struct drive *drive, FILE *stream);

/* Gives the drive's settings their values from the file, and wants them. Reports each bad row. */
enum exit_status backup_file_read(struct drive *drive, const char *path);
