#include "config/config.h"

#include <grp.h>
#include <stdlib.h>

#include "base/text.h"
#include "config/bus_reader.h"

#define SUBNETS_MAX    256
#define DEFAULT_LISTEN "127.0.0.1:502"

static const char *const word_orders[] = {"high", "low", NULL};

static const struct setting top_settings[] = {
    {NESTED("version")},
    {NESTED("control")},
    {SETTING(struct config, state_dir, SETTING_PATH), .fallback_text = "/var/lib/drivemaster"},
    {NESTED("modbus")},
    {NESTED("buses"), .required = true},
    {0},
};

static const struct setting control_settings[] = {
    {SETTING(struct control_config, socket, SETTING_PATH), .fallback_text = DEFAULT_CONTROL_SOCKET},
    {SETTING(struct control_config, reply_timeout_ms, SETTING_UINT), .fallback = 5000, .min = 1,
     .max = 60000},
    {NESTED("watch_group")},
    {NESTED("command_group")},
    {0},
};

static const struct setting modbus_settings[] = {
    {NESTED("listen")},
    {NESTED("allow")},
    {NESTED("allow_write")},
    {SETTING(struct modbus_config, reply_timeout_ms, SETTING_UINT), .fallback = 900, .min = 1,
     .max = 60000},
    {SETTING(struct modbus_config, max_clients, SETTING_UINT), .fallback = 64, .min = 1,
     .max = 4096},
    {SETTING(struct modbus_config, word_order, SETTING_CHOICE), .choices = word_orders},
    {0},
};

/* 0.0.0.0/0 and ::/0. */
static const struct subnet everyone[] = {
    {.base = {.s6_addr = {[10] = 0xFF, [11] = 0xFF}}, .prefix_bits = 96},
    {.prefix_bits = 0},
};

static bool read_subnets(struct reader *reader, const config_setting_t *list,
                         struct subnet_list *subnets)
{
    struct error error;

    if (!list)
        return true;
    if (!read_is_list(reader, list, SUBNETS_MAX))
        return false;

    struct subnet *items = arena_alloc(reader->arena, node_count(list), sizeof *items);
    *subnets = (struct subnet_list){items, node_count(list)};
    for (size_t i = 0; i < subnets->count; i++) {
        const char *text = read_text(reader, node_item(list, i));

        if (!text)
            return false;
        if (!subnet_parse(text, &items[i], &error))
            return reader_fail(reader, node_item(list, i), "%s", error.text);
    }
    return true;
}

static bool read_listen(struct reader *reader, const config_setting_t *list,
                        struct modbus_config *modbus)
{
    struct error error;

    if (!read_is_list(reader, list, LISTENERS_MAX))
        return false;
    modbus->listen_count = list ? node_count(list) : 1;
    for (size_t i = 0; i < modbus->listen_count; i++) {
        const char *text = list ? read_text(reader, node_item(list, i)) : DEFAULT_LISTEN;

        if (!text)
            return false;
        if (!endpoint_parse(text, &modbus->listen[i], &error))
            return reader_fail(reader, list, "%s", error.text);
    }
    return true;
}

static bool read_modbus(struct reader *reader, const config_setting_t *group,
                        struct modbus_config *modbus)
{
    bool sound = read_group(reader, group, modbus_settings, modbus);

    modbus->allow = (struct subnet_list){everyone, COUNT_OF(everyone)};
    sound &= read_listen(reader, node_member(group, "listen"), modbus);
    sound &= read_subnets(reader, node_member(group, "allow"), &modbus->allow);
    sound &= read_subnets(reader, node_member(group, "allow_write"), &modbus->allow_write);
    return sound;
}

static bool read_user_group(struct reader *reader, const config_setting_t *node, gid_t *gid)
{
    const char *name = node ? read_word(reader, node) : NULL;
    const size_t size = (size_t)1 << 20; /* It holds the members' names. */
    struct group entry;
    struct group *found = NULL;

    *gid = NO_GROUP;
    if (!name || text_to_uint(name, 10, NO_GROUP - 1, gid))
        return name || !node;

    char *buffer = must_alloc(size, 1);
    getgrnam_r(name, &entry, buffer, size, &found);
    *gid = found ? found->gr_gid : NO_GROUP;
    free(buffer);
    return found || reader_fail(reader, node, "there is no group \"%s\" on this machine", name);
}

static bool read_control(struct reader *reader, const config_setting_t *group,
                         struct control_config *control)
{
    struct sockaddr_un address;
    struct error error;

    return read_group(reader, group, control_settings, control) &&
           read_user_group(reader, node_member(group, "watch_group"), &control->watch_group) &&
           read_user_group(reader, node_member(group, "command_group"), &control->command_group) &&
           (unix_address_make(control->socket, &address, &error) ||
            reader_fail(reader, node_member(group, "socket"), "%s", error.text));
}

static bool read_root(struct reader *reader, const config_setting_t *root,
                      const struct config_environment *environment, struct config *config)
{
    const config_setting_t *buses = node_member(root, "buses");
    struct profile_shelf shelf = {
        .directories = {path_beside(reader->arena, node_origin(root).file, "profiles"),
                        environment->profile_directory},
    };

    if (!read_version(reader, root))
        return false;

    bool sound = read_group(reader, root, top_settings, config);
    sound &= read_control(reader, node_member(root, "control"), &config->control);
    sound &= read_modbus(reader, node_member(root, "modbus"), &config->modbus);
    sound &= buses && read_buses(reader, buses, environment->protocols, &shelf, config);
    return sound;
}

struct config *config_load(const char *path, const struct config_environment *environment,
                           struct problems *problems)
{
    struct config *config = must_alloc(1, sizeof *config);
    struct reader reader = {&config->arena, problems};
    struct document document;
    const config_setting_t *root = document_open(&document, path, problems);
    const bool sound = root && read_root(&reader, root, environment, config);

    document_close(&document);
    if (sound)
        return config;
    config_free(config);
    return NULL;
}

void config_free(struct config *config)
{
    if (config)
        arena_release(&config->arena);
    free(config);
}
