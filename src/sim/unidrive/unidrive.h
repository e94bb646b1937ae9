/* A Unidrive SP with an SM-Register, in each of its port's three slave modes. */
#pragma once

#include "sim/sim.h"

extern const struct sim_family sim_unidrive_ansi_family;
extern const struct sim_family sim_unidrive_rtu_family;
extern const struct sim_family sim_unidrive_ascii_family;
