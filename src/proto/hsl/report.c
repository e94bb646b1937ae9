#include "proto/hsl/report.h"

#include "base/clock.h"
#include "proto/hsl/frame.h"
#include "proto/hsl/options.h"

/* The share of the line that the cycle's messages take. */
static double line_load(const struct serial_config *serial, const struct hsl_plan *plan)
{
    uint16_t places[HSL_PLACES];
    size_t bytes = 0;

    for (size_t block = 0; block < plan->blocks; block++)
        bytes += hsl_frame_length(hsl_plan_places(plan, block, places));
    return (double)bytes * (double)serial_character_us(serial->format, serial->baud) /
           (double)hsl_plan_cycle_us(plan);
}

static void warn_of_multiplexed(const struct hsl_options *options, enum hsl_section section,
                                const struct hsl_plan *plan, struct link_report *report)
{
    for (size_t i = 0; i < hsl_carried(options, section); i++) {
        const struct hsl_variable *variable = &options->map->variables[section][i];
        const bool is_critical = hsl_name_is_listed(variable->name, options->critical) ||
                                 hsl_name_is_listed(variable->name, options->run_inputs) ||
                                 variable == options->fault;

        if (is_critical && !hsl_plan_is_fixed(plan, hsl_variable_place(variable)) &&
            report->warning_count < COUNT_OF(report->warnings))
            error_set(&report->warnings[report->warning_count++],
                      "%s is multiplexed, and comes round only every %g ms; give it a fixed "
                      "register, or lengthen the period",
                      variable->name, (double)hsl_plan_cycle_us(plan) / MS_US);
    }
}

void hsl_report_link(const struct drop_config *drop, struct link_report *report)
{
    const struct hsl_options *options = drop->options;
    const struct hsl_plan tx =
        hsl_plan_to_drive(options->tx_ints, options->tx_bools, options->ticks);
    const struct hsl_plan rx =
        hsl_plan_from_drive(options->rx_ints, options->rx_bools, options->l2_scan_ms);
    const double tx_load = drop->writable ? line_load(&drop->bus->serial, &tx) : 0;
    const double rx_load = line_load(&drop->bus->serial, &rx);

    *report = (struct link_report){
        .load = tx_load > rx_load ? tx_load : rx_load,
        .cycle_us = later(drop->writable ? hsl_plan_cycle_us(&tx) : 0, hsl_plan_cycle_us(&rx)),
        .figures =
            {
                {"tx_period_ms", "update period", tx.period_us},
                {"tx_cycle_ms", "cycle to the drive", hsl_plan_cycle_us(&tx)},
                {"rx_cycle_ms", "cycle from the drive", hsl_plan_cycle_us(&rx)},
                {"transport_delay_ms", "transport delay",
                 2 * tx.period_us + 3 * rx.period_us / 2 + 8 * MS_US},
                {"drive_timeout_ms", "set HSL_TIMEOUT_T% in the drive to",
                 2 * tx.period_us + 10 * MS_US},
            },
    };
    if (hsl_plan_cycle_us(&rx) + rx.period_us > drop->max_age_ms * MS_US)
        error_set(&report->warnings[report->warning_count++],
                  "the cycle from the drive outlasts max_age_ms, so reads will wait or fail");
    if (drop->bindings.status[STATUS_RUNNING].count == 0)
        error_set(&report->warnings[report->warning_count++],
                  "the link does not carry the drive's state, so the common block has no status; "
                  "raise rx_bools, or bind it in \"common\"");
    for (enum hsl_section section = 0; section < HSL_SECTION_COUNT; section++)
        warn_of_multiplexed(options, section, hsl_section_is_input(section) ? &tx : &rx, report);
}
