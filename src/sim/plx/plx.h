/* A simulated Bardac PL/X. */
#pragma once

#include "sim/sim.h"

extern const struct sim_family sim_plx_family;
