/* The SM-Register's port as a Modbus slave. */
#pragma once

#include "sim/sim.h"

void unidrive_receive_rtu(struct sim_drive *drive, uint8_t byte, int64_t now_us);
void unidrive_receive_ascii(struct sim_drive *drive, uint8_t byte, int64_t now_us);
