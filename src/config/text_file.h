/* Reads a text file however an editor saved it. */
#pragma once

#include <stddef.h>

#include "base/error.h"

#define TEXT_FILE_MAX ((size_t)4 * 1024 * 1024)

/*
 * Returns the text, to be freed, or NULL. UTF-16 and UTF-32 become UTF-8; byte-order marks and a
 * DOS end-of-file mark go; every line, the last too, ends in LF. Bytes of other code pages stay.
 */
char *text_file_read(const char *path, struct error *error);

/* The same for bytes in memory. */
char *text_file_decode(const char *bytes, size_t length, struct error *error);
