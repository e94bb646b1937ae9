/* The daemon's life: start, serve, reload, stop. */
#pragma once

#include "base/exit_status.h"
#include "config/config.h"

/* Takes `config`, which was loaded from `path`. */
enum exit_status daemon_run(struct config *config, const char *path,
                            const struct config_environment *environment);
