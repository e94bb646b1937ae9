/* Control Techniques' MENU.PARAMETER ids, which mean the same over each of their protocols. */
#pragma once

#include "base/memory.h"
#include "config/param.h"

/* Sets the number and location to menu * 100 + parameter, and settles the ids and the type. */
bool menu_id_identify(struct param *param, struct arena *arena, struct error *error);
