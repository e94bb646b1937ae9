/* How a drive differs from a backup. */
#pragma once

#include "cli/backup/drive.h"

/* Whether the file gives a value that the drive has not shown itself to hold. */
bool entry_differs(const struct entry *entry);

/* Prints the entries that differ, and returns how many they are. */
size_t diff_print(const struct drive *drive);
