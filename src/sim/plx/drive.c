#include "sim/plx/drive.h"

#include <math.h>
#include <string.h>

enum pin {
    RATED_ARM_AMPS = 2,
    DESIRED_MAX_RPM = 6,
    RATED_ARM_VOLTS = 18,
    SPEED_REF_1 = 62,
    SPEED_REF_4 = 65,
    TOTAL_SPEED_REF = 123,
    SPEED_DEMAND = 124,
    SPEED_ERROR = 125,
    ARM_VOLTS = 126,
    MOTOR_RPM = 130,
    SPEED_FEEDBACK = 131,
    ARM_CURRENT = 134,
    ARM_AMPS = 135,
    AT_CURRENT_LIMIT = 141,
    START_FLAG = 166,
    RUN_FLAG = 167,
    ACTIVE_TRIPS = 181,
    STORED_TRIPS = 182,
    TRIP_RESET = 183,
    GROUP_ID = 193,
    UNIT_ID = 194,
    ANDED_RUN = 305,
    ANDED_START = 307,
    INTERNAL_RUN = 308,
    HEALTHY_FLAG = 698,
    READY_FLAG = 699,
};

struct span {
    uint32_t first;
    uint32_t last;
};

/* These two tables are from the manual's section 11. */
static const struct span unused_pins[] = {
    {0, 1},     {36, 36},   {44, 44},   {55, 55},   {61, 61},   {68, 68},   {80, 80},
    {98, 98},   {142, 142}, {148, 149}, {158, 158}, {184, 186}, {197, 198}, {201, 239},
    {245, 249}, {270, 270}, {295, 295}, {304, 304}, {309, 309}, {414, 414}, {428, 428},
    {482, 482}, {521, 522}, {535, 543}, {567, 567}, {570, 572}, {575, 577}, {587, 676},
};

static const struct span read_only_pins[] = {
    {2, 2},     {4, 4},     {21, 21},   {35, 35},   {45, 45},   {119, 121}, {123, 141},
    {143, 147}, {150, 157}, {159, 170}, {181, 182}, {191, 192}, {243, 244}, {401, 401},
    {415, 415}, {429, 429}, {449, 452}, {472, 475}, {483, 483}, {494, 494}, {499, 500},
    {520, 520}, {523, 523}, {560, 560}, {568, 568}, {573, 573}, {578, 578}, {582, 583},
    {586, 586}, {679, 704}, {706, 707}, {709, 710}, {713, 720},
};

static const struct span status_words[] = {{162, 164}, {181, 182}, {199, 199}};

/* The manual gives no defaults, and ranges for the address only. The rest are our own. */
static const struct {
    uint32_t pin;
    double value;
} defaults[] = {
    {RATED_ARM_AMPS, 120},
    {3, 150},
    {4, 5},
    {5, 1500},
    {DESIRED_MAX_RPM, 1500},
    {RATED_ARM_VOLTS, 460},
    {SPEED_REF_1, 40},
    {PLX_ERROR_CODE, 1},
    {ANDED_RUN, 1},
    {306, 1},
    {INTERNAL_RUN, 1},
};

static bool is_among(const struct span *spans, size_t count, uint32_t pin)
{
    for (size_t i = 0; i < count; i++) {
        if (pin >= spans[i].first && pin <= spans[i].last)
            return true;
    }
    return false;
}

bool plx_has_pin(const struct plx_drive *plx, uint32_t pin)
{
    return pin <= PLX_PIN_LAST && !plx->removed[pin] &&
           !is_among(unused_pins, COUNT_OF(unused_pins), pin);
}

bool plx_is_read_only(uint32_t pin)
{
    return is_among(read_only_pins, COUNT_OF(read_only_pins), pin);
}

bool plx_is_status_word(uint32_t pin)
{
    return is_among(status_words, COUNT_OF(status_words), pin);
}

static bool is_speed_reference(uint32_t pin)
{
    return pin >= SPEED_REF_1 && pin <= SPEED_REF_4;
}

bool plx_is_in_range(uint32_t pin, double value)
{
    if (pin == GROUP_ID || pin == UNIT_ID)
        return value >= 0 && value <= (pin == GROUP_ID ? 7 : 15);
    if (pin >= ANDED_RUN && pin <= INTERNAL_RUN)
        return value == 0 || value == 1;
    return plx_is_status_word(pin) || fabs(value) <= (is_speed_reference(pin) ? 105 : 30000);
}

static double rounded(double value, double steps_per_unit)
{
    return round(value * steps_per_unit) / steps_per_unit;
}

/*
 * The wired run and start inputs are taken to be closed, so the ANDED PINs decide. They act by
 * level: a drive whose trip is reset while they are high runs again at once.
 */
static void update(struct plx_drive *plx, int64_t now_us)
{
    struct motor *motor = &plx->drive.motor;
    double *pins = plx->pins;
    const bool healthy = pins[STORED_TRIPS] == 0;
    const bool run = pins[ANDED_RUN] != 0 && pins[INTERNAL_RUN] != 0;
    double reference = 0;

    for (uint32_t pin = SPEED_REF_1; pin <= SPEED_REF_4; pin++)
        reference += pins[pin];
    motor_command(motor, healthy && run && pins[ANDED_START] != 0, reference, now_us);
    pins[TOTAL_SPEED_REF] = rounded(reference, 100);
    pins[SPEED_DEMAND] = rounded(motor->demand, 100);
    pins[SPEED_ERROR] = rounded(motor->demand - motor->speed, 100);
    pins[SPEED_FEEDBACK] = rounded(motor->speed, 100);
    pins[MOTOR_RPM] = round(motor->speed * pins[DESIRED_MAX_RPM] / 100);
    pins[ARM_VOLTS] = rounded(motor->speed * pins[RATED_ARM_VOLTS] / 100, 10);
    pins[ARM_CURRENT] = rounded(motor->current, 100);
    pins[ARM_AMPS] = rounded(motor->current * pins[RATED_ARM_AMPS] / 100, 10);
    pins[AT_CURRENT_LIMIT] = motor->at_current_limit;
    pins[START_FLAG] = motor->energised;
    pins[RUN_FLAG] = run;
    pins[HEALTHY_FLAG] = healthy;
    pins[READY_FLAG] = healthy;
}

double plx_read(struct plx_drive *plx, uint32_t pin, int64_t now_us)
{
    update(plx, now_us);
    return plx->pins[pin];
}

void plx_write(struct plx_drive *plx, uint32_t pin, double value, int64_t now_us)
{
    plx->pins[pin] = rounded(value, is_speed_reference(pin) ? 100 : 10000);
    if (pin == TRIP_RESET && value != 0)
        plx_trip(&plx->drive, 0, now_us);
    update(plx, now_us);
}

void plx_power_on(struct sim_drive *drive, int64_t now_us)
{
    struct plx_drive *plx = plx_of(drive);

    memset(plx->pins, 0, sizeof plx->pins);
    plx->slave = (struct ansi_slave){0};
    for (size_t i = 0; i < COUNT_OF(defaults); i++)
        plx->pins[defaults[i].pin] = defaults[i].value;
    plx->pins[GROUP_ID] = drive->address >> 4;
    plx->pins[UNIT_ID] = drive->address & 0xF;
    update(plx, now_us);
}

void plx_run_locally(struct sim_drive *drive, bool run, int64_t now_us)
{
    plx_write(plx_of(drive), ANDED_START, run, now_us);
}

void plx_trip(struct sim_drive *drive, uint32_t code, int64_t now_us)
{
    struct plx_drive *plx = plx_of(drive);

    plx->pins[ACTIVE_TRIPS] = code;
    plx->pins[STORED_TRIPS] = code;
    update(plx, now_us);
}
