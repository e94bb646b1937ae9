#include "sim/add32/drive.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"

#define FIFO_BASE   5000
#define FIFO_LENGTH 16
#define REFRESH_US  8333

#define WATCHDOG_US    (2 * SECOND_US)
#define FAULT_WATCHDOG 12
#define FAULT_CLEARED  5
#define JOG_PERCENT    5.0

/* Registers of A000, A001, A002 and A042. */
enum {
    SPEED = 0,
    ARMATURE_CURRENT = 2,
    RAMPED_REFERENCE = 4,
    LOCATION_1 = 84,
};

enum {
    RUNX = 10,
    FAULT = 11,
    DOK_OUT = 12,
    RUN_INPUT = 96,
    CLEAR_FAULT_INPUT = 97,
    JOG_INPUT = 98,
    WATCHDOG_INPUT = 99,
};

static const struct add32_table tables[] = {
    {'A', 0, 145, 2, true},           {'D', 0, ADD32_COIL_END, 0, true},
    {'C', 1000, 125, 2, true, true},  {'X', 2000, 103, 2, true, true},
    {'P', 3000, 139, 1, true, true},  {'Y', 4000, 84, 1},
    {'F', FIFO_BASE, FIFO_LENGTH, 1},
};

const struct add32_table *add32_table_at(const struct add32 *drive, bool coil, uint32_t address)
{
    for (const struct add32_table *table = tables; table < tables + COUNT_OF(tables); table++) {
        const uint32_t size = coil ? table->count : (uint32_t)table->count * table->width;

        if (coil == (table->width == 0) && address >= table->base && address - table->base < size)
            return (coil ? drive->lacks_coil : drive->lacks_register)[address] ? NULL : table;
    }
    return NULL;
}

static double load_float(const struct add32 *drive, uint32_t address)
{
    return modbus_get_float(&drive->registers[address]);
}

static void store_float(struct add32 *drive, uint32_t address, double value)
{
    modbus_set_float((float)value, &drive->registers[address]);
}

/* The inputs are levels: a run input that is still on starts the motor once a fault is cleared. */
static void command_motor(struct add32 *drive, int64_t now_us)
{
    const bool run = drive->coils[RUN_INPUT];
    const bool jogging = !run && drive->coils[JOG_INPUT];
    const double reference = fmax(-100, fmin(100, load_float(drive, LOCATION_1)));

    motor_command(&drive->base.motor, !drive->faulted && (run || jogging),
                  jogging ? JOG_PERCENT : reference, now_us);
}

void add32_trip(struct sim_drive *base, uint32_t code, int64_t now_us)
{
    struct add32 *drive = add32_of(base);
    uint16_t *fifo = &drive->registers[FIFO_BASE];

    if (code == 0 && !drive->faulted)
        return;
    memmove(fifo + 1, fifo, (FIFO_LENGTH - 1) * sizeof *fifo);
    fifo[0] = code ? code & 0xFFF : FAULT_CLEARED;
    drive->faulted = code != 0;
    if (drive->faulted)
        sim_report(base, "fault %u", fifo[0]);
    command_motor(drive, now_us);
}

static void refresh_tables(struct add32 *drive, int64_t now_us)
{
    const struct motor *motor = &drive->base.motor;

    drive->coils[RUNX] = motor->energised;
    drive->coils[FAULT] = drive->faulted;
    drive->coils[DOK_OUT] = !drive->faulted;
    if (now_us - drive->refreshed_us < REFRESH_US)
        return;
    drive->refreshed_us = now_us;
    store_float(drive, SPEED, motor->speed);
    store_float(drive, ARMATURE_CURRENT, motor->current);
    store_float(drive, RAMPED_REFERENCE, motor->demand);
}

/* Its COM WD block is enabled by the first change of its input, and wired to a user fault. */
void add32_advance(struct sim_drive *base, int64_t now_us)
{
    struct add32 *drive = add32_of(base);

    if (now_us >= drive->watchdog_us) {
        add32_trip(base, FAULT_WATCHDOG, drive->watchdog_us);
        drive->watchdog_us = NEVER;
    }
    if (drive->watchdog_input != drive->coils[WATCHDOG_INPUT])
        drive->watchdog_us = now_us + WATCHDOG_US;
    drive->watchdog_input = drive->coils[WATCHDOG_INPUT];
    if (drive->coils[CLEAR_FAULT_INPUT] && !drive->clearing)
        add32_trip(base, 0, now_us);
    drive->clearing = drive->coils[CLEAR_FAULT_INPUT];
    command_motor(drive, now_us);
    refresh_tables(drive, now_us);
}

void add32_power_on(struct sim_drive *base, int64_t now_us)
{
    struct add32 *drive = add32_of(base);

    /* The other tables are in EEPROM. */
    memset(drive->registers, 0,
           (size_t)tables[0].count * tables[0].width * sizeof *drive->registers);
    memset(drive->coils, 0, sizeof drive->coils);
    drive->faulted = false;
    drive->watchdog_input = false;
    drive->watchdog_us = NEVER;
    drive->refreshed_us = LONG_AGO;
    drive->heard_length = 0;
    add32_advance(base, now_us);
}

void add32_run_locally(struct sim_drive *base, bool run, int64_t now_us)
{
    struct add32 *drive = add32_of(base);

    if (run && load_float(drive, LOCATION_1) == 0)
        store_float(drive, LOCATION_1, 50);
    drive->coils[RUN_INPUT] = run;
    drive->coils[JOG_INPUT] = false;
    add32_advance(base, now_us);
}

static const struct add32_table *find(const struct add32 *drive, const char *id, uint32_t *address)
{
    for (const struct add32_table *table = tables; table < tables + COUNT_OF(tables); table++) {
        if (table->letter == *id && text_to_uint(id + 1, 10, table->count - 1U, address)) {
            *address = table->base + *address * (table->width == 2 ? 2 : 1);
            return add32_table_at(drive, table->width == 0, *address);
        }
    }
    return NULL;
}

bool add32_get(struct sim_drive *base, const char *id, double *value, int64_t now_us)
{
    const struct add32 *drive = add32_of(base);
    uint32_t address;
    const struct add32_table *table = find(drive, id, &address);

    add32_advance(base, now_us);
    if (table && table->width == 2)
        *value = load_float(drive, address);
    else if (table)
        *value = table->width == 0 ? drive->coils[address] : drive->registers[address];
    return table != NULL;
}

bool add32_set(struct sim_drive *base, const char *id, double value, int64_t now_us)
{
    struct add32 *drive = add32_of(base);
    uint32_t address;
    const struct add32_table *table = find(drive, id, &address);

    if (!table)
        return false;
    if (table->width == 2)
        store_float(drive, address, value);
    else if (table->width == 1)
        drive->registers[address] = (uint16_t)fmax(0, fmin(UINT16_MAX, value));
    else
        drive->coils[address] = value != 0;
    add32_advance(base, now_us);
    return true;
}

bool add32_remove(struct sim_drive *base, const char *id)
{
    struct add32 *drive = add32_of(base);
    uint32_t address;
    const struct add32_table *table = find(drive, id, &address);

    if (table)
        (table->width == 0 ? drive->lacks_coil : drive->lacks_register)[address] = true;
    return table != NULL;
}
