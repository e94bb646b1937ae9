#include "proto/modbus/protocols.h"

#include <stdio.h>

#include "base/text.h"
#include "core/bus.h"
#include "proto/modbus/master.h"
#include "proto/modbus/place.h"
#include "proto/modbus/site_tables.h"
#include "proto/modbus/traffic.h"

#define SERIAL_STATION_MAX 247

static const char *const word_orders[] = {"high", "low", "unknown", NULL};

static const struct setting drop_settings[] = {
    {SETTING(struct modbus_drop_options, max_registers, SETTING_UINT),
     .fallback = PDU_REGISTERS_MAX, .min = 2, .max = PDU_REGISTERS_MAX},
    {SETTING(struct modbus_drop_options, max_gap, SETTING_UINT), .max = PDU_REGISTERS_MAX},
    {SETTING(struct modbus_drop_options, min_interval_ms, SETTING_UINT), .max = 10000},
    {SETTING(struct modbus_drop_options, word_order, SETTING_CHOICE), .choices = word_orders},
    {SETTING(struct modbus_drop_options, use_fc6, SETTING_BOOL), .fallback = true},
    {SETTING(struct modbus_drop_options, verify_writes, SETTING_BOOL)},
    {NESTED("tables")},
    {0},
};

static const struct setting param_settings[] = {
    {SETTING(struct modbus_param_options, number, SETTING_UINT), .fallback = NUMBER_NOT_GIVEN,
     .max = PARAM_NUMBER_MAX},
    {0},
};

static bool parse_station(const char *text, uint32_t min, uint32_t max,
                          struct drop_address *address, struct error *error)
{
    if (!text_to_uint(text, 10, max, &address->number) || address->number < min)
        return error_set(error, "address \"%s\" must be from %u to %u", text, min, max);
    snprintf(address->text, sizeof address->text, "%u", (uint8_t)address->number);
    return true;
}

static bool parse_serial_address(const char *text, struct drop_address *address,
                                 struct error *error)
{
    return parse_station(text, 1, SERIAL_STATION_MAX, address, error);
}

/* Many TCP devices answer only to 0 or 255. */
static bool parse_tcp_address(const char *text, struct drop_address *address, struct error *error)
{
    return parse_station(text, 0, UINT8_MAX, address, error);
}

static bool check_places(struct reader *reader, const config_setting_t *group,
                         const struct drop_config *drop)
{
    for (size_t i = 0; i < drop->params.count; i++) {
        const struct param *param = drop->params.items[i];
        const struct place place = place_of(drop, param);

        if (place.address + place.width > UINT16_MAX + 1)
            return reader_fail(reader, group, "%s would lie beyond address 65535", param->id);
        if (place.width > 1 && drop_options(drop)->word_order == DRIVE_WORD_ORDER_UNKNOWN)
            return reader_fail(reader, group,
                               "drop %s needs word_order = \"low\" or \"high\": the word of a "
                               "32-bit value that the drive sends first",
                               drop->name);
    }
    return true;
}

static bool check_drop(struct reader *reader, const config_setting_t *group,
                       struct drop_config *drop)
{
    const struct bus_config *bus = drop->bus;
    bool sound = site_tables_check(reader, group, drop);

    sound &= check_places(reader, group, drop);
    if (drop != bus->drops)
        return sound; /* A fault of the bus is reported once. */
    if (bus->protocol == &modbus_tcp_protocol && bus->device_kind != DEVICE_TCP)
        return reader_fail(reader, group, "modbus-tcp needs device = \"tcp:HOST:PORT\" on its bus");
    if (bus->protocol == &modbus_rtu_protocol && bus->serial.format.data_bits == 7)
        return reader_fail(reader, group, "modbus-rtu needs a format with 8 data bits on its bus");
    return sound;
}

static const struct framing *framing_of(const struct bus_config *bus)
{
    if (bus->protocol == &modbus_tcp_protocol)
        return &tcp_framing;
    return bus->protocol == &modbus_rtu_protocol ? &rtu_framing : &ascii_framing;
}

static int64_t read_cost_us(const struct drop_config *drop, const struct param *param,
                            struct read_run *run)
{
    return modbus_read_cost_us(framing_of(drop->bus), drop, param, run);
}

static void *create(struct bus *bus, int64_t now_us)
{
    (void)now_us;
    return modbus_master_create(framing_of(bus->config), bus);
}

#define IN_EVERY_FRAMING                                                                           \
    .default_type = PARAM_UNTYPED, .scan_radix = 10,                                               \
    .drop_options = {drop_settings, sizeof(struct modbus_drop_options)},                           \
    .param_options = {param_settings, sizeof(struct modbus_param_options)},                        \
    .identify = place_identify, .prepare_drop = site_tables_read, .check_drop = check_drop,        \
    .read_cost_us = read_cost_us, .create = create, .destroy = modbus_master_destroy,              \
    .receive = modbus_master_receive, .receive_damage = modbus_master_receive_damage,              \
    .run = modbus_master_run, .leave = modbus_master_run

const struct protocol modbus_rtu_protocol = {
    .name = "modbus-rtu",
    .traffic = &modbus_rtu_traffic,
    .default_baud = 19200,
    .default_format = "8E1",
    .default_timeout_ms = 200,
    .parse_address = parse_serial_address,
    IN_EVERY_FRAMING,
};

const struct protocol modbus_ascii_protocol = {
    .name = "modbus-ascii",
    .traffic = &modbus_ascii_traffic,
    .default_baud = 19200,
    .default_format = "7E1",
    .default_timeout_ms = 200,
    .parse_address = parse_serial_address,
    IN_EVERY_FRAMING,
};

const struct protocol modbus_tcp_protocol = {
    .name = "modbus-tcp",
    .traffic = &modbus_tcp_traffic,
    .default_baud = BAUD_MAX, /* Characters take next to no time. */
    .default_format = "8N1",
    .default_timeout_ms = 300,
    .parse_address = parse_tcp_address,
    IN_EVERY_FRAMING,
};
