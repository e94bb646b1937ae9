/* One entry of a bus's `drops`. */
#pragma once

#include "config/config.h"

/* `drop->bus` is set already. */
bool read_drop(struct reader *reader, const config_setting_t *group, struct profile_shelf *shelf,
               struct drop_config *drop);
