/* The `buses` list, with its drops. */
#pragma once

#include "config/config.h"

bool read_buses(struct reader *reader, const config_setting_t *list,
                const struct protocol *const *protocols, struct profile_shelf *shelf,
                struct config *config);
