#include "config/safeguards.h"

#include "config/config.h"

static const char *const actions[] = {"stop", "hold", "preset", NULL};

static const struct setting failsafe_settings[] = {
    {SETTING(struct failsafe_config, timeout_ms, SETTING_UINT), .fallback = 2000, .min = 50,
     .max = 3600000},
    {SETTING(struct failsafe_config, action, SETTING_CHOICE), .choices = actions},
    {NESTED("values")},
    {0},
};

static bool check_commands(struct reader *reader, const config_setting_t *group,
                           const struct drop_config *drop)
{
    const struct sequence *commands = drop->bindings.commands;
    struct error error;

    for (enum command command = COMMAND_START; command < COMMAND_COUNT; command++) {
        if (!sequence_check(&commands[command], &drop->params, &error))
            return reader_fail(reader, group, "the binding of %s: %s", command_name(command),
                               error.text);
        if (command != COMMAND_START && sequence_can_start(&commands[command], &drop->params))
            return reader_fail(reader, group, "the binding of %s raises a start bit",
                               command_name(command));
    }
    if (commands[COMMAND_START].count == 0)
        return true;
    if (commands[COMMAND_STOP].count == 0)
        return reader_fail(reader, group, "start is bound, so stop must be too");

    /* Or a raw write could do what the command does, and get round the interlock. */
    return sequence_can_start(&commands[COMMAND_START], &drop->params) ||
           reader_fail(reader, group,
                       "the binding of start raises none of a parameter's start_bits; mark them in "
                       "\"params\"");
}

static bool read_failsafe(struct reader *reader, const config_setting_t *group,
                          struct drop_config *drop)
{
    struct failsafe_config *failsafe = &drop->failsafe;
    struct error error;

    if (!group)
        return true;
    if (!read_group(reader, group, failsafe_settings, failsafe) ||
        !read_sequence(reader, node_member(group, "values"), &drop->params, &failsafe->values))
        return false;
    if (!drop->writable)
        return reader_fail(reader, group, "a fail-safe needs writable = true");
    if (failsafe->action == FAILSAFE_STOP && drop->bindings.commands[COMMAND_STOP].count == 0)
        return reader_fail(reader, group,
                           "the fail-safe cannot stop this drop: bind stop in \"common\"");
    if ((failsafe->action == FAILSAFE_PRESET) != (failsafe->values.count > 0))
        return reader_fail(reader, group,
                           "action = \"preset\" needs \"values\", and no other action takes them");
    if (!sequence_check(&failsafe->values, &drop->params, &error))
        return reader_fail(reader, group, "in \"values\": %s", error.text);
    return !sequence_can_start(&failsafe->values, &drop->params) ||
           reader_fail(reader, group, "a fail-safe's values must not raise a start bit");
}

bool read_safeguards(struct reader *reader, const config_setting_t *group, struct drop_config *drop)
{
    const config_setting_t *list = node_member(group, "writable_params");

    drop->has_write_list = list != NULL;
    return read_number_set(reader, list, &drop->params, &drop->writable_params) &&
           check_commands(reader, group, drop) &&
           read_failsafe(reader, node_member(group, "failsafe"), drop);
}
