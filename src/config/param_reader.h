/* The `params` list of a profile or a drop, and references to its entries. */
#pragma once

#include "config/param.h"
#include "config/reader.h"
#include "proto/protocol.h"

/* Adds to `table`, or overrides what is there. The table that it held before is left as it was. */
bool read_params(struct reader *reader, const config_setting_t *list,
                 const struct protocol *protocol, struct param_table *table);

const struct param *read_param_reference(struct reader *reader, const config_setting_t *node,
                                         const struct param_table *table);
