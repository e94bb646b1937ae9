/* A drop's parameters and bindings: the profile's, moved to its own map and cut to its link. */
#pragma once

#include "proto/hsl/options.h"

bool hsl_is_control_register(uint32_t number);

/* Sets the options' `map`, from the profile and the site's files. */
bool hsl_build_params(struct reader *reader, const config_setting_t *group,
                      struct drop_config *drop);
