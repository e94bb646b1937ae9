/* What the three programs do alike with their command lines. */
#pragma once

#include "base/exit_status.h"
#include "base/macros.h"

/* Prints "PROGRAM: message" on stderr, made printable, and returns `status`. */
enum exit_status complain(enum exit_status status, const char *format, ...) PRINTF_LIKE(2);

/* For what getopt_long returned on a bad option. Its option string must have the ':' flag. */
enum exit_status complain_of_option(int option, char *const arguments[]);

enum exit_status print_version(void);

/* Flushes stdout. Output that was lost turns success into failure. */
enum exit_status finish_output(enum exit_status status);
