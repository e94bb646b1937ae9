/* An Avtron ADDvantage-32 on Modbus TCP. */
#pragma once

#include "sim/sim.h"

extern const struct sim_family sim_add32_family;
