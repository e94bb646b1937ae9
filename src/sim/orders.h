/* Faults on demand, and what a person could do at the drives: "16 silent on". See drivesim(1). */
#pragma once

#include "sim/sim.h"

/* `answer` gets what the order asked for, which may be nothing, or why it failed. */
bool sim_obey(struct sim *sim, const char *order, int64_t now_us, struct error *answer);

/* One line for each order, for --help. NULL after the last. */
const char *sim_order_help(size_t index);
