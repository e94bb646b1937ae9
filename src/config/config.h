/* The whole configuration: checked, and constant once it is loaded. */
#pragma once

#include "base/address.h"
#include "base/serial_format.h"
#include "config/keepalive.h"
#include "config/profile.h"
#include "config/recorder_config.h"
#include "config/safeguards.h"
#include "config/user_map.h"

#define BUSES_MAX     64
#define UNIT_MAX      247
#define LISTENERS_MAX 8

#define DEFAULT_CONTROL_SOCKET "/run/drivemaster/control.sock"

struct drop_config {
    const struct bus_config *bus;
    const char *name;
    const struct profile *profile;
    uint32_t address;
    const char *address_text; /* Empty on a link that has no addresses. */
    uint32_t unit;
    bool writable;
    uint32_t max_age_ms;
    uint32_t eeprom_burst;
    uint32_t eeprom_interval_s;
    struct keepalive keepalive;
    struct param_table params;
    struct poll_list polls;
    struct bindings bindings;
    struct number_set vital; /* Kept within max_age_ms, whatever is polled. Never empty. */
    struct user_map map;
    struct failsafe_config failsafe;
    struct recorder_config recorder;
    bool has_write_list;
    struct number_set writable_params;
    void *options; /* The protocol's own settings. */
};

enum device_kind {
    DEVICE_TTY,
    DEVICE_TCP,
    DEVICE_CAN,
    DEVICE_CAN_SOCKET,
};

struct serial_config {
    uint32_t baud;
    struct serial_format format;
    uint32_t gap_ms;
    bool echo;
    bool rs485;
};

struct can_config {
    uint32_t bitrate;
    struct sockaddr_un socket; /* DEVICE_CAN_SOCKET only. */
};

struct bus_config {
    const char *name;
    const struct protocol *protocol;
    const char *device;
    enum device_kind device_kind;
    struct host_port remote; /* DEVICE_TCP only. */
    struct serial_config serial;
    struct can_config can;
    uint32_t timeout_ms;
    uint32_t retries;
    uint32_t max_load_percent;
    void *options; /* The protocol's own settings. */
    struct drop_config *drops;
    size_t drop_count;
    uint64_t fingerprint; /* Equal if nothing that concerns the bus has changed. */
};

enum word_order {
    WORD_ORDER_HIGH,
    WORD_ORDER_LOW,
};

struct modbus_config {
    union endpoint listen[LISTENERS_MAX];
    size_t listen_count;
    struct subnet_list allow;
    struct subnet_list allow_write;
    uint32_t reply_timeout_ms;
    uint32_t max_clients;
    enum word_order word_order;
};

#define NO_GROUP ((gid_t)-1)

struct control_config {
    const char *socket;
    gid_t watch_group;
    gid_t command_group;
    uint32_t reply_timeout_ms;
};

struct config {
    struct control_config control;
    const char *state_dir;
    struct modbus_config modbus;
    struct bus_config *buses;
    size_t bus_count;
    struct arena arena;
};

/* What a configuration may refer to. */
struct config_environment {
    const struct protocol *const *protocols; /* Ends with NULL. */
    const char *profile_directory;
};

/* Returns NULL, with at least one problem, unless all is sound. Opens no device. */
struct config *config_load(const char *path, const struct config_environment *environment,
                           struct problems *problems);
void config_free(struct config *config);
