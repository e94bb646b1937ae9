/* Which parameter a row of a backup means, after a spreadsheet has taken its id for a number. */
#pragma once

#include "cli/backup/drive.h"

/* Either of `id` and `name` may be empty. Where both are given, they must agree. */
struct entry *identify_entry(const struct drive *drive, const char *id, const char *name,
                             struct error *error);
