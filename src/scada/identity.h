/* Function 43/14, Read Device Identification, which libmodbus does not serve. */
#pragma once

#include "config/config.h"
#include "scada/query.h"

/* Builds the whole answer, and returns its length: 0 if there is no such object. `drop` may be
 * NULL. */
size_t identity_answer(const struct query *query, const struct drop_config *drop,
                       uint8_t frame[MODBUS_TCP_MAX_ADU_LENGTH]);
