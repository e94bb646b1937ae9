/* A drive's own configuration file, checked by section 4.3 and appendix G of the manual. */
#pragma once

#include "config/reader.h"
#include "proto/hsl/variables.h"

/* Fills an empty map from the HSL_ assignments, with the values that the file gives its inputs. */
bool hsl_read_drive_file(struct reader *reader, const config_setting_t *node, const char *path,
                         struct hsl_map *map);
