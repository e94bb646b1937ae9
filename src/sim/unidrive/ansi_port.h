/* The SM-Register's port in CT-ANSI mode. */
#pragma once

#include "sim/sim.h"

void unidrive_receive_ansi(struct sim_drive *drive, uint8_t byte, int64_t now_us);
