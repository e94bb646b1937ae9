/* The settings of a High Speed Link, and what is worked out from them as they are read. */
#pragma once

#include "config/config.h"
#include "proto/hsl/plan.h"
#include "proto/hsl/variables.h"

struct hsl_bus_options {
    const char *framing;
};

struct hsl_options {
    uint32_t tx_ints;
    uint32_t tx_bools;
    uint32_t rx_ints;
    uint32_t rx_bools;
    uint32_t rx_timeout_ms;
    uint32_t ticks;
    uint32_t l2_scan_ms;
    bool auto_restart;
    const char *drive_file;
    const char *automax_file;
    uint32_t automax_slot;

    /* Lists of variables' names, which hold for any map. */
    const char *run_inputs;
    const char *reset_inputs;
    const char *references;
    const char *critical;
    const char *fault_output;

    struct hsl_map *map;
    const struct hsl_variable *fault; /* NULL unless it is received. */
    uint32_t download_ints;           /* As far as the inputs have values. */
    uint32_t download_bools;

    /* By place. */
    uint16_t initial[HSL_PLACES];
    uint16_t run_bits[HSL_PLACES];
    uint16_t motion_bits[HSL_PLACES]; /* Run, jog and references. */
};

static inline const struct hsl_options *hsl_options_of(const struct drop_config *drop)
{
    return drop->options;
}

/* How many of a section's variables the link carries. */
static inline uint32_t hsl_carried(const struct hsl_options *options, enum hsl_section section)
{
    const uint32_t counts[HSL_SECTION_COUNT] = {options->tx_ints, options->tx_bools,
                                                options->rx_ints, options->rx_bools};

    return counts[section];
}

static inline bool hsl_is_carried(const struct drop_config *drop,
                                  const struct hsl_variable *variable)
{
    return variable && variable->name &&
           variable->index < hsl_carried(drop->options, variable->section) &&
           (drop->writable || !hsl_section_is_input(variable->section));
}
