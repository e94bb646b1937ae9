/* A simulated ADDvantage-32, less its Ethernet board. Its addresses and wiring are our own. */
#pragma once

#include <modbus.h>

#include "sim/sim.h"

#define ADD32_REGISTER_END 5016
#define ADD32_COIL_END     197

struct add32_table {
    char letter;
    uint16_t base;
    uint16_t count;
    uint16_t width; /* In registers; 0 for coils. */
    bool writable;
    bool in_eeprom;
};

struct add32 {
    struct sim_drive base;
    uint16_t registers[ADD32_REGISTER_END]; /* A float has its low word first. */
    uint8_t coils[ADD32_COIL_END];
    bool lacks_register[ADD32_REGISTER_END];
    bool lacks_coil[ADD32_COIL_END];

    bool faulted;
    bool clearing;
    bool watchdog_input;
    int64_t watchdog_us; /* When it trips, or NEVER. */
    int64_t refreshed_us;

    uint8_t heard[MODBUS_TCP_MAX_ADU_LENGTH];
    size_t heard_length;
    int64_t heard_us;
    int64_t second_began_us;
    uint32_t frames; /* In that second. */
};

static inline struct add32 *add32_of(struct sim_drive *drive)
{
    return (struct add32 *)drive;
}

/* NULL if the drive has nothing there. */
const struct add32_table *add32_table_at(const struct add32 *drive, bool coil, uint32_t address);

/* Acts on what has been written to the tables, and on the passing of time. */
void add32_advance(struct sim_drive *base, int64_t now_us);

void add32_power_on(struct sim_drive *base, int64_t now_us);
void add32_run_locally(struct sim_drive *base, bool run, int64_t now_us);
void add32_trip(struct sim_drive *base, uint32_t code, int64_t now_us);
bool add32_get(struct sim_drive *base, const char *id, double *value, int64_t now_us);
bool add32_set(struct sim_drive *base, const char *id, double value, int64_t now_us);
bool add32_remove(struct sim_drive *base, const char *id);
