/* What `--check` prints. */
#pragma once

#include "config/config.h"

void check_print_report(const struct config *config, bool as_json);

/* On stderr; with `as_json`, on stdout as well. */
void check_print_problems(struct problems *problems, bool as_json);
