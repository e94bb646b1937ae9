/* Why a link carries no data, in words for the user. */
#pragma once

#include "proto/hsl/card.h"

/* False if nothing stands in the way, or nothing is known yet. */
bool hsl_find_obstacle(const struct hsl_card *card, struct error *cause);

/* Whether the daemon resets this error by itself. Those that a client caused are left latched. */
bool hsl_restarts_itself(const struct hsl_card *card);
