/* What a name on the control socket stands for: a parameter, or one named bit of it. */
#pragma once

#include "config/param.h"

struct target {
    const struct param *param;
    const struct label *bit; /* NULL for the whole parameter. */
};

/* A parameter's name wins over a bit's. Of bits that share a name, a write takes a writable one. */
bool target_find(const struct param_table *table, const char *text, bool for_write,
                 struct target *target, struct error *error);
