#include "proto/ansi/ct.h"

#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "proto/ansi/master.h"
#include "proto/ansi/traffic.h"
#include "proto/menu_id.h"

#define DATA_LENGTH_MAX 12

#define LOCATION_MODULE_CODE   8101
#define LOCATION_MINOR_VERSION 8151

static struct ansi_name name_at(uint32_t location)
{
    struct ansi_name name;

    snprintf(name.text, sizeof name.text, "%04u", location % 10000);
    return name;
}

static bool parse_address(const char *text, struct drop_address *address, struct error *error)
{
    if (strlen(text) != 2 || strspn(text, "123456789") != 2)
        return error_set(error,
                         "address \"%s\" must be two digits, each 1 to 9; a 0 would reach a whole "
                         "group of drives",
                         text);
    address->number = (uint32_t)((text[0] - '0') << 4 | (text[1] - '0'));
    snprintf(address->text, sizeof address->text, "%s", text);
    return true;
}

/* The types that menu_id_identify allows need at most a sign, ten digits and a point. */
static void format_data(const struct param *param, struct decimal value,
                        char data[ANSI_DATA_MAX + 1])
{
    (void)param;
    snprintf(data, ANSI_DATA_MAX + 1, "%s%.*s", value.digits < 0 ? "" : "+", DATA_LENGTH_MAX,
             decimal_format(value).text);
}

static const struct ansi_dialect dialect = {
    .framing = {.name_length = 4, .printable_checksum = true},
    .least_gap_us = MS_US, /* The drive holds a two-wire line for this long after its reply. */
    .scrolls_back = true,
    .has_fixed_format = true,
    .name_at = name_at,
    .format_data = format_data,
    .greeting_location = LOCATION_MODULE_CODE,
    .witness_location = LOCATION_MINOR_VERSION,
};

static int64_t read_cost_us(const struct drop_config *drop, const struct param *param,
                            struct read_run *run)
{
    return ansi_read_cost_us(&dialect, drop, param, run);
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

const struct protocol ct_ansi_protocol = {
    .name = "ct-ansi",
    .default_baud = 4800,
    .default_format = "7E1",
    .default_timeout_ms = 150,
    .default_type = PARAM_UNTYPED,
    .parse_address = parse_address,
    .identify = menu_id_identify,
    .read_cost_us = read_cost_us,
    .traffic = &traffic,
    .create = create,
    ANSI_MASTER_OPERATIONS,
};
