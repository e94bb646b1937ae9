/*
 * The one seam between the core and a protocol.
 *
 * A master makes no system calls. Bytes and the time come in through these operations; it sends
 * with bus_send, and works through core/master_api.h. A request/reply master takes one job at a
 * time. A cyclic one stores values as they come and takes only writes. One master may do both.
 */
#pragma once

#include "config/param.h"
#include "config/reader.h"

struct bus;
struct bus_config;
struct can_filter;
struct drop;
struct drop_config;
struct traffic_decoder;

/* Settings that a protocol adds, and the size of the struct that they fill. */
struct option_table {
    const struct setting *table;
    size_t size;
};

struct drop_address {
    uint32_t number;
    char text[8]; /* As it is shown. */
};

enum medium {
    MEDIUM_SERIAL,
    MEDIUM_CAN, /* Each send and receive is one struct can_frame. */
};

#define CAN_FILTERS_MAX 256

/* The reads that went just before, in a forecast. Starts zeroed. */
struct read_run {
    const struct param *previous;
    const struct param *first; /* Of the same request; kept by a protocol that merges them. */
};

/* What a bus sends unasked: this much wire time in every period. */
struct cyclic_cost {
    int64_t wire_us;
    int64_t period_us;
    double yielded_share; /* Of the bus, which it gives up to other traffic even if that makes it
                             late. */
};

/* What --check says of a link whose traffic does not come from polls. */
struct link_report {
    double load; /* The share of the line that is used. */
    int64_t cycle_us;
    struct link_figure {
        const char *key; /* In JSON. NULL after the last. */
        const char *label;
        int64_t time_us;
    } figures[8];
    struct error warnings[24];
    size_t warning_count;
};

struct protocol {
    const char *name;
    enum medium medium;

    uint32_t default_baud;
    const char *default_format;
    uint32_t default_timeout_ms;
    enum param_type default_type;
    struct option_table bus_options;
    struct option_table drop_options;
    struct option_table param_options;

    /* NULL for a point-to-point link. */
    bool (*parse_address)(const char *text, struct drop_address *address, struct error *error);

    /* Of addresses as they are written: 10 or 16. With 0, the master gets no JOB_INQUIRY. */
    uint32_t scan_radix;

    /* From the parameter's id and options: its number, location, and how its ids are shown. */
    bool (*identify)(struct param *param, struct arena *arena, struct error *error);

    /*
     * Both optional, and both report through `reader`. The first runs once the drop's settings are
     * read, and may still change its parameters; the second, once all of the drop is read.
     */
    bool (*prepare_drop)(struct reader *reader, const config_setting_t *group,
                         struct drop_config *drop);
    bool (*check_drop)(struct reader *reader, const config_setting_t *group,
                       struct drop_config *drop);

    /* Expected bus time to read `param` next. */
    int64_t (*read_cost_us)(const struct drop_config *drop, const struct param *param,
                            struct read_run *run);

    /* Optional. */
    struct cyclic_cost (*cyclic_cost)(const struct bus_config *bus);

    /* On CAN: the frames that it wants. Returns how many filters. */
    size_t (*list_filters)(const struct bus_config *bus, struct can_filter *filters);

    /* Optional. Replaces the forecast of a bus that has one drop. */
    void (*report_link)(const struct drop_config *drop, struct link_report *report);

    /* Whether `leave` stops the motors of writable drops. */
    bool stops_on_leaving;

    /* Optional. Warns of settings that the drives are unlikely to suit. */
    void (*warn_of_bus)(const struct bus_config *bus, struct link_report *report);

    /* Optional. A limit that users must not miss, for the status and --check. */
    const char *caveat;

    /* Optional. Writing 1 to it sends the values that a drive takes only while off-line. */
    const char *download_param;

    /* Optional. Without it, the bus cannot be monitored. */
    const struct traffic_decoder *traffic;

    /* Optional. Runs before the port first opens, so that local registers can be read without. */
    void (*prepare_image)(struct drop *drop);

    /* A master lives for as long as the port stays open. The core ends any job that it leaves. */
    void *(*create)(struct bus *bus, int64_t now_us);
    void (*destroy)(void *master);

    void (*receive)(void *master, const uint8_t *bytes, size_t length, int64_t now_us);

    /* Optional. A character was lost to a parity, framing or overrun error. */
    void (*receive_damage)(void *master, int64_t now_us);

    /* Called after every event. Returns when it must be called again, or NEVER. */
    int64_t (*run)(void *master, int64_t now_us);

    /* Called in place of `run` at shutdown, until it returns NEVER. */
    int64_t (*leave)(void *master, int64_t now_us);
};

/* All that this build speaks. Ends with NULL. */
extern const struct protocol *const known_protocols[];
