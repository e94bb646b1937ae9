#include "sim/flexpak/regulator.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"

#define FULL_SCALE        4095.0
#define POWER_UP_GRACE_US (10 * SECOND_US)
#define NETWORK_FAULT     0x4000

/* Our own. */
#define KEYPAD_REFERENCE   40.0
#define TERMINAL_REFERENCE 25.0
#define JOG_REFERENCE      10.0

enum input {
    RUN = 1 << 0,
    NOT_STOP = 1 << 1,
    FAULT_RESET = 1 << 2,
    JOG = 1 << 3,
    REVERSE = 1 << 4,
    ALARM_RESET = 1 << 10,
    MEMORY_SAVE = 1 << 11,
    TUNE_ENABLE = 1 << 14,
    TUNE_SYNC = 1 << 15,
};

enum tune_status {
    TUNE_ENABLED = 1 << 6,
    SYNC_COPY = 1 << 7,
    PARAMETER_ERROR = 1 << 12
};
enum loss_action {
    LOSS_FAULTS,
    LOSS_HOLDS,
    LOSS_USES_TERMINALS
};
enum {
    ACCEL_TIME = 40,
    DECEL_TIME = 41,
    MAXIMUM_SPEED = 43,
    LOSS_SELECT = 57,
    CONNECT_TYPE = 62
};

/* From appendix A: runs of read registers, and the write registers that they show. */
static const struct {
    uint8_t read;
    uint8_t write;
    uint8_t count;
} read_backs[] = {
    {16, 40, 6},   {22, 47, 6},   {28, 62, 1},  {29, 57, 1},   {30, 63, 1},   {77, 125, 1},
    {78, 53, 1},   {79, 104, 1},  {80, 46, 1},  {81, 126, 2},  {83, 105, 5},  {89, 110, 5},
    {94, 54, 1},   {140, 186, 3}, {143, 61, 1}, {144, 168, 2}, {146, 189, 1}, {147, 170, 2},
    {149, 55, 1},  {150, 190, 2}, {152, 56, 1}, {153, 172, 6}, {215, 254, 2}, {217, 232, 1},
    {219, 233, 2}, {222, 235, 2},
};

bool regulator_is_writable(uint32_t number)
{
    return number % 64 >= 32;
}

static bool is_setting(uint32_t number)
{
    return regulator_is_writable(number) && number >= 40 && number != 96 && number != 160 &&
           (number < 178 || number > 182) && number != 239;
}

static bool is_configuration(uint32_t number)
{
    return (number >= 61 && number <= 63) || (number >= 120 && number <= 127) ||
           (number >= 183 && number <= 191) || number >= 240;
}

static uint32_t shown_by(uint32_t number)
{
    for (size_t i = 0; i < COUNT_OF(read_backs); i++) {
        if (number >= read_backs[i].read && number - read_backs[i].read < read_backs[i].count)
            return read_backs[i].write + number - read_backs[i].read;
    }
    return 0;
}

uint16_t *regulator_setting(struct regulator *regulator, uint32_t number)
{
    number = is_setting(number) ? number : shown_by(number);
    if (number == LOSS_SELECT)
        return &regulator->keypad.loss_action;
    if (number == CONNECT_TYPE)
        return &regulator->keypad.full;
    return number ? &regulator->settings[number] : NULL;
}

void regulator_power_on(struct regulator *regulator, int64_t now_us)
{
    *regulator = (struct regulator){
        .drive = regulator->drive, .keypad = regulator->keypad, .powered_us = now_us};

    /* The manual has no defaults. None of ours is zero, so that a zero from a master shows. */
    for (uint32_t number = 0; number < COUNT_OF(regulator->settings); number++)
        regulator->settings[number] = 1;
    regulator->settings[ACCEL_TIME] = regulator->settings[DECEL_TIME] = 50;
    regulator->settings[MAXIMUM_SPEED] = regulator->settings[125] = 1750;
    regulator->settings[44] = regulator->settings[45] = 150;
    motor_command(&regulator->drive->motor, false, 0, now_us);
}

static void lose_network(struct regulator *regulator)
{
    if (regulator->keypad.source != SOURCE_NETWORK)
        return;
    sim_report(regulator->drive, "network communication loss");
    if (regulator->keypad.loss_action == LOSS_FAULTS)
        regulator->faults |= NETWORK_FAULT;
    else
        regulator->network_alarm = true;
    if (regulator->keypad.loss_action == LOSS_USES_TERMINALS)
        regulator->reference = TERMINAL_REFERENCE;
}

void regulator_set_network(struct regulator *regulator, bool active)
{
    if (regulator->network_active && !active)
        lose_network(regulator);

    /* The 1999 revision's hazard: a run bit that is high when polls resume counts as an edge. */
    if (active && !regulator->network_active)
        regulator->slow_inputs = 0;
    regulator->network_active = active;
}

static bool accepts(uint32_t number, uint16_t value)
{
    if (number == ACCEL_TIME || number == DECEL_TIME)
        return value >= 1 && value <= 3000;
    if (number == LOSS_SELECT)
        return value <= LOSS_USES_TERMINALS;
    return number != MAXIMUM_SPEED || (value >= 1 && value <= 5000);
}

static void take_settings(struct regulator *regulator, uint16_t inputs)
{
    const uint32_t end = regulator->keypad.full ? 256 : 64;

    regulator->tune_status &= SYNC_COPY;
    if (!(inputs & TUNE_ENABLE))
        return;
    regulator->tune_status = TUNE_ENABLED | (inputs & TUNE_SYNC ? SYNC_COPY : 0);
    for (uint32_t number = 0; number < end; number++) {
        uint16_t *setting = regulator_setting(regulator, number);

        if (!is_setting(number) || (is_configuration(number) && regulator->drive->motor.energised))
            continue;
        if (!accepts(number, regulator->card[number])) {
            regulator->tune_status |= PARAMETER_ERROR;
        } else if (*setting != regulator->card[number]) {
            *setting = regulator->card[number];
            regulator->drive->writes++;
            sim_report(regulator->drive, "takes register %u = %d", number, (int16_t)*setting);
        }
    }
}

static uint16_t rising(uint16_t *sampled, uint16_t inputs)
{
    const uint16_t edges = inputs & (uint16_t) ~*sampled;

    *sampled = inputs;
    return edges;
}

static void follow_network(struct regulator *regulator)
{
    const uint16_t inputs = regulator->card[REGISTER_CONTROL];
    const uint16_t resets = rising(&regulator->fast_inputs, inputs);

    regulator->faults = resets & FAULT_RESET ? 0 : regulator->faults;
    regulator->network_alarm &= !(resets & ALARM_RESET);
    regulator->reference = (int16_t)regulator->card[REGISTER_REFERENCE] * 100 / FULL_SCALE *
                           (inputs & REVERSE ? -1 : 1);
    if (regulator->scans % 5 == 0) {
        const uint16_t starts = rising(&regulator->slow_inputs, inputs);

        regulator->running |= starts & RUN || (regulator->strobe && !regulator->strobe_sampled);
        regulator->jogging |= (starts & JOG) != 0;
        regulator->strobe_sampled = regulator->strobe;
        take_settings(regulator, inputs);
    }
    if (regulator->scans % 25 == 0 && rising(&regulator->rare_inputs, inputs) & MEMORY_SAVE)
        regulator->saves++;
    regulator->running &= (inputs & NOT_STOP) != 0;
    regulator->jogging &= inputs & NOT_STOP && inputs & JOG;
}

void regulator_scan(struct regulator *regulator, int64_t now_us)
{
    struct motor *motor = &regulator->drive->motor;

    regulator->scans++;
    if (!regulator->network_seen && now_us - regulator->powered_us >= POWER_UP_GRACE_US) {
        regulator->network_seen = true;
        lose_network(regulator);
    }
    if (regulator->keypad.source != SOURCE_NETWORK)
        regulator->reference = KEYPAD_REFERENCE;
    else if (regulator->network_active)
        follow_network(regulator);
    if (regulator->faults)
        regulator->running = regulator->jogging = false;

    const bool energised = regulator->running || regulator->jogging;
    if (energised != motor->energised)
        sim_report(regulator->drive, energised ? "starts" : "stops");
    motor_command(motor, energised, regulator->running ? regulator->reference : JOG_REFERENCE,
                  now_us);
}

static uint16_t counts(double percent)
{
    return (uint16_t)(int16_t)lround(percent * FULL_SCALE / 100);
}

static uint16_t status_word(const struct regulator *regulator)
{
    const struct motor *motor = &regulator->drive->motor;
    const bool permitted =
        regulator->keypad.source != SOURCE_NETWORK || regulator->fast_inputs & NOT_STOP;
    const bool bits[] = {
        [0] = permitted && !regulator->faults,
        [1] = regulator->running,
        [2] = regulator->faults,
        [3] = regulator->jogging,
        [4] = regulator->fast_inputs & REVERSE,
        [5] = !motor->energised && motor->demand != 0,
        [8] = regulator->network_alarm,
        [9] = motor->at_current_limit,
        [10] = true,
        [11] = true,
    };
    uint16_t word = regulator->tune_status;

    for (unsigned bit = 0; bit < COUNT_OF(bits); bit++)
        word |= (uint16_t)(bits[bit] << bit);
    return word;
}

uint16_t regulator_read(const struct regulator *regulator, uint32_t number)
{
    const struct motor *motor = &regulator->drive->motor;

    if (regulator_is_writable(number))
        return regulator->card[number];
    switch (number) {
    case 0:
        return status_word(regulator);
    case 1:
        return counts(regulator->reference);
    case 2:
        return counts(motor->demand);
    case 3:
    case 5:
        return counts(motor->speed);
    case 4:
    case 6:
        return counts(motor->current);
    case 7:
        return (uint16_t)(int16_t)lround(motor->speed * regulator->settings[125] / 100);
    case 10:
        return regulator->faults;
    case 12:
        return (uint16_t)ffs(regulator->faults);
    case 15:
        return regulator->keypad.source;
    case 132:
        return regulator->card[REGISTER_FIELD];
    default:
        return shown_by(number) ? *regulator_setting((struct regulator *)regulator, number) : 0;
    }
}
