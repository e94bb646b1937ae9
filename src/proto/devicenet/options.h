/* DeviceNet's own settings, and what the FlexPak 3000's card fixes. */
#pragma once

#include "config/config.h"

#define NOT_GIVEN UINT32_MAX

struct dn_bus_options {
    uint32_t mac_id;
    uint32_t scan_ms;
    uint32_t serial_number;
};

enum poll_format {
    POLL_ANY,
    POLL_CONTROL,
    POLL_CONFIG,
};

/* In the order of the identity object's attributes 1, 2, 3 and 6. */
struct dn_keys {
    uint32_t vendor_id;
    uint32_t device_type;
    uint32_t product_code;
    uint32_t serial_number;
};

struct dn_drop_options {
    struct dn_keys keys;
    enum poll_format poll_format;
    uint32_t packet_rate_ms; /* 0: from the scan. */
    bool strobe;
};

enum register_role {
    ROLE_PLAIN,
    ROLE_TUNABLE,
    ROLE_CONFIGURATION, /* A tunable that the drive reads only while it is stopped. */
    ROLE_STROBE,
};

struct dn_param_options {
    enum register_role role;
    uint32_t input_word;
    uint32_t output_word;
    uint32_t read_back;
    struct optional_decimal initial;
};

/* In bytes. */
struct poll_sizes {
    uint32_t input;
    uint32_t output;
};

#define OUTPUT_WORDS_MAX 26
#define INPUT_WORDS_MAX  13

static inline struct poll_sizes poll_format_sizes(enum poll_format format)
{
    return format == POLL_CONFIG ? (struct poll_sizes){2 * INPUT_WORDS_MAX, 2 * OUTPUT_WORDS_MAX}
                                 : (struct poll_sizes){16, 8};
}

enum flexpak {
    FLEXPAK_CLASS = 0xBA,
    FLEXPAK_BASIC_REGISTERS = 64,
    FLEXPAK_REGISTERS = 256,
    FLEXPAK_CONTROL_SOURCE = 15,
    FLEXPAK_CONNECT_TYPE = 28,
    FLEXPAK_CONNECT_TYPE_IN = 62,
    FLEXPAK_SOURCE_NETWORK = 3,
};

static inline const struct dn_bus_options *dn_bus_options(const struct bus_config *bus)
{
    return bus->options;
}

static inline const struct dn_drop_options *dn_drop_options(const struct drop_config *drop)
{
    return drop->options;
}

static inline const struct dn_param_options *dn_param_options(const struct param *param)
{
    return param->options;
}

static inline bool is_tunable(const struct param *param)
{
    const enum register_role role = dn_param_options(param)->role;

    return role == ROLE_TUNABLE || role == ROLE_CONFIGURATION;
}

/* The value is within the parameter's type. */
uint16_t dn_word_of(const struct param *param, struct decimal value);
struct decimal dn_value_of(const struct param *param, uint16_t word);

/* The wire time of one scan, taking `assumed` for drops whose poll_format is not given. */
int64_t dn_scan_us(const struct bus_config *bus, enum poll_format assumed);

/* On a full bus, polls get this much time for each unit of explicit messages. */
#define DN_POLL_SHARE 4

/* What the scanner allows for one explicit frame and its answer. */
int64_t dn_explicit_us(const struct bus_config *bus);

/* With room for the most stuff bits. */
static inline int64_t dn_with_headroom_us(int64_t wire_us)
{
    return wire_us + wire_us / 10;
}
