#include "config/bus_reader.h"

#include <net/if.h>
#include <string.h>
#include <strings.h>

#include "base/hash.h"
#include "config/drop_reader.h"

#define PROTOCOLS_MAX 16

static const struct setting bus_settings[] = {
    {SETTING(struct bus_config, name, SETTING_NAME), .required = true},
    {NESTED("protocol"), .required = true},
    {NESTED("device"), .required = true},
    {SETTING(struct bus_config, timeout_ms, SETTING_UINT), .min = 1, .max = 60000},
    {SETTING(struct bus_config, retries, SETTING_UINT), .fallback = 2, .max = 10},
    {SETTING(struct bus_config, max_load_percent, SETTING_UINT), .fallback = 100, .min = 1,
     .max = 100},
    {NESTED("drops"), .required = true},
    {0},
};

static const struct setting serial_settings[] = {
    {SETTING(struct serial_config, baud, SETTING_UINT), .min = BAUD_MIN, .max = BAUD_MAX},
    {NESTED("format")},
    {SETTING(struct serial_config, gap_ms, SETTING_UINT), .max = 10000},
    {SETTING(struct serial_config, echo, SETTING_BOOL)},
    {SETTING(struct serial_config, rs485, SETTING_BOOL)},
    {0},
};

static const struct setting can_settings[] = {
    {SETTING(struct can_config, bitrate, SETTING_UINT), .fallback = 125000, .min = 10000,
     .max = 1000000},
    {0},
};

struct bus_reader {
    struct reader *reader;
    const struct protocol *const *protocols;
    struct profile_shelf *shelf;
    struct config *config;
    const struct drop_config *by_unit[UNIT_MAX + 1];
};

static const struct protocol *read_protocol(struct bus_reader *context,
                                            const config_setting_t *group)
{
    const config_setting_t *node = node_member(group, "protocol");
    const char *names[PROTOCOLS_MAX + 1] = {0};
    uint32_t index;

    if (!node) {
        reader_fail(context->reader, group, "\"protocol\" is missing");
        return NULL;
    }
    for (size_t i = 0; i < PROTOCOLS_MAX && context->protocols[i]; i++)
        names[i] = context->protocols[i]->name;
    return read_choice(context->reader, node, names, &index) ? context->protocols[index] : NULL;
}

static bool read_format(struct reader *reader, const config_setting_t *node, struct bus_config *bus)
{
    const char *text = node ? read_text(reader, node) : bus->protocol->default_format;
    struct error error;

    return text && (serial_format_parse(text, &bus->serial.format, &error) ||
                    reader_fail(reader, node, "%s", error.text));
}

static bool read_can_device(struct reader *reader, const config_setting_t *node,
                            struct bus_config *bus)
{
    static const char unix_prefix[] = "unix:";
    struct error error;

    if (strncasecmp(bus->device, unix_prefix, strlen(unix_prefix)) == 0 &&
        bus->device[strlen(unix_prefix)]) {
        const char *path =
            path_beside(reader->arena, node_origin(node).file, bus->device + strlen(unix_prefix));

        bus->device_kind = DEVICE_CAN_SOCKET;
        bus->device = arena_printf(reader->arena, "%s%s", unix_prefix, path);
        return unix_address_make(path, &bus->can.socket, &error) ||
               reader_fail(reader, node, "%s", error.text);
    }
    bus->device_kind = DEVICE_CAN;
    return (*bus->device && strlen(bus->device) < IF_NAMESIZE && !strpbrk(bus->device, "/: ")) ||
           reader_fail(reader, node,
                       "\"%s\" is neither a CAN interface, such as can0, nor unix:PATH",
                       bus->device);
}

static bool read_device(struct reader *reader, const config_setting_t *node, struct bus_config *bus)
{
    static const char tcp_prefix[] = "tcp:";
    struct error error;

    bus->device = read_text(reader, node);
    if (!bus->device)
        return false;
    if (bus->protocol->medium == MEDIUM_CAN)
        return read_can_device(reader, node, bus);
    if (strncasecmp(bus->device, tcp_prefix, strlen(tcp_prefix)) != 0) {
        bus->device_kind = DEVICE_TTY;
        bus->device = read_path(reader, node);
        return bus->device != NULL;
    }
    bus->device_kind = DEVICE_TCP;
    if (bus->serial.rs485)
        return reader_fail(reader, node,
                           "\"rs485\" is for local ports; set it on the device server");
    return host_port_parse(bus->device + strlen(tcp_prefix), &bus->remote, &error) ||
           reader_fail(reader, node, "%s", error.text);
}

static bool register_drop(struct bus_reader *context, const config_setting_t *group,
                          const struct drop_config *drop)
{
    for (size_t unit = 1; unit <= UNIT_MAX; unit++) {
        const struct drop_config *other = context->by_unit[unit];

        if (!other)
            continue;
        if (strcasecmp(other->name, drop->name) == 0)
            return reader_fail(context->reader, node_member(group, "name"),
                               "there is already a drop named %s", other->name);
        if (other->unit == drop->unit)
            return reader_fail(context->reader, node_member(group, "unit"),
                               "unit %u is taken by drop %s", drop->unit, other->name);
        if (other->bus == drop->bus && !*drop->address_text)
            return reader_fail(context->reader, group, "a %s link has room for one drop only",
                               drop->bus->protocol->name);
        if (other->bus == drop->bus && other->address == drop->address)
            return reader_fail(context->reader, node_member(group, "address"),
                               "address %s is taken by drop %s", drop->address_text, other->name);
    }
    context->by_unit[drop->unit] = drop;
    return true;
}

static bool read_drops(struct bus_reader *context, const config_setting_t *list,
                       struct bus_config *bus)
{
    bool sound = true;

    if (!read_is_list(context->reader, list, UNIT_MAX))
        return false;
    if (node_count(list) == 0)
        return reader_fail(context->reader, list, "bus %s has no drops", bus->name);
    bus->drop_count = node_count(list);
    bus->drops = arena_alloc(context->reader->arena, bus->drop_count, sizeof *bus->drops);
    for (size_t i = 0; i < bus->drop_count; i++) {
        const config_setting_t *group = node_item(list, i);

        bus->drops[i].bus = bus;
        sound &= read_drop(context->reader, group, context->shelf, &bus->drops[i]) &&
                 register_drop(context, group, &bus->drops[i]);
    }
    return sound;
}

static bool check_bus_is_new(struct bus_reader *context, const config_setting_t *group,
                             const struct bus_config *bus)
{
    for (const struct bus_config *other = context->config->buses; other < bus; other++) {
        if (other->name && strcasecmp(other->name, bus->name) == 0)
            return reader_fail(context->reader, node_member(group, "name"),
                               "there is already a bus named %s", other->name);
        if (other->device && strcmp(other->device, bus->device) == 0)
            return reader_fail(context->reader, node_member(group, "device"),
                               "%s is taken by bus %s", bus->device, other->name);
    }
    return true;
}

static bool read_bus(struct bus_reader *context, const config_setting_t *group,
                     struct bus_config *bus)
{
    struct reader *reader = context->reader;
    const struct protocol *protocol =
        read_is_group(reader, group) ? read_protocol(context, group) : NULL;

    if (!protocol)
        return false;
    reader->fingerprint = node_fingerprint(HASH_START, group);
    bus->protocol = protocol;
    bus->options = arena_alloc(reader->arena, 1, protocol->bus_options.size);

    const bool is_serial = protocol->medium == MEDIUM_SERIAL;
    const struct section sections[] = {
        {bus_settings, bus},
        is_serial ? (struct section){serial_settings, &bus->serial}
                  : (struct section){can_settings, &bus->can},
        {protocol->bus_options.table, bus->options},
    };
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        settings_apply_defaults(sections[i].table, sections[i].target);
    bus->timeout_ms = protocol->default_timeout_ms;
    bus->serial.baud = protocol->default_baud;
    if (!read_sections(reader, group, sections, COUNT_OF(sections)))
        return false;

    bool sound = !is_serial || read_format(reader, node_member(group, "format"), bus);
    sound &= read_device(reader, node_member(group, "device"), bus) &&
             check_bus_is_new(context, group, bus);
    sound &= read_drops(context, node_member(group, "drops"), bus);
    bus->fingerprint = reader->fingerprint;
    return sound;
}

bool read_buses(struct reader *reader, const config_setting_t *list,
                const struct protocol *const *protocols, struct profile_shelf *shelf,
                struct config *config)
{
    struct bus_reader context = {reader, protocols, shelf, config, {0}};
    bool sound = true;

    if (!read_is_list(reader, list, BUSES_MAX))
        return false;
    if (node_count(list) == 0)
        return reader_fail(reader, list, "\"buses\" is empty");
    config->bus_count = node_count(list);
    config->buses = arena_alloc(reader->arena, config->bus_count, sizeof *config->buses);
    for (size_t i = 0; i < config->bus_count; i++)
        sound &= read_bus(&context, node_item(list, i), &config->buses[i]);
    return sound;
}
