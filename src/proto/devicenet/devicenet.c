#include "proto/devicenet/devicenet.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/text.h"
#include "proto/devicenet/codec.h"
#include "proto/devicenet/options.h"
#include "proto/devicenet/scanner.h"
#include "proto/devicenet/traffic.h"

static const char *const poll_formats[] = {"any", "control", "control+config", NULL};
static const char *const roles[] = {"plain", "tunable", "configuration", "strobe", NULL};

static const struct setting bus_settings[] = {
    {SETTING(struct dn_bus_options, mac_id, SETTING_UINT), .max = DN_MAC_MAX},
    {SETTING(struct dn_bus_options, scan_ms, SETTING_UINT), .fallback = 20, .min = 1, .max = 10000},
    {SETTING(struct dn_bus_options, serial_number, SETTING_UINT), .fallback = 1, .max = UINT32_MAX},
    {0},
};

/* The keys come first in the drop's options, so their offsets are the same in both. */
static const struct setting drop_settings[] = {
    {SETTING(struct dn_keys, vendor_id, SETTING_UINT), .fallback = NOT_GIVEN, .max = UINT16_MAX},
    {SETTING(struct dn_keys, device_type, SETTING_UINT), .fallback = NOT_GIVEN, .max = UINT16_MAX},
    {SETTING(struct dn_keys, product_code, SETTING_UINT), .fallback = NOT_GIVEN, .max = UINT16_MAX},
    {SETTING(struct dn_keys, serial_number, SETTING_UINT), .fallback = NOT_GIVEN,
     .max = NOT_GIVEN - 1},
    {SETTING(struct dn_drop_options, poll_format, SETTING_CHOICE), .choices = poll_formats},
    {SETTING(struct dn_drop_options, packet_rate_ms, SETTING_UINT), .min = 10, .max = 30000},
    {SETTING(struct dn_drop_options, strobe, SETTING_BOOL)},
    {0},
};

_Static_assert(offsetof(struct dn_drop_options, keys) == 0, "see drop_settings");

static const struct setting param_settings[] = {
    {SETTING(struct dn_param_options, role, SETTING_CHOICE), .choices = roles},
    {SETTING(struct dn_param_options, input_word, SETTING_UINT), .fallback = NOT_GIVEN,
     .max = INPUT_WORDS_MAX - 1},
    {SETTING(struct dn_param_options, output_word, SETTING_UINT), .fallback = NOT_GIVEN,
     .max = OUTPUT_WORDS_MAX - 1},
    {SETTING(struct dn_param_options, read_back, SETTING_UINT), .fallback = NOT_GIVEN,
     .max = FLEXPAK_REGISTERS - 1},
    {SETTING(struct dn_param_options, initial, SETTING_DECIMAL)},
    {0},
};

uint16_t dn_word_of(const struct param *param, struct decimal value)
{
    int64_t word = 0;

    decimal_to_int(decimal_multiply(value, param_scale(param)), INT16_MIN, UINT16_MAX, &word);
    return (uint16_t)word;
}

struct decimal dn_value_of(const struct param *param, uint16_t word)
{
    return decimal_make(param_is_unsigned(param) ? word : (int16_t)word, -(int32_t)param->decimals);
}

int64_t dn_scan_us(const struct bus_config *bus, enum poll_format assumed)
{
    const uint32_t bitrate = bus->can.bitrate;
    int64_t total_us = 0;
    bool strobes = false;

    for (const struct drop_config *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++) {
        const struct dn_drop_options *options = dn_drop_options(drop);
        const struct poll_sizes sizes =
            poll_format_sizes(options->poll_format ? options->poll_format : assumed);

        if (!drop->writable)
            continue;
        total_us +=
            dn_io_message_us(sizes.output, bitrate) + dn_io_message_us(sizes.input, bitrate);
        total_us += options->strobe ? dn_frame_us(2, bitrate) : 0;
        strobes |= options->strobe;
    }
    return total_us + (strobes ? dn_frame_us(CAN_MAX_DLEN, bitrate) : 0);
}

int64_t dn_explicit_us(const struct bus_config *bus)
{
    return 2 * dn_frame_us(CAN_MAX_DLEN, bus->can.bitrate);
}

static bool parse_address(const char *text, struct drop_address *address, struct error *error)
{
    if (!text_to_uint(text, 10, DN_MAC_MAX, &address->number))
        return error_set(error, "address \"%s\" must be a MAC id from 0 to %d", text, DN_MAC_MAX);
    snprintf(address->text, sizeof address->text, "%u", address->number);
    return true;
}

static bool identify(struct param *param, struct arena *arena, struct error *error)
{
    const struct dn_param_options *options = dn_param_options(param);
    const uint32_t last = options->role == ROLE_STROBE ? FLEXPAK_REGISTERS : FLEXPAK_REGISTERS - 1;

    if (!text_to_uint(param->id, 10, last, &param->location))
        return error_set(error, "\"%s\" is neither a known name nor a register from 0 to 255",
                         param->id);
    if (param->type == PARAM_REAL || param->type >= PARAM_INT32)
        return error_set(error, "register %s has 16 bits, so cannot be of type %s", param->id,
                         param_type_names[param->type]);
    param->number = (uint16_t)param->location;
    param->id = arena_printf(arena, "%u", param->location);
    return true;
}

/* With the strobe, that is how the drop is started. */
static bool prepare_drop(struct reader *reader, const config_setting_t *group,
                         struct drop_config *drop)
{
    static const struct write_step strobe = {.number = FLEXPAK_REGISTERS, .value = {1, 0}};

    (void)reader;
    (void)group;
    if (dn_drop_options(drop)->strobe)
        drop->bindings.commands[COMMAND_START] = (struct sequence){&strobe, 1};
    return true;
}

/* A poll carries all its words, and the enable bit all tunables: none may go undescribed. */
static bool check_registers(struct reader *reader, const config_setting_t *group,
                            const struct drop_config *drop)
{
    const struct param_table *original = &drop->profile->params;
    struct error error;
    size_t index;

    for (size_t i = 0; i < original->count; i++) {
        const struct param *param = original->items[i];
        const struct dn_param_options *options = dn_param_options(param);

        if (!is_tunable(param) && options->output_word == NOT_GIVEN)
            continue;
        if (!param_table_has(&drop->params, param->number, &index) ||
            dn_param_options(drop->params.items[index])->role != options->role ||
            dn_param_options(drop->params.items[index])->output_word != options->output_word)
            return reader_fail(reader, group,
                               "%s cannot be removed or moved: the drive would take a zero for it",
                               param->name);
    }
    for (size_t i = 0; i < drop->params.count; i++) {
        const struct param *param = drop->params.items[i];
        const struct dn_param_options *options = dn_param_options(param);

        if (options->initial.given && options->output_word <= 1)
            return reader_fail(reader, group, "%s always starts at zero, and takes no `initial`",
                               param->name);
        if (options->initial.given && options->output_word == NOT_GIVEN && !is_tunable(param))
            return reader_fail(reader, group,
                               "%s takes no `initial`: it is neither in the poll nor a tunable",
                               param->name);
        if (options->initial.given && !param_accepts(param, options->initial.value, &error))
            return reader_fail(reader, group, "`initial`: %s", error.text);
    }
    return true;
}

static bool check_drop(struct reader *reader, const config_setting_t *group,
                       struct drop_config *drop)
{
    const struct dn_bus_options *bus = dn_bus_options(drop->bus);
    const struct dn_drop_options *options = dn_drop_options(drop);
    const uint32_t bitrate = drop->bus->can.bitrate;

    if (bitrate != 125000 && bitrate != 250000 && bitrate != 500000)
        return reader_fail(reader, group, "DeviceNet's bitrate is 125000, 250000 or 500000, not %u",
                           bitrate);
    if (drop->address == bus->mac_id)
        return reader_fail(reader, node_member(group, "address"),
                           "address %u is the bus's own mac_id", drop->address);
    if (options->packet_rate_ms && options->packet_rate_ms < bus->scan_ms)
        return reader_fail(reader, group, "packet_rate_ms must not be below the bus's scan_ms");
    if (options->strobe && !drop->writable)
        return reader_fail(reader, group, "strobe = true needs writable = true");
    return check_registers(reader, group, drop);
}

static int64_t read_cost_us(const struct drop_config *drop, const struct param *param,
                            struct read_run *run)
{
    const struct dn_param_options *options = dn_param_options(param);
    const struct poll_sizes sizes = poll_format_sizes(dn_drop_options(drop)->poll_format);
    const bool is_cyclic = options->input_word < sizes.input / 2 ||
                           (options->output_word < sizes.output / 2 && !is_tunable(param));

    (void)run;
    if (drop->writable && is_cyclic)
        return 0;
    return dn_with_headroom_us(dn_explicit_us(drop->bus));
}

static struct cyclic_cost cyclic_cost(const struct bus_config *bus)
{
    return (struct cyclic_cost){dn_with_headroom_us(dn_scan_us(bus, POLL_CONTROL)),
                                dn_bus_options(bus)->scan_ms * MS_US, 1.0 / (DN_POLL_SHARE + 1)};
}

static size_t list_filters(const struct bus_config *bus, struct can_filter *filters)
{
    const canid_t standard = CAN_EFF_FLAG | CAN_RTR_FLAG;
    size_t count = 0;

    filters[count++] = (struct can_filter){
        dn_group2_id(DN_DUPLICATE_CHECK, (uint8_t)dn_bus_options(bus)->mac_id), standard | 0x7FF};
    for (size_t i = 0; i < bus->drop_count; i++) {
        const uint8_t mac = (uint8_t)bus->drops[i].address;

        /* Both I/O responses; the explicit response and the duplicate check; all of group 3. */
        filters[count++] =
            (struct can_filter){dn_group1_id(DN_STROBE_RESPONSE, mac), standard | 0x7BF};
        filters[count++] =
            (struct can_filter){dn_group2_id(DN_EXPLICIT_RESPONSE, mac), standard | 0x7FB};
        filters[count++] = (struct can_filter){dn_group3_id(0, mac), standard | 0x63F};
    }
    return count;
}

const struct protocol devicenet_protocol = {
    .name = "devicenet",
    .medium = MEDIUM_CAN,
    .default_timeout_ms = 500,
    .default_type = PARAM_INT16,
    .bus_options = {bus_settings, sizeof(struct dn_bus_options)},
    .drop_options = {drop_settings, sizeof(struct dn_drop_options)},
    .param_options = {param_settings, sizeof(struct dn_param_options)},
    .parse_address = parse_address,
    .scan_radix = 10,
    .identify = identify,
    .prepare_drop = prepare_drop,
    .check_drop = check_drop,
    .stops_on_leaving = true,
    .read_cost_us = read_cost_us,
    .cyclic_cost = cyclic_cost,
    .list_filters = list_filters,
    .traffic = &devicenet_traffic,
    .create = scanner_create,
    .destroy = free,
    .receive = scanner_receive,
    .run = scanner_run,
    .leave = scanner_leave,
};
