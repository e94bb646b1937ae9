/* The PL/X's serial port: mnemonics, data formats and error codes, from its manual's section 3. */
#include "sim/plx/plx.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "sim/plx/drive.h"

#define NO_PIN 0
#define PIN_AA 1
#define PIN_II 428 /* The number that the table leaves unused. */

static int letter_rank(char letter)
{
    if (letter >= 'A' && letter <= 'Z')
        return letter - 'A';
    return letter >= 'a' && letter <= 'z' ? letter - 'a' + 26 : -1;
}

static uint32_t pin_named(const struct plx_drive *plx, const char *name)
{
    if (strlen(name) != 2 || letter_rank(name[0]) < 0 || letter_rank(name[1]) < 0)
        return NO_PIN;
    if (strcmp(name, "II") == 0)
        return PIN_II;

    uint32_t pin = (uint32_t)(52 * letter_rank(name[0]) + letter_rank(name[1]) + 1);
    if (name[0] == 'I' && name[1] >= 'J' && name[1] <= 'L')
        pin--;
    return pin == PIN_AA || plx_has_pin(plx, pin) ? pin : NO_PIN;
}

static char next_letter(char letter)
{
    if (letter == 'Z' || letter == 'z')
        return letter == 'Z' ? 'a' : 'A';
    return (char)(letter + 1);
}

/* The manual does not say what becomes of reserved PINs. Here they are passed over. */
static void scroll(struct sim_drive *drive, char *name)
{
    do {
        if (name[1] == 'z')
            name[0] = next_letter(name[0]);
        name[1] = next_letter(name[1]);
    } while (pin_named(plx_of(drive), name) == NO_PIN);
}

static bool poll(struct sim_drive *drive, const char *name, char *data, int64_t now_us)
{
    struct plx_drive *plx = plx_of(drive);
    const uint32_t pin = pin_named(plx, name);

    if (pin == NO_PIN)
        plx->pins[PLX_ERROR_CODE] = 2;
    else if (pin == PIN_AA)
        snprintf(data, ANSI_SLAVE_TEXT_MAX, ">%04X", (unsigned)plx->pins[PLX_ERROR_CODE]);
    else if (pin == PIN_II)
        snprintf(data, ANSI_SLAVE_TEXT_MAX, ">BABE");
    else if (plx_is_status_word(pin))
        snprintf(data, ANSI_SLAVE_TEXT_MAX, ">%04X", (unsigned)plx_read(plx, pin, now_us));
    else
        snprintf(data, ANSI_SLAVE_TEXT_MAX, "%.12g", plx_read(plx, pin, now_us) + 0.0);
    return pin != NO_PIN;
}

static bool parse_data(const char *data, bool as_hex, double *value)
{
    const char *digits = data + (*data == '-');
    uint32_t word;
    char *end;

    if (as_hex) {
        if (*data != '>' || !text_to_uint(data + 1, 16, UINT16_MAX, &word))
            return false;
        *value = word;
        return true;
    }
    *value = strtod(data, &end);
    return end > data && !*end && strspn(digits, "0123456789.") == strlen(digits);
}

static const char *refuse(struct plx_drive *plx, int code, const char *cause)
{
    plx->pins[PLX_ERROR_CODE] = code;
    return cause;
}

static const char *select_pin(struct sim_drive *drive, const char *name, const char *data,
                              enum ansi_selection_fault fault, int64_t now_us)
{
    struct plx_drive *plx = plx_of(drive);
    const uint32_t pin = pin_named(plx, name);
    double value;

    if (fault == SELECTION_BAD_CHECKSUM)
        return refuse(plx, 3, "bad checksum");
    if (pin == NO_PIN)
        return refuse(plx, 2, "unknown mnemonic");
    if (pin == PIN_AA)
        return refuse(plx, 1, NULL);
    if (pin == PIN_II || plx_is_read_only(pin))
        return refuse(plx, 6, "read-only");
    if (fault != SELECTION_SOUND || !parse_data(data, plx_is_status_word(pin), &value))
        return refuse(plx, 7, "bad format");
    if (!plx_is_in_range(pin, value))
        return refuse(plx, 8, "out of range");
    plx_write(plx, pin, value, now_us);
    return NULL;
}

static void receive(struct sim_drive *drive, uint8_t byte, int64_t now_us)
{
    static const struct ansi_slave_dialect dialect = {
        .name_length = 2, .poll = poll, .scroll = scroll, .select = select_pin};

    ansi_slave_receive(&plx_of(drive)->slave, &dialect, drive, byte, now_us);
}

static uint32_t pin_with_id(struct sim_drive *drive, const char *id)
{
    uint32_t pin;

    if (!text_to_uint(id, 10, PLX_PIN_LAST, &pin))
        pin = pin_named(plx_of(drive), id);
    return plx_has_pin(plx_of(drive), pin) ? pin : NO_PIN;
}

static bool get(struct sim_drive *drive, const char *id, double *value, int64_t now_us)
{
    const uint32_t pin = pin_with_id(drive, id);

    *value = plx_read(plx_of(drive), pin, now_us);
    return pin != NO_PIN;
}

static bool set(struct sim_drive *drive, const char *id, double value, int64_t now_us)
{
    const uint32_t pin = pin_with_id(drive, id);

    if (pin != NO_PIN)
        plx_write(plx_of(drive), pin, value, now_us);
    return pin != NO_PIN;
}

static bool remove_pin(struct sim_drive *drive, const char *id)
{
    const uint32_t pin = pin_with_id(drive, id);

    plx_of(drive)->removed[pin] = true;
    return pin != NO_PIN;
}

const struct sim_family sim_plx_family = {
    .name = "plx",
    .summary = "Bardac PL/X, ANSI X3.28; addresses 00-7F",
    .drive_size = sizeof(struct plx_drive),
    .default_baud = 9600,
    .default_format = "8N1",
    .address_base = 16,
    .address_max = 0x7F,
    .power_on = plx_power_on,
    .receive = receive,
    .run_locally = plx_run_locally,
    .trip = plx_trip,
    .get = get,
    .set = set,
    .remove = remove_pin,
};
