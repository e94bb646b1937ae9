#include "proto/ansi/plx.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "core/master_api.h"
#include "proto/ansi/master.h"
#include "proto/ansi/traffic.h"

#define TIMEOUT_MIN_MS 150

/* A location is a mnemonic read as a number in base 52. */
static const char letters[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
#define RADIX (sizeof letters - 1)

#define LOCATION_ERROR_REPORT 0   /* AA */
#define LOCATION_IDENTIFIER   424 /* II, which pushes PINs 425 to 427 along, over PIN 428. */
#define PIN_ABSENT            428
#define PIN_FIRST             2
#define PIN_LAST              (RADIX * RADIX)

static uint32_t location_of_pin(uint32_t pin)
{
    return pin > LOCATION_IDENTIFIER && pin < PIN_ABSENT ? pin : pin - 1;
}

static uint32_t pin_at(uint32_t location)
{
    if (location == LOCATION_IDENTIFIER)
        return PIN_ABSENT;
    return location > LOCATION_IDENTIFIER && location < PIN_ABSENT ? location : location + 1;
}

static struct ansi_name name_at(uint32_t location)
{
    return (struct ansi_name){{letters[location / RADIX], letters[location % RADIX]}};
}

static bool identify(struct param *param, struct arena *arena, struct error *error)
{
    const char *id = param->id;
    uint32_t pin = 0;

    if (strlen(id) == 2 && strspn(id, letters) == 2)
        pin = pin_at((uint32_t)((size_t)(strchr(letters, id[0]) - letters) * RADIX +
                                (size_t)(strchr(letters, id[1]) - letters)));
    else
        text_to_uint(id, 10, PIN_LAST, &pin);
    if (pin < PIN_FIRST || pin == PIN_ABSENT)
        return error_set(error, "\"%s\" is neither a known name, a PIN nor a PIN's mnemonic", id);
    param->number = (uint16_t)pin;
    param->location = location_of_pin(pin);
    param->id = arena_printf(arena, "%u", pin);
    param->alias = arena_printf(arena, "%s", name_at(param->location).text);
    return true;
}

static bool parse_address(const char *text, struct drop_address *address, struct error *error)
{
    const char *digits = strncasecmp(text, "0x", 2) == 0 ? text + 2 : text;

    if (strlen(digits) > 2 || !text_to_uint(digits, 16, 0x7F, &address->number))
        return error_set(error,
                         "address \"%s\" must be two characters: the group, 0 to 7, then the "
                         "unit, 0 to F (units 10 to 15 are A to F)",
                         text);
    snprintf(address->text, sizeof address->text, "%02X", address->number);
    return true;
}

static void format_data(const struct param *param, struct decimal value,
                        char data[ANSI_DATA_MAX + 1])
{
    int64_t word;

    if (param->type == PARAM_WORD && decimal_to_int(value, 0, UINT16_MAX, &word))
        snprintf(data, ANSI_DATA_MAX + 1, ">%04" PRIX64, (uint64_t)word);
    else
        snprintf(data, ANSI_DATA_MAX + 1, "%.*s", ANSI_DATA_MAX, decimal_format(value).text);
}

static struct nak_cause explain_nak(int64_t code)
{
    static const struct nak_cause causes[] = {
        [1] = {"a NAK, though the drive saw no error", true},
        [2] = {"it does not know the parameter", false},
        [3] = {"the drive received a bad checksum", true},
        [4] = {"the drive received a parity error", true},
        [5] = {"the drive received an overrun or framing error", true},
        [6] = {"the parameter is read-only", false},
        [7] = {"the value's format is invalid", false},
        [8] = {"the value is out of range", false},
    };

    if (code < 1 || code >= (int64_t)COUNT_OF(causes))
        return (struct nak_cause){"a cause that the manual does not list", false};
    return causes[code];
}

static const struct ansi_dialect dialect = {
    .framing = {.name_length = 2},
    .name_at = name_at,
    .format_data = format_data,
    .greeting_location = LOCATION_IDENTIFIER,
    .witness_location = LOCATION_ERROR_REPORT,
    .explain_nak = explain_nak,
};

static int64_t read_cost_us(const struct drop_config *drop, const struct param *param,
                            struct read_run *run)
{
    return ansi_read_cost_us(&dialect, drop, param, run);
}

static void warn_of_bus(const struct bus_config *bus, struct link_report *report)
{
    static const uint32_t rates[] = {300, 600, 1200, 2400, 4800, 9600, 19200};
    bool has_rate = false;

    for (size_t i = 0; i < COUNT_OF(rates); i++)
        has_rate |= bus->serial.baud == rates[i];
    if (bus->timeout_ms < TIMEOUT_MIN_MS)
        error_set(&report->warnings[report->warning_count++],
                  "timeout_ms is %u, but the PL/X manual asks for at least %d", bus->timeout_ms,
                  TIMEOUT_MIN_MS);
    if (!has_rate)
        error_set(&report->warnings[report->warning_count++],
                  "baud is %u, but the PL/X has only 300, 600, 1200, 2400, 4800, 9600 and 19200",
                  bus->serial.baud);
}

static void *create(struct bus *bus, int64_t now_us)
{
    (void)now_us;
    return ansi_master_create(&dialect, bus);
}

static void describe(const struct bus_config *bus, const struct traffic_frame *frame,
                     struct traffic_text *text)
{
    (void)bus;
    ansi_describe(&dialect, frame, text);
}

static const struct traffic_decoder traffic = {ansi_measure, ansi_find_address, describe};

const struct protocol plx_protocol = {
    .name = "ansi",
    .default_baud = 9600,
    .default_format = "8N1",
    .default_timeout_ms = TIMEOUT_MIN_MS,
    .default_type = PARAM_REAL,
    .parse_address = parse_address,
    .identify = identify,
    .read_cost_us = read_cost_us,
    .warn_of_bus = warn_of_bus,
    .traffic = &traffic,
    .create = create,
    ANSI_MASTER_OPERATIONS,
};
