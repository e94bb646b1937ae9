/* Spares parameters that are stored in EEPROM: a few changes are allowed, and then one at
 * intervals. */
#pragma once

#include "core/request.h"

/* For each parameter, when its past writes are paid off. To be freed; NULL if none needs it. */
int64_t *eeprom_create_accounts(const struct drop_config *config);

/* For the write's next item. If not, the request is failed. */
bool eeprom_allows(struct request *request, int64_t now_us);

/* A write has reached the drive, or may have. */
void eeprom_charge(struct drop *drop, size_t index, int64_t now_us);
