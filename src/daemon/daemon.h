/* The daemon's life: start, serve, stop. */
#pragma once

#include "base/exit_status.h"
#include "config/config.h"

enum exit_status daemon_run(const struct config *config);
