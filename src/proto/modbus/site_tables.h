/* The ADDvantage-32's data tables. Their Modbus addresses vary, so a site gives them. */
#pragma once

#include "config/config.h"

/* Whether the id has a table's form: its letter, then digits. */
bool site_table_claims(const char *id);
bool site_table_identify(struct param *param, struct arena *arena, struct error *error);

/* Reads the drop's `tables`, and removes the profile's parameters that lie beyond them. */
bool site_tables_read(struct reader *reader, const config_setting_t *group,
                      struct drop_config *drop);

/* Every table in use has a base, and none runs into another. */
bool site_tables_check(struct reader *reader, const config_setting_t *group,
                       const struct drop_config *drop);
