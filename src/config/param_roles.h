/* What a parameter is to one drop, given all that the drop binds and allows. */
#pragma once

#include "config/config.h"

/* Whether a write without force can be let through. */
bool param_is_writable(const struct drop_config *drop, const struct param *param);

/* Whether it belongs in a backup: never a command, a reference, a run bit or a link setting. */
bool param_is_setting(const struct drop_config *drop, const struct param *param);

/* Whether it helps to tell that the drive is running or faulted. */
bool param_shows_state(const struct drop_config *drop, const struct param *param);
