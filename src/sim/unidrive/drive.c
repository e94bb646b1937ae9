#include "sim/unidrive/drive.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"

enum {
    PR_MAX_REFERENCE = 106,
    PR_PRESET_1 = 121,
    PR_PRESET_SELECT_0 = 145,
    PR_PRESET_SELECT_1 = 146,
    PR_POST_RAMP = 201,
    PR_SPEED = 302,
    PR_CURRENT = 401,
    PR_ACTIVE_CURRENT = 402,
    PR_LOAD = 420,
    PR_OUTPUT_VOLTS = 502,
    PR_ENABLE = 615,
    PR_RUN_FORWARD = 630,
    PR_JOG = 631,
    PR_RUN_REVERSE = 632,
    PR_CONTROL_WORD = 642,
    PR_CONTROL_WORD_ENABLE = 643,
    PR_FIRST_STATUS_BIT = 1001,
    PR_LAST_TRIP = 1020,
    PR_USER_TRIP = 1038,
    PR_STATUS_WORD = 1040,
    PR_APPLICATION_BIT_1 = 1831,
    PR_SAVE_REQUEST = 8119,
    PR_RUN_TIME_ERROR = 8150,
    PR_TIMER_STATUS = 8502,
    PR_ERROR_OR_RESET = 8801,
    PR_MASKED_CONTROL = 9011,
    PR_SHORTCUT_ENABLE = 9101,
    PR_FAST_SETPOINT = 9102,
    PR_FAST_SPEED = 9106,
    PR_FAST_CURRENT = 9107,
};

enum control_bit {
    CONTROL_ENABLE = 0,
    CONTROL_FORWARD = 1,
    CONTROL_JOG = 2,
    CONTROL_REVERSE = 3,
    CONTROL_DIRECTION = 4,
    CONTROL_RUN = 5,
    CONTROL_AUTO = 7,
    CONTROL_TRIP = 12,
    CONTROL_RESET = 13,
    CONTROL_WATCHDOG = 14,
};

#define STATUS_BITS     15
#define TRIP_LOG_LENGTH 10
#define RESET_DRIVE     100
#define RESET_MODULE    1070
#define ERROR_USER_TRIP 52

/* These are our own. */
#define TRIP_WATCHDOG     30
#define TRIP_CONTROL_WORD 35
#define TRIP_MODULE       212
#define RATED_RPM         1500.0
#define RATED_AMPS        20.0
#define RATED_VOLTS       400.0
#define JOG_PERCENT       5.0

static bool bit_of(int32_t word, unsigned bit)
{
    return (uint32_t)word >> bit & 1;
}

const struct pr_run *unidrive_describe(const struct unidrive *drive, uint32_t pr)
{
    return pr < PR_END && !drive->removed[pr] ? pr_describe(pr) : NULL;
}

/* The sequencer's inputs, in the control word's layout. */
static int32_t sequencer_inputs(const int32_t *values)
{
    if (values[PR_CONTROL_WORD_ENABLE] && bit_of(values[PR_CONTROL_WORD], CONTROL_AUTO))
        return values[PR_CONTROL_WORD];
    return values[PR_ENABLE] << CONTROL_ENABLE | values[PR_RUN_FORWARD] << CONTROL_FORWARD |
           values[PR_JOG] << CONTROL_JOG | values[PR_RUN_REVERSE] << CONTROL_REVERSE;
}

/* The inputs are levels: a run bit that is still set starts the motor once a trip is reset. */
static void command_motor(struct unidrive *drive, int64_t now_us)
{
    const int32_t inputs = sequencer_inputs(drive->values);
    const bool run = bit_of(inputs, CONTROL_RUN);
    const bool forward =
        bit_of(inputs, CONTROL_FORWARD) || (run && !bit_of(inputs, CONTROL_DIRECTION));
    const bool reverse =
        bit_of(inputs, CONTROL_REVERSE) || (run && bit_of(inputs, CONTROL_DIRECTION));
    const bool jogging = !forward && !reverse && bit_of(inputs, CONTROL_JOG);
    const double limit = drive->values[PR_MAX_REFERENCE];
    const double percent = 10 * fmax(-limit, fmin(limit, drive->values[PR_PRESET_1])) / RATED_RPM;
    const bool energised =
        !drive->tripped && bit_of(inputs, CONTROL_ENABLE) && (forward != reverse || jogging);

    motor_command(&drive->base.motor, energised,
                  jogging ? JOG_PERCENT : (reverse ? -percent : percent), now_us);
}

static int32_t status_word(const struct unidrive *drive)
{
    const struct motor *motor = &drive->base.motor;
    const double excess = fabs(motor->demand) - fabs(motor->reference);
    const bool on = motor->energised;

    return (drive->tripped ? 0 : 1) | on << 1 | (motor->demand == 0) << 2 |
           (on && excess < 0) << 4 | (on && excess == 0) << 5 | (on && excess > 0) << 6 |
           motor->at_current_limit << 8 | (motor->reference < 0) << 12 | (motor->demand < 0) << 13;
}

static void update_monitors(struct unidrive *drive)
{
    const struct motor *motor = &drive->base.motor;
    int32_t *values = drive->values;

    values[PR_POST_RAMP] = (int32_t)lround(motor->demand * RATED_RPM / 10);
    values[PR_SPEED] = (int32_t)lround(motor->speed * RATED_RPM / 10);
    values[PR_FAST_SPEED] = (int32_t)lround(motor->speed * RATED_RPM);
    values[PR_ACTIVE_CURRENT] = (int32_t)lround(motor->current * RATED_AMPS);
    values[PR_FAST_CURRENT] = values[PR_ACTIVE_CURRENT];
    values[PR_CURRENT] = (int32_t)lround(fabs(motor->current) * RATED_AMPS);
    values[PR_LOAD] = (int32_t)lround(motor->current * 10);
    values[PR_OUTPUT_VOLTS] = (int32_t)lround(fabs(motor->demand) * RATED_VOLTS / 100);
    values[PR_STATUS_WORD] = status_word(drive);
    values[PR_MASKED_CONTROL] = values[PR_STATUS_WORD];
    values[PR_ERROR_OR_RESET] = values[PR_RUN_TIME_ERROR];
    for (unsigned bit = 0; bit < STATUS_BITS; bit++)
        values[PR_FIRST_STATUS_BIT + bit] = bit_of(values[PR_STATUS_WORD], bit);
}

static void set_trip(struct unidrive *drive, uint32_t code, int64_t now_us)
{
    int32_t *log = &drive->values[PR_LAST_TRIP];

    if (code != 0 && !drive->tripped) {
        memmove(log + 1, log, (TRIP_LOG_LENGTH - 1) * sizeof *log);
        log[0] = (int32_t)code;
        drive->watchdog_us = NEVER;
        sim_report(&drive->base, "trip %u", code);
    }
    if (code == 0)
        drive->values[PR_RUN_TIME_ERROR] = 0;
    drive->tripped = code != 0;
    command_motor(drive, now_us);
}

void unidrive_advance(struct sim_drive *base, int64_t now_us)
{
    struct unidrive *drive = unidrive_of(base);
    const int64_t due_us = drive->watchdog_us;

    if (now_us >= due_us) {
        drive->watchdog_us = NEVER;
        set_trip(drive, TRIP_WATCHDOG, due_us);
    }
    command_motor(drive, now_us);
}

void unidrive_trip(struct sim_drive *base, uint32_t code, int64_t now_us)
{
    set_trip(unidrive_of(base), code, now_us);
}

int32_t unidrive_peek(struct unidrive *drive, uint32_t pr, int64_t now_us)
{
    unidrive_advance(&drive->base, now_us);
    update_monitors(drive);
    return drive->values[pr];
}

int32_t unidrive_read(struct unidrive *drive, uint32_t pr, int64_t now_us)
{
    const int32_t value = unidrive_peek(drive, pr, now_us);

    if (pr == PR_TIMER_STATUS)
        drive->values[pr] = 0;
    return value;
}

static void obey_control_word(struct unidrive *drive, int32_t word, int32_t before, int64_t now_us)
{
    if (!drive->values[PR_CONTROL_WORD_ENABLE])
        return;
    if (bit_of(word & ~before, CONTROL_WATCHDOG))
        drive->watchdog_us = now_us + SECOND_US;
    if (bit_of(word & ~before, CONTROL_RESET))
        set_trip(drive, 0, now_us);
    if (bit_of(word, CONTROL_TRIP))
        set_trip(drive, TRIP_CONTROL_WORD, now_us);
}

static void obey_masked_control(struct unidrive *drive, int32_t word, int64_t now_us)
{
    /* A bit that has no mask stands as its own. */
    static const struct {
        uint16_t pr;
        uint8_t bit;
        uint8_t mask;
    } targets[] = {
        {PR_ENABLE, 0, 9},
        {PR_RUN_FORWARD, 1, 10},
        {PR_JOG, 2, 11},
        {PR_RUN_REVERSE, 3, 12},
        {PR_PRESET_SELECT_0, 5, 14},
        {PR_PRESET_SELECT_1, 6, 15},
        {PR_APPLICATION_BIT_1, 7, 7},
        {PR_APPLICATION_BIT_1 + 1, 8, 8},
        {PR_APPLICATION_BIT_1 + 2, 13, 13},
    };
    const unsigned trip_bit = 4;

    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        if (targets[i].mask == targets[i].bit || bit_of(word, targets[i].mask))
            drive->values[targets[i].pr] = bit_of(word, targets[i].bit);
    }
    if (bit_of(word, trip_bit)) {
        drive->values[PR_RUN_TIME_ERROR] = ERROR_USER_TRIP;
        set_trip(drive, TRIP_MODULE, now_us);
    }
}

void unidrive_store(struct unidrive *drive, uint32_t pr, int32_t value, int64_t now_us)
{
    int32_t *values = drive->values;
    const int32_t before = unidrive_peek(drive, pr, now_us);

    values[pr] = pr == PR_USER_TRIP || pr == PR_SAVE_REQUEST ? 0 : value;
    if (pr == PR_CONTROL_WORD)
        obey_control_word(drive, value, before, now_us);
    else if (pr == PR_MASKED_CONTROL)
        obey_masked_control(drive, value, now_us);
    else if (pr == PR_USER_TRIP && value != 0)
        set_trip(drive, value == RESET_DRIVE ? 0 : (uint32_t)value, now_us);
    else if ((pr == PR_ERROR_OR_RESET && value == RESET_MODULE) || (pr == PR_SAVE_REQUEST && value))
        set_trip(drive, 0, now_us);
    else if (pr == PR_FAST_SETPOINT && bit_of(values[PR_SHORTCUT_ENABLE], 0))
        values[PR_PRESET_1] = value / 100;
    command_motor(drive, now_us);
}

const char *unidrive_write(struct unidrive *drive, uint32_t pr, int64_t value, int64_t now_us)
{
    const struct pr_run *run = unidrive_describe(drive, pr);
    const int64_t limit = drive->values[PR_MAX_REFERENCE];

    if (!run)
        return "no such parameter";
    if (!run->writable)
        return "read-only";
    if (value < run->min || value > run->max ||
        (pr == PR_PRESET_1 && (value > limit || value < -limit)))
        return "out of range";
    unidrive_store(drive, pr, (int32_t)value, now_us);
    return NULL;
}

void unidrive_power_on(struct sim_drive *base, int64_t now_us)
{
    struct unidrive *drive = unidrive_of(base);

    for (uint32_t pr = 0; pr < PR_END; pr++) {
        const struct pr_run *run = pr_describe(pr);

        drive->values[pr] = run ? run->preset : 0;
    }
    drive->slave = (struct ansi_slave){0};
    drive->heard_length = 0;
    drive->watchdog_us = NEVER;
    set_trip(drive, 0, now_us);
}

void unidrive_run_locally(struct sim_drive *base, bool run, int64_t now_us)
{
    struct unidrive *drive = unidrive_of(base);
    int32_t *values = drive->values;
    const int32_t run_bits =
        1 << CONTROL_FORWARD | 1 << CONTROL_JOG | 1 << CONTROL_REVERSE | 1 << CONTROL_RUN;

    if (run && values[PR_PRESET_1] == 0)
        values[PR_PRESET_1] = values[PR_MAX_REFERENCE] / 2;
    values[PR_RUN_FORWARD] = run;
    values[PR_JOG] = 0;
    values[PR_RUN_REVERSE] = 0;
    values[PR_CONTROL_WORD] &= ~run_bits;
    if (run && bit_of(values[PR_CONTROL_WORD], CONTROL_AUTO))
        values[PR_CONTROL_WORD] |= 1 << CONTROL_FORWARD;
    command_motor(drive, now_us);
}
