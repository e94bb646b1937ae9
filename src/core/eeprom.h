/* Spares parameters that are stored in EEPROM: no write of what is there, and few of anything. */
#pragma once

#include "core/request.h"

/* For each parameter, when its past writes are paid off. To be freed; NULL if none needs it. */
int64_t *eeprom_create_accounts(const struct drop_config *config);

/*
 * Judges a write's next item, once nothing is awaited, and passes over it if it changes nothing.
 * The request is over unless this returns RESULT_PENDING.
 */
enum result eeprom_guard(struct request *request, int64_t now_us);

/* A write has reached the drive, or may have. */
void eeprom_charge(struct drop *drop, size_t index, int64_t now_us);
