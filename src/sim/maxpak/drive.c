#include "sim/maxpak/drive.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"
#include "base/text.h"

/* Our own: the HSL manual gives no scales, nor which variables are for off-line only. */
#define COUNTS_PER_PERCENT 40.95
#define LOCAL_REFERENCE    40.0
#define JOG_REFERENCE      10.0
#define ONLINE_INTS        223
#define ONLINE_BOOLS       92

#define FLT_HSL_COMM_L (1U << 10)

enum {
    IN_FLD_I_REF = 1,
    IN_L2_REFA = 6,
    IN_JOG_REFA = 101,
    IN_L2_SCAN_PERIOD = 230,
    IN_HSL_TIMEOUT_T = 240,
};

enum {
    SEQ_DRIVE_EN = 1 << 0,
    SEQ_JOG = 1 << 1,
    SEQ_RUN = 1 << 2,
    FLT_RESET = 1 << 5,
};

enum {
    OUT_PT_SPEED_FB = 0,
    OUT_CML_REF_SJ = 2,
    OUT_CML_FB_SJ = 4,
    OUT_IN_VARM_FB = 6,
    OUT_FLD_I_FB_SJ = 8,
    OUT_L2_REF_SJ = 14,
    OUT_HSL_CHKSUM_ERRS = 26,
    OUT_HSL_RECVD_MSGS,
    OUT_HSL_XMITD_MSGS,
    OUT_FLT_LATCHES = 35,
};

enum {
    OUT_FLD_OK = 2,
    OUT_SEQ_ARM_PERM = 9,
    OUT_SEQ_FLD_PERM,
    OUT_SEQ_JOGGING,
    OUT_SEQ_RUNNING = 13,
    OUT_IN_RUNPERM = 21,
    OUT_IN_M_STATUS,
    OUT_FLT_DRIVE_FAULT,
    OUT_SYS_ONLINE = 63,
};

void maxpak_power_on(struct sim_drive *drive, int64_t now_us)
{
    struct maxpak_drive *maxpak = maxpak_of(drive);

    *maxpak = (struct maxpak_drive){
        .drive = *drive,
        .totals = {ONLINE_INTS, 256 - ONLINE_INTS, ONLINE_BOOLS, 149 - ONLINE_BOOLS, 155, 67},
        .version = HSL_FRAME_VERSION,
        .scan_ms = 20,
        .timeout_ms = 250,
        .online = true,
        .diagnosed_us = NEVER,
        .settings = {2, 2, 2, 2, 45, 11},
        .timeout_us = NEVER,
        .scan_us = now_us,
    };
    maxpak->inputs.ints[IN_JOG_REFA] = (uint16_t)(JOG_REFERENCE * COUNTS_PER_PERCENT);
    maxpak_scan(maxpak, now_us);
}

uint8_t maxpak_status(const struct maxpak_drive *maxpak)
{
    return (uint8_t)(maxpak->drive.motor.energised << 7 | !maxpak->online << 6 |
                     (maxpak->init_fails != 0) << 5);
}

static uint16_t counts(double percent)
{
    return (uint16_t)lround(fmax(INT16_MIN, fmin(INT16_MAX, percent * COUNTS_PER_PERCENT)));
}

static void put_bool(struct maxpak_drive *maxpak, unsigned index, bool on)
{
    uint16_t *word = &maxpak->outputs.bool_words[index / 16];
    const unsigned mask = 1U << index % 16;

    *word = (uint16_t)(on ? *word | mask : *word & ~mask);
}

static void measure(struct maxpak_drive *maxpak, bool permitted, bool running)
{
    const struct motor *motor = &maxpak->drive.motor;
    uint16_t *ints = maxpak->outputs.ints;

    ints[OUT_PT_SPEED_FB] = ints[OUT_IN_VARM_FB] = counts(motor->speed);
    ints[OUT_CML_REF_SJ] = ints[OUT_CML_FB_SJ] = counts(motor->current);
    ints[OUT_FLD_I_FB_SJ] = maxpak->inputs.ints[IN_FLD_I_REF];
    ints[OUT_L2_REF_SJ] = counts(motor->demand);
    ints[OUT_HSL_CHKSUM_ERRS] = maxpak->checksum_errors;
    ints[OUT_HSL_RECVD_MSGS] = maxpak->received;
    ints[OUT_HSL_XMITD_MSGS] = maxpak->transmitted;
    ints[OUT_FLT_LATCHES] = maxpak->fault_latches;
    put_bool(maxpak, OUT_FLD_OK, true);
    put_bool(maxpak, OUT_SEQ_ARM_PERM, permitted);
    put_bool(maxpak, OUT_SEQ_FLD_PERM, permitted);
    put_bool(maxpak, OUT_SEQ_JOGGING, motor->energised && !running);
    put_bool(maxpak, OUT_SEQ_RUNNING, motor->energised && running);
    put_bool(maxpak, OUT_IN_RUNPERM, true);
    put_bool(maxpak, OUT_IN_M_STATUS, motor->energised);
    put_bool(maxpak, OUT_FLT_DRIVE_FAULT, maxpak->fault_latches != 0);
    put_bool(maxpak, OUT_SYS_ONLINE, maxpak->online);
}

/* Run and jog act by their level: the worst case for a master that leaves one on. */
void maxpak_scan(struct maxpak_drive *maxpak, int64_t now_us)
{
    const uint16_t commands = maxpak->inputs.bool_words[0];
    const bool permitted = maxpak->online && !maxpak->init_fails && !maxpak->fault_latches &&
                           (commands & SEQ_DRIVE_EN || maxpak->run_locally);
    const bool running = commands & SEQ_RUN || maxpak->run_locally;
    const int16_t reference =
        (int16_t)maxpak->inputs.ints[commands & SEQ_JOG && !running ? IN_JOG_REFA : IN_L2_REFA];

    motor_command(&maxpak->drive.motor, permitted && (running || commands & SEQ_JOG),
                  maxpak->run_locally ? LOCAL_REFERENCE : reference / COUNTS_PER_PERCENT, now_us);
    measure(maxpak, permitted, running);
}

void maxpak_run_locally(struct sim_drive *drive, bool run, int64_t now_us)
{
    maxpak_of(drive)->run_locally = run && !maxpak_of(drive)->fault_latches;
    maxpak_scan(maxpak_of(drive), now_us);
}

/* A reset while the link is still down latches the fault again at once (5.4.1). */
void maxpak_trip(struct sim_drive *drive, uint32_t code, int64_t now_us)
{
    struct maxpak_drive *maxpak = maxpak_of(drive);

    if (code == 0)
        maxpak->fault_latches = maxpak->error_flags ? FLT_HSL_COMM_L : 0;
    maxpak->fault_latches |= (uint16_t)code;
    maxpak->run_locally &= !maxpak->fault_latches;
    maxpak_scan(maxpak, now_us);
}

void maxpak_link_error(struct maxpak_drive *maxpak, uint16_t flag, int64_t now_us)
{
    if (!(maxpak->fault_latches & FLT_HSL_COMM_L))
        sim_report(&maxpak->drive, "fault stop: HSL_ERROR_FLAGS%% = %u", flag);
    maxpak->error_flags |= flag;
    if (flag != MAXPAK_TX_OVERLAP) {
        maxpak->connected = false;
        maxpak->timeout_us = NEVER;
    }
    maxpak_trip(&maxpak->drive, FLT_HSL_COMM_L, now_us);
}

static bool is_scan_period(double ms)
{
    return ms == 10 || ms == 15 || ms == 20;
}

static bool is_timeout(double ms)
{
    return ms >= 10 && ms <= 250;
}

void maxpak_write(struct maxpak_drive *maxpak, uint16_t *input, uint16_t word, int64_t now_us)
{
    const size_t offset = (size_t)((char *)input - (char *)&maxpak->inputs) / sizeof *input;
    const uint16_t risen = word & (uint16_t) ~*input;

    if (*input == word)
        return;
    *input = word;
    maxpak->drive.writes++;
    if (offset < MAXPAK_INTS)
        sim_report(&maxpak->drive, "register %zu = %d", 1100 + offset, (int16_t)word);
    else
        sim_report(&maxpak->drive, "register %zu = 0x%04X", 1400 + offset - MAXPAK_INTS, word);
    if (offset == IN_L2_SCAN_PERIOD && is_scan_period(word))
        maxpak->scan_ms = word;
    if (offset == IN_HSL_TIMEOUT_T && is_timeout(word))
        maxpak->timeout_ms = word;
    if (offset == MAXPAK_INTS && risen & FLT_RESET)
        maxpak_trip(&maxpak->drive, 0, now_us);
}

static uint16_t *in_bank(struct maxpak_bank *bank, uint32_t offset)
{
    if (offset < MAXPAK_INTS)
        return &bank->ints[offset];
    return offset >= 300 && offset < 300 + MAXPAK_BOOL_WORDS ? &bank->bool_words[offset - 300]
                                                             : NULL;
}

/* A dual-port register, or the name of one of the link's own variables, less its last character. */
static uint16_t *variable(struct maxpak_drive *maxpak, const char *id)
{
    const struct {
        const char *id;
        uint16_t *word;
    } named[] = {
        {"HSL_TIMEOUT_T", &maxpak->timeout_ms},
        {"L2_SCAN_PERIOD", &maxpak->scan_ms},
        {"HSL_ERROR_FLAGS", &maxpak->error_flags},
        {"SYS_INIT_FAIL", &maxpak->init_fails},
        {"61", &maxpak->version},
    };
    uint32_t number = 0;

    for (size_t i = 0; i < COUNT_OF(named); i++) {
        if (strcasecmp(id, named[i].id) == 0)
            return named[i].word;
    }
    text_to_uint(id, 10, UINT16_MAX, &number);
    if (number >= 40 && number < 40 + HSL_TOTAL_COUNT)
        return &maxpak->totals[number - 40];
    return number >= 1100 ? in_bank(&maxpak->inputs, number - 1100)
                          : in_bank(&maxpak->outputs, number - 100);
}

bool maxpak_get(struct sim_drive *drive, const char *id, double *value, int64_t now_us)
{
    const uint16_t *word = variable(maxpak_of(drive), id);

    maxpak_scan(maxpak_of(drive), now_us);
    if (word)
        *value = (int16_t)*word;
    return word != NULL;
}

bool maxpak_set(struct sim_drive *drive, const char *id, double value, int64_t now_us)
{
    struct maxpak_drive *maxpak = maxpak_of(drive);
    uint16_t *word = variable(maxpak, id);
    const uint16_t wanted = (uint16_t)lround(fmax(INT16_MIN, fmin(UINT16_MAX, value)));

    if (!word || (word == &maxpak->scan_ms && !is_scan_period(value)) ||
        (word == &maxpak->timeout_ms && !is_timeout(value)))
        return false;
    for (size_t i = 0; i < HSL_TOTAL_COUNT; i++) {
        if (word == &maxpak->totals[i] && wanted > MAXPAK_INTS)
            return false;
    }
    if (word == &maxpak->error_flags && wanted != 0)
        maxpak_link_error(maxpak, wanted, now_us);
    *word = wanted;
    maxpak_scan(maxpak, now_us);
    return true;
}
