/* A simulated Reliance FlexPak 3000 with its DeviceNet card. */
#pragma once

#include "sim/sim.h"

extern const struct sim_family sim_flexpak_family;
