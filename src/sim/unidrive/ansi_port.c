/* From the SM-Register's manual, section 8.1.1. */
#include "sim/unidrive/ansi_port.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "sim/unidrive/drive.h"

#define NAME_LENGTH 4
#define DATA_MAX    12
#define DIGITS_MAX  10
#define PLACES_MAX  9

static uint32_t pr_named(const char *name)
{
    uint32_t pr;

    return strlen(name) == NAME_LENGTH && text_to_uint(name, 10, PR_END, &pr) ? pr : PR_END;
}

static bool poll(struct sim_drive *drive, const char *name, char *data, int64_t now_us)
{
    const struct pr_run *run = unidrive_describe(unidrive_of(drive), pr_named(name));
    char digits[24];

    if (!run)
        return false;

    const int32_t value = unidrive_read(unidrive_of(drive), pr_named(name), now_us);
    const int places = run->decimals % (PLACES_MAX + 1);
    const int whole = snprintf(digits, sizeof digits, "%0*lld", places + 1, llabs(value)) - places;
    snprintf(data, ANSI_SLAVE_TEXT_MAX, "%c%.*s%s%.9s", value < 0 ? '-' : '+', whole, digits,
             places ? "." : "", digits + whole);
    return true;
}

static void step(struct sim_drive *drive, char *name, uint32_t by)
{
    uint32_t pr = pr_named(name);

    do
        pr = (pr + by) % PR_END;
    while (!unidrive_describe(unidrive_of(drive), pr) && pr != pr_named(name));
    snprintf(name, NAME_LENGTH + 1, "%04" PRIu32, pr);
}

static void scroll(struct sim_drive *drive, char *name)
{
    step(drive, name, 1);
}

static void scroll_back(struct sim_drive *drive, char *name)
{
    step(drive, name, PR_END - 1);
}

/* Surplus decimal places are cut off, without complaint. */
static bool parse_data(const char *data, int decimals, int64_t *value)
{
    const char *next = data + strspn(data, " ");
    const int sign = *next == '-' ? -1 : 1;
    const char *point = strchr(data, '.');
    int places = point ? (int)strlen(point + 1) : 0;
    int digits = 0;

    *value = 0;
    for (next += *next == '-' || *next == '+'; *next; next++) {
        if (next == point)
            continue;
        if (!isdigit((unsigned char)*next) || ++digits > DIGITS_MAX)
            return false;
        *value = *value * 10 + (int64_t)sign * (*next - '0');
    }
    if (strlen(data) > DATA_MAX || digits == 0 || places > PLACES_MAX || *value < INT32_MIN ||
        *value > INT32_MAX)
        return false;
    for (; places > decimals; places--)
        *value /= 10;
    for (; places < decimals; places++)
        *value *= 10;
    return true;
}

static const char *select_pr(struct sim_drive *drive, const char *name, const char *data,
                             enum ansi_selection_fault fault, int64_t now_us)
{
    const struct pr_run *run = pr_describe(pr_named(name));
    int64_t value;

    if (fault == SELECTION_BAD_CHECKSUM)
        return "bad checksum";
    if (fault != SELECTION_SOUND || !parse_data(data, run ? run->decimals : 0, &value))
        return "bad format";
    return unidrive_write(unidrive_of(drive), pr_named(name), value, now_us);
}

void unidrive_receive_ansi(struct sim_drive *drive, uint8_t byte, int64_t now_us)
{
    static const struct ansi_slave_dialect dialect = {
        .name_length = NAME_LENGTH,
        .lifts_checksum = true,
        .takes_broadcasts = true,
        .poll = poll,
        .scroll = scroll,
        .scroll_back = scroll_back,
        .select = select_pr,
    };

    ansi_slave_receive(&unidrive_of(drive)->slave, &dialect, drive, byte, now_us);
}
