#include "proto/hsl/hsl.h"

#include <strings.h>

#include "base/text.h"
#include "proto/hsl/drop_params.h"
#include "proto/hsl/dual_port.h"
#include "proto/hsl/inputs.h"
#include "proto/hsl/master.h"
#include "proto/hsl/report.h"
#include "proto/hsl/task_file.h"
#include "proto/hsl/traffic.h"

#define BAUD       41600
#define BAUD_LIMIT 41700 /* The manual's "41.6 k" may stand for 41666. */
#define SLOT_MAX   15

#define COUNT_RANGE                                                                                \
    .fallback = HSL_VARIABLES_MIN, .min = HSL_VARIABLES_MIN, .max = HSL_VARIABLES_MAX

static const struct setting bus_settings[] = {
    {SETTING(struct hsl_bus_options, framing, SETTING_TEXT), .fallback_text = ""},
    {0},
};

static const struct setting drop_settings[] = {
    {SETTING(struct hsl_options, tx_ints, SETTING_UINT), COUNT_RANGE},
    {SETTING(struct hsl_options, tx_bools, SETTING_UINT), COUNT_RANGE},
    {SETTING(struct hsl_options, rx_ints, SETTING_UINT), COUNT_RANGE},
    {SETTING(struct hsl_options, rx_bools, SETTING_UINT), COUNT_RANGE},
    {SETTING(struct hsl_options, rx_timeout_ms, SETTING_UINT), .min = HSL_TIMEOUT_MIN,
     .max = HSL_TIMEOUT_MAX},
    {SETTING(struct hsl_options, ticks, SETTING_UINT), .fallback = HSL_TICKS_MIN,
     .min = HSL_TICKS_MIN, .max = HSL_TICKS_MAX},
    {SETTING(struct hsl_options, l2_scan_ms, SETTING_UINT), .fallback = 20, .min = 10, .max = 20},
    {SETTING(struct hsl_options, auto_restart, SETTING_BOOL), .fallback = true},
    {SETTING(struct hsl_options, drive_file, SETTING_PATH)},
    {SETTING(struct hsl_options, automax_file, SETTING_PATH)},
    {SETTING(struct hsl_options, automax_slot, SETTING_UINT), .fallback = HSL_ANY_SLOT,
     .max = SLOT_MAX},
    {SETTING(struct hsl_options, run_inputs, SETTING_TEXT), .fallback_text = ""},
    {SETTING(struct hsl_options, reset_inputs, SETTING_TEXT), .fallback_text = ""},
    {SETTING(struct hsl_options, references, SETTING_TEXT), .fallback_text = ""},
    {SETTING(struct hsl_options, critical, SETTING_TEXT), .fallback_text = ""},
    {SETTING(struct hsl_options, fault_output, SETTING_TEXT), .fallback_text = ""},
    {NESTED("inputs")},
    {0},
};

static bool identify(struct param *param, struct arena *arena, struct error *error)
{
    uint32_t number = 0;
    size_t place;

    text_to_uint(param->id, 10, UINT16_MAX, &number);
    if (!hsl_is_control_register(number) && !hsl_place_of(HSL_REG_RX_DATA, number, &place) &&
        !hsl_place_of(HSL_REG_TX_DATA, number, &place))
        return error_set(error, "\"%s\" is neither a known name nor a dual-port register",
                         param->id);
    if (param->type == PARAM_REAL || param->type == PARAM_INT32)
        return error_set(error, "register %u has 16 bits, and cannot be a %s", number,
                         param_type_names[param->type]);
    param->number = (uint16_t)number;
    param->location = number;
    param->id = arena_printf(arena, "%u", number);
    return true;
}

/* The setting if the group has it, so that a problem is shown at the nearest line. */
static const config_setting_t *blame(const config_setting_t *group, const char *key)
{
    return node_member(group, key) ? node_member(group, key) : group;
}

static bool check_bus(struct reader *reader, const config_setting_t *group,
                      const struct bus_config *bus)
{
    const struct hsl_bus_options *options = bus->options;
    const struct serial_config *serial = &bus->serial;

    while (!node_member(group, "protocol"))
        group = config_setting_parent(group);
    if (strcasecmp(options->framing, "provisional") != 0)
        return reader_fail(reader, blame(group, "framing"),
                           "an hsl bus must say framing = \"provisional\": the link's real frame "
                           "is not published, and ours has only ever talked to our simulator");
    if (serial->baud < BAUD || serial->baud > BAUD_LIMIT)
        return reader_fail(reader, blame(group, "baud"), "the link runs at %d baud only", BAUD);
    if (serial->format.data_bits != 8 || serial->format.parity != PARITY_ODD ||
        serial->format.stop_bits != 1)
        return reader_fail(reader, blame(group, "format"), "the link's format is 8O1 only");
    if (serial->echo || serial->rs485 || serial->gap_ms > 0)
        return reader_fail(reader, group,
                           "the link is full duplex, and takes no echo, rs485 or gap_ms");
    return true;
}

static bool check_counts(struct reader *reader, const config_setting_t *group,
                         const struct hsl_options *options)
{
    static const char *const keys[HSL_SECTION_COUNT] = {"tx_ints", "tx_bools", "rx_ints",
                                                        "rx_bools"};
    bool sound = true;

    for (enum hsl_section section = 0; section < HSL_SECTION_COUNT; section++) {
        const size_t size = hsl_map_size(options->map, section);

        if (hsl_carried(options, section) > size)
            sound =
                reader_fail(reader, blame(group, keys[section]),
                            "\"%s\" is %u, but the drive's map has %zu %s registers", keys[section],
                            hsl_carried(options, section), size, hsl_section_names[section]);
    }
    return sound;
}

static bool prepare_drop(struct reader *reader, const config_setting_t *group,
                         struct drop_config *drop)
{
    struct hsl_options *options = drop->options;

    if (!check_bus(reader, group, drop->bus))
        return false;
    if (options->l2_scan_ms % 5 != 0)
        return reader_fail(reader, blame(group, "l2_scan_ms"),
                           "\"l2_scan_ms\" must be 10, 15 or 20");
    if (options->rx_timeout_ms == 0)
        options->rx_timeout_ms = 2 * options->l2_scan_ms + 5;
    if (options->rx_timeout_ms <= options->l2_scan_ms)
        return reader_fail(reader, blame(group, "rx_timeout_ms"),
                           "\"rx_timeout_ms\" must be longer than \"l2_scan_ms\"");
    if (node_member(group, "poll"))
        return reader_fail(reader, node_member(group, "poll"),
                           "nothing is polled on this link; set \"rx_ints\" and \"rx_bools\"");
    return hsl_build_params(reader, group, drop) && check_counts(reader, group, options);
}

/* A bit that never arrives would read as a steady 0. */
static bool check_bound_bits(struct reader *reader, const config_setting_t *group,
                             const struct drop_config *drop)
{
    for (enum status_flag flag = 0; flag < STATUS_FLAG_COUNT; flag++) {
        const struct condition *condition = &drop->bindings.status[flag];

        for (size_t i = 0; i < condition->count; i++) {
            const struct term *term = &condition->terms[i];
            const struct hsl_variable *variable =
                hsl_map_at(hsl_options_of(drop)->map, term->number, term->bit);

            if (variable && !hsl_is_carried(drop, variable))
                return reader_fail(reader, blame(group, "common"),
                                   "\"%s\" uses %u:%u, which the link does not carry",
                                   status_flag_name(flag), term->number, term->bit);
        }
    }
    return true;
}

static bool check_drop(struct reader *reader, const config_setting_t *group,
                       struct drop_config *drop)
{
    struct hsl_options *options = drop->options;

    if (!hsl_is_carried(drop, options->fault))
        options->fault = NULL;
    if (drop->writable && !options->fault)
        return reader_fail(reader, blame(group, "rx_bools"),
                           "a writable drop must receive \"%s\", or a run would outlast a fault; "
                           "raise \"rx_bools\", or map it in the drive",
                           options->fault_output);
    return check_bound_bits(reader, group, drop) && hsl_read_inputs(reader, group, drop);
}

static int64_t read_cost_us(const struct drop_config *drop, const struct param *param,
                            struct read_run *run)
{
    (void)drop;
    (void)param;
    (void)run;
    return 0;
}

const struct protocol hsl_protocol = {
    .name = "hsl",
    .default_baud = BAUD,
    .default_format = "8O1",
    .default_timeout_ms = 100,
    .default_type = PARAM_INT16,
    .bus_options = {bus_settings, sizeof(struct hsl_bus_options)},
    .drop_options = {drop_settings, sizeof(struct hsl_options)},
    .identify = identify,
    .prepare_drop = prepare_drop,
    .check_drop = check_drop,
    .read_cost_us = read_cost_us,
    .stops_on_leaving = true,
    .caveat = "provisional framing, which has only ever talked to our simulator",
    .download_param = "32",
    .report_link = hsl_report_link,
    .prepare_image = hsl_prepare_image,
    .traffic = &hsl_traffic,
    .create = hsl_master_create,
    .destroy = hsl_master_destroy,
    .receive = hsl_master_receive,
    .receive_damage = hsl_master_receive_damage,
    .run = hsl_master_run,
    .leave = hsl_master_leave,
};
