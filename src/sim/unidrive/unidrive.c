#include "sim/unidrive/unidrive.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "sim/unidrive/ansi_port.h"
#include "sim/unidrive/drive.h"
#include "sim/unidrive/modbus_port.h"

/* NULL unless the id is MENU.PARAMETER, and the drive has it. */
static const struct pr_run *find(struct sim_drive *drive, const char *id, uint32_t *pr)
{
    char *rest;
    const unsigned long menu = strtoul(id, &rest, 10);

    if (menu > 99 || *rest != '.' || strlen(rest) != 3 || !text_to_uint(rest + 1, 10, 99, pr))
        return NULL;
    *pr += 100 * (uint32_t)menu;
    return unidrive_describe(unidrive_of(drive), *pr);
}

static bool get(struct sim_drive *drive, const char *id, double *value, int64_t now_us)
{
    uint32_t pr;
    const struct pr_run *run = find(drive, id, &pr);

    if (run)
        *value = unidrive_peek(unidrive_of(drive), pr, now_us) / pow(10, run->decimals);
    return run != NULL;
}

/* Like the keypad, it stops at the ends of the range. */
static bool set(struct sim_drive *drive, const char *id, double value, int64_t now_us)
{
    uint32_t pr;
    const struct pr_run *run = find(drive, id, &pr);

    if (!run)
        return false;
    value = fmax(run->min, fmin(run->max, round(value * pow(10, run->decimals))));
    unidrive_store(unidrive_of(drive), pr, (int32_t)value, now_us);
    return true;
}

static bool remove_pr(struct sim_drive *drive, const char *id)
{
    uint32_t pr;

    if (!find(drive, id, &pr))
        return false;
    unidrive_of(drive)->removed[pr] = true;
    return true;
}

#define IN_EVERY_MODE                                                                              \
    .drive_size = sizeof(struct unidrive), .address_base = 10, .power_on = unidrive_power_on,      \
    .catch_up = unidrive_advance, .run_locally = unidrive_run_locally, .trip = unidrive_trip,      \
    .get = get, .set = set, .remove = remove_pr

const struct sim_family sim_unidrive_ansi_family = {
    .name = "unidrive-sp",
    .summary = "Unidrive SP with SM-Register, CT-ANSI; addresses 11-99",
    .default_baud = 4800,
    .default_format = "7E1",
    .address_min = 11,
    .address_max = 99,
    .receive = unidrive_receive_ansi,
    IN_EVERY_MODE,
};

const struct sim_family sim_unidrive_rtu_family = {
    .name = "unidrive-sp-rtu",
    .summary = "the same over Modbus RTU; addresses 1-247",
    .default_baud = 19200,
    .default_format = "8E1",
    .address_min = 1,
    .address_max = 247,
    .receive = unidrive_receive_rtu,
    IN_EVERY_MODE,
};

const struct sim_family sim_unidrive_ascii_family = {
    .name = "unidrive-sp-ascii",
    .summary = "the same over Modbus ASCII; addresses 1-247",
    .default_baud = 19200,
    .default_format = "7E1",
    .address_min = 1,
    .address_max = 247,
    .receive = unidrive_receive_ascii,
    IN_EVERY_MODE,
};
