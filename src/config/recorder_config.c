#include "config/recorder_config.h"

#include "config/config.h"
#include "config/param_reader.h"

#define NOT_GIVEN UINT32_MAX

const char *const trigger_names[] = {"fault", "rising", "falling", "above",
                                     "below", "manual", NULL};

static const struct setting recorder_settings[] = {
    {NESTED("channels")},
    {SETTING(struct recorder_config, every_ms, SETTING_UINT), .fallback = 200, .min = 10,
     .max = 3600000},
    {SETTING(struct recorder_config, samples, SETTING_UINT), .fallback = 150, .min = 2,
     .max = RECORDER_SAMPLES_MAX},
    {SETTING(struct recorder_config, pre_trigger, SETTING_UINT), .fallback = NOT_GIVEN,
     .max = RECORDER_SAMPLES_MAX},
    {SETTING(struct recorder_config, keep, SETTING_UINT), .fallback = 20, .min = 1,
     .max = RECORDER_KEEP_MAX},
    {SETTING(struct recorder_config, armed, SETTING_BOOL), .fallback = true},
    {SETTING(struct recorder_config, trigger, SETTING_CHOICE), .choices = trigger_names},
    {NESTED("param")},
    {SETTING(struct recorder_config, bit, SETTING_UINT), .fallback = RECORDER_NO_BIT, .max = 15},
    {SETTING(struct recorder_config, level, SETTING_DECIMAL)},
    {0},
};

static bool watches_param(const struct recorder_config *recorder)
{
    return recorder->trigger != TRIGGER_FAULT && recorder->trigger != TRIGGER_MANUAL;
}

static bool read_index(struct reader *reader, const config_setting_t *node,
                       const struct param_table *params, size_t *index)
{
    const struct param *param = read_param_reference(reader, node, params);

    if (!param)
        return false;
    *index = param_table_seek(params, param->number);
    return !param->read_alone ||
           reader_fail(reader, node, "reading %s has an effect, so it cannot be recorded",
                       param->name);
}

static void choose_common_channels(struct drop_config *drop)
{
    struct recorder_config *recorder = &drop->recorder;

    for (enum quantity_kind kind = QUANTITY_REFERENCE; kind <= QUANTITY_CURRENT; kind++) {
        const struct quantity *quantity = &drop->bindings.quantities[kind];

        if (quantity->bound)
            recorder->channels[recorder->channel_count++] =
                param_table_seek(&drop->params, quantity->number);
    }
}

static bool read_channels(struct reader *reader, const config_setting_t *group,
                          struct drop_config *drop)
{
    const config_setting_t *list = node_member(group, "channels");
    struct recorder_config *recorder = &drop->recorder;

    if (!read_is_list(reader, list, RECORDER_CHANNELS_MAX))
        return false;
    for (size_t i = 0; i < node_count(list); i++) {
        if (!read_index(reader, node_item(list, i), &drop->params,
                        &recorder->channels[recorder->channel_count++]))
            return false;
    }
    if (!list)
        choose_common_channels(drop);
    return recorder->channel_count > 0 ||
           reader_fail(reader, group, "the recorder needs at least one parameter in \"channels\"");
}

static bool read_threshold(struct reader *reader, const config_setting_t *group,
                           const struct param *param, struct recorder_config *recorder)
{
    const bool has_bit = recorder->bit != RECORDER_NO_BIT;

    if (has_bit && recorder->level.given)
        return reader_fail(reader, group, "a trigger takes \"bit\" or \"level\", not both");
    if (has_bit && !param_is_bitwise(param))
        return reader_fail(reader, group, "%s has no bits; give a \"level\"", param->name);
    if (recorder->level.given)
        return true;
    recorder->level.value = decimal_make(5, -1); /* Between off and on. */
    return has_bit || param->type == PARAM_FLAG ||
           reader_fail(reader, group, "a trigger on %s needs a \"level\" or a \"bit\"",
                       param->name);
}

static bool read_trigger(struct reader *reader, const config_setting_t *group,
                         struct drop_config *drop)
{
    const config_setting_t *node = node_member(group, "param");
    struct recorder_config *recorder = &drop->recorder;
    const char *name = trigger_names[recorder->trigger];

    if (watches_param(recorder) && !node)
        return reader_fail(reader, group, "trigger \"%s\" needs a \"param\" to watch", name);
    if (watches_param(recorder))
        return read_index(reader, node, &drop->params, &recorder->watched) &&
               read_threshold(reader, group, drop->params.items[recorder->watched], recorder);
    if (node || recorder->level.given || recorder->bit != RECORDER_NO_BIT)
        return reader_fail(reader, group, "trigger \"%s\" takes no \"param\", \"bit\" or \"level\"",
                           name);
    return recorder->trigger == TRIGGER_MANUAL || drop->bindings.status[STATUS_FAULTED].count > 0 ||
           reader_fail(reader, group, "trigger \"fault\" needs \"faulted\" bound in \"common\"");
}

/* The trigger is polled as fast as the channels, or its mark would come late. */
static struct number_set needed_numbers(struct arena *arena, const struct drop_config *drop)
{
    const struct recorder_config *recorder = &drop->recorder;
    const struct condition *faulted = &drop->bindings.status[STATUS_FAULTED];
    uint16_t *numbers =
        arena_alloc(arena, recorder->channel_count + faulted->count + 1, sizeof *numbers);
    size_t count = 0;

    for (size_t i = 0; i < recorder->channel_count; i++)
        numbers[count++] = drop->params.items[recorder->channels[i]]->number;
    for (size_t i = 0; recorder->trigger == TRIGGER_FAULT && i < faulted->count; i++)
        numbers[count++] = faulted->terms[i].number;
    if (watches_param(recorder))
        numbers[count++] = drop->params.items[recorder->watched]->number;
    return number_set_make(numbers, count);
}

static void add_poll_group(struct arena *arena, struct drop_config *drop)
{
    const size_t count = drop->polls.count;
    struct poll_group *groups = arena_alloc(arena, count + 1, sizeof *groups);

    for (size_t i = 0; i < count; i++)
        groups[i] = drop->polls.items[i];
    groups[count] = (struct poll_group){drop->recorder.every_ms, needed_numbers(arena, drop)};
    drop->polls = (struct poll_list){groups, count + 1};
}

bool read_recorder(struct reader *reader, const config_setting_t *group, struct drop_config *drop)
{
    struct recorder_config *recorder = &drop->recorder;

    if (!group)
        return true;
    if (!read_group(reader, group, recorder_settings, recorder))
        return false;
    if (recorder->pre_trigger == NOT_GIVEN)
        recorder->pre_trigger = recorder->samples * 2 / 3;
    if (recorder->pre_trigger >= recorder->samples)
        return reader_fail(reader, group, "\"pre_trigger\" must be less than \"samples\", %u",
                           recorder->samples);
    if (!read_channels(reader, group, drop) || !read_trigger(reader, group, drop))
        return false;
    add_poll_group(reader->arena, drop);
    return true;
}
