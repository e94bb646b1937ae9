#pragma once

#include "sim/sim.h"

extern const struct sim_family sim_maxpak_family;
