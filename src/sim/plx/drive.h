/* The PL/X behind its serial port: its PINs, and the motor that they move. */
#pragma once

#include "sim/ansi_slave.h"

#define PLX_PIN_LAST   720
#define PLX_ERROR_CODE 195

struct plx_drive {
    struct sim_drive drive;
    struct ansi_slave slave;
    double pins[PLX_PIN_LAST + 1];
    bool removed[PLX_PIN_LAST + 1];
};

static inline struct plx_drive *plx_of(struct sim_drive *drive)
{
    return CONTAINER_OF(drive, struct plx_drive, drive);
}

bool plx_has_pin(const struct plx_drive *plx, uint32_t pin);
bool plx_is_read_only(uint32_t pin);
bool plx_is_status_word(uint32_t pin);
bool plx_is_in_range(uint32_t pin, double value);

double plx_read(struct plx_drive *plx, uint32_t pin, int64_t now_us);
void plx_write(struct plx_drive *plx, uint32_t pin, double value, int64_t now_us);

void plx_power_on(struct sim_drive *drive, int64_t now_us);
void plx_run_locally(struct sim_drive *drive, bool run, int64_t now_us);
void plx_trip(struct sim_drive *drive, uint32_t code, int64_t now_us);
