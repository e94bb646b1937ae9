#include "config/drop_reader.h"

#include "config/param_reader.h"

static const struct setting drop_settings[] = {
    {SETTING(struct drop_config, name, SETTING_NAME), .required = true},
    {NESTED("profile"), .required = true},
    {SETTING(struct drop_config, unit, SETTING_UINT), .required = true, .min = 1, .max = UNIT_MAX},
    {SETTING(struct drop_config, writable, SETTING_BOOL)},
    {SETTING(struct drop_config, max_age_ms, SETTING_UINT), .fallback = 2000, .min = 10,
     .max = 3600000},
    {SETTING(struct drop_config, eeprom_burst, SETTING_UINT), .fallback = 5, .min = 1, .max = 1000},
    {SETTING(struct drop_config, eeprom_interval_s, SETTING_UINT), .fallback = 60, .max = 86400},
    {NESTED("keepalive")},
    {NESTED("failsafe")},
    {NESTED("writable_params")},
    {NESTED("params")},
    {NESTED("poll")},
    {NESTED("common")},
    {NESTED("map")},
    {NESTED("recorder")},
    {0},
};

static const struct setting address_settings[] = {
    {NESTED("address"), .required = true},
    {0},
};

static bool read_address(struct reader *reader, const config_setting_t *node,
                         struct drop_config *drop)
{
    const char *text = node ? read_word(reader, node) : NULL;
    struct drop_address address = {0};
    struct error error;

    if (node && !text)
        return false;
    if (text && !drop->bus->protocol->parse_address(text, &address, &error))
        return reader_fail(reader, node, "%s", error.text);
    drop->address = address.number;
    drop->address_text = arena_printf(reader->arena, "%s", address.text);
    return true;
}

static bool choose_vital(struct reader *reader, const config_setting_t *group,
                         struct drop_config *drop)
{
    size_t index;

    if (drop->params.count == 0)
        return reader_fail(reader, group, "drop %s has no parameters; list some in \"params\"",
                           drop->name);
    drop->vital = bindings_numbers(&drop->bindings, reader->arena);
    for (size_t i = 0; i < drop->vital.count; i++) {
        if (!param_table_has(&drop->params, drop->vital.items[i], &index))
            return reader_fail(reader, group,
                               "parameter number %u is removed, but the common "
                               "block uses it; rebind that in \"common\"",
                               drop->vital.items[i]);
    }

    /* Something must be read, or the link's state would never be known. */
    if (drop->vital.count == 0)
        drop->vital = (struct number_set){&drop->params.items[0]->number, 1};
    return true;
}

static bool read_parameter_uses(struct reader *reader, const config_setting_t *group,
                                struct drop_config *drop)
{
    bool sound = read_polls(reader, node_member(group, "poll"), &drop->params, &drop->polls);

    sound &= read_bindings(reader, node_member(group, "common"), &drop->params, &drop->bindings);
    sound &= read_user_map(reader, node_member(group, "map"), &drop->params, &drop->map);
    sound &= read_keepalive(reader, node_member(group, "keepalive"), drop);
    return sound && choose_vital(reader, group, drop) && read_safeguards(reader, group, drop) &&
           read_recorder(reader, node_member(group, "recorder"), drop);
}

/* The profile comes first, because it gives defaults to the other settings. */
static bool inherit_profile(struct reader *reader, const config_setting_t *group,
                            struct profile_shelf *shelf, struct drop_config *drop)
{
    const struct protocol *protocol = drop->bus->protocol;
    const config_setting_t *node = node_member(group, "profile");

    drop->profile = node ? read_profile(reader, node, protocol, shelf) : NULL;
    if (!drop->profile) {
        drop->options = arena_alloc(reader->arena, 1, protocol->drop_options.size);
        return false;
    }
    drop->options =
        arena_copy(reader->arena, drop->profile->drop_options, protocol->drop_options.size);
    drop->params = drop->profile->params;
    drop->polls = drop->profile->polls;
    drop->bindings = drop->profile->bindings;
    return true;
}

bool read_drop(struct reader *reader, const config_setting_t *group, struct profile_shelf *shelf,
               struct drop_config *drop)
{
    const struct protocol *protocol = drop->bus->protocol;
    const bool has_profile = inherit_profile(reader, group, shelf, drop);
    const struct section sections[] = {
        {drop_settings, drop},
        {protocol->parse_address ? address_settings : NULL, drop},
        {protocol->drop_options.table, drop->options},
    };

    settings_apply_defaults(drop_settings, drop);
    return read_sections(reader, group, sections, COUNT_OF(sections)) &&
           read_address(reader, node_member(group, "address"), drop) && has_profile &&
           (!protocol->prepare_drop || protocol->prepare_drop(reader, group, drop)) &&
           read_params(reader, node_member(group, "params"), protocol, &drop->params) &&
           read_parameter_uses(reader, group, drop) &&
           (!protocol->check_drop || protocol->check_drop(reader, group, drop));
}
