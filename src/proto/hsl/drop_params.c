#include "proto/hsl/drop_params.h"

#include <string.h>

#include "proto/hsl/drive_file.h"
#include "proto/hsl/task_file.h"

struct builder {
    struct arena *arena;
    struct drop_config *drop;
    struct hsl_map *family; /* The profile's map. */
    struct hsl_map *map;
    struct param *by_number[HSL_REG_TX_DATA + HSL_BOOL_OFFSET + HSL_BITS];
};

bool hsl_is_control_register(uint32_t number)
{
    static const uint8_t ranges[][2] = {{4, 4},   {14, 20}, {26, 32}, {40, 45},
                                        {60, 64}, {70, 71}, {75, 76}, {80, 81}};

    for (size_t i = 0; i < COUNT_OF(ranges); i++) {
        if (number >= ranges[i][0] && number <= ranges[i][1])
            return true;
    }
    return false;
}

static struct hsl_map *new_map(struct arena *arena)
{
    struct hsl_map *map = arena_alloc(arena, 1, sizeof *map);

    hsl_map_init(map);
    return map;
}

static struct hsl_map *map_of_profile(struct arena *arena, const struct param_table *params)
{
    struct hsl_map *map = new_map(arena);

    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];
        struct hsl_variable *first = hsl_map_at(map, param->number, 0);

        if (first && !hsl_section_is_bool(first->section)) {
            first->name = param->name;
            continue;
        }
        for (size_t j = 0; j < param->bits.count; j++) {
            const struct label *label = &param->bits.items[j];
            struct hsl_variable *variable = hsl_map_at(map, param->number, (uint32_t)label->number);

            if (variable)
                variable->name = label->text;
        }
    }
    return map;
}

static bool key_is_taken(const struct builder *builder, const struct param *param, const char *key)
{
    for (size_t i = 0; i < COUNT_OF(builder->by_number); i++) {
        const struct param *other = builder->by_number[i];

        if (other && other != param && strcmp(other->key, key) == 0)
            return true;
    }
    return false;
}

/* One variable may be both sent and received. The second to be named gets its register added. */
static void name_param(struct builder *builder, struct param *param, const char *name)
{
    if (key_is_taken(builder, param, param_key(name).text))
        name = arena_printf(builder->arena, "%s_%u", name, param->number);
    param->name = name;
    param->key = arena_printf(builder->arena, "%s", param_key(name).text);
}

static void add_label(struct arena *arena, struct param *param, uint32_t bit, const char *text)
{
    struct label *labels = arena_alloc(arena, param->bits.count + 1, sizeof *labels);

    for (size_t i = 0; i < param->bits.count; i++) {
        labels[i] = param->bits.items[i];
        if (labels[i].number == (int32_t)bit && strcmp(labels[i].text, text) == 0)
            return;
    }
    labels[param->bits.count] = (struct label){(int32_t)bit, text};
    param->bits = (struct labels){labels, param->bits.count + 1};
}

/* An integer keeps what the profile says of its variable, wherever the site's map puts it. */
static struct param *add_data_param(struct builder *builder, const struct hsl_variable *variable)
{
    const bool is_bool = hsl_section_is_bool(variable->section);
    const bool is_input = hsl_section_is_input(variable->section);
    const struct param_table *known = &builder->drop->params;
    const struct hsl_variable *usual =
        is_bool ? NULL : hsl_map_find(builder->family, variable->section, variable->name);
    struct param *param = arena_alloc(builder->arena, 1, sizeof *param);

    *param = (struct param){.unit = "",
                            .reads_back = true,
                            .type = is_bool ? PARAM_WORD : PARAM_INT16,
                            .access = is_input ? ACCESS_READ_WRITE : ACCESS_READ_ONLY};
    if (usual)
        *param = *known->items[param_table_seek(known, hsl_variable_register(usual))];
    param->number = hsl_variable_register(variable);
    param->location = param->number;
    param->id = arena_printf(builder->arena, "%u", param->number);
    name_param(builder, param,
               is_bool ? arena_printf(builder->arena, "%s_BOOLS_%u", is_input ? "IN" : "OUT",
                                      variable->index / HSL_BITS)
                       : variable->name);
    builder->by_number[param->number] = param;
    return param;
}

static void add_section(struct builder *builder, enum hsl_section section)
{
    const struct hsl_options *options = builder->drop->options;
    for (size_t i = 0; i < HSL_VARIABLES_MAX; i++) {
        const struct hsl_variable *variable = &builder->map->variables[section][i];
        struct param *param = builder->by_number[hsl_variable_register(variable)];

        if (!hsl_is_carried(builder->drop, variable))
            return;
        if (!param)
            param = add_data_param(builder, variable);
        if (hsl_section_is_bool(section))
            add_label(builder->arena, param, i % HSL_BITS, variable->name);
        if (section == HSL_IN_BOOL && hsl_name_is_listed(variable->name, options->run_inputs))
            param->start_bits |= hsl_variable_mask(variable);
    }
}

static bool apply_iodef(struct builder *builder, struct reader *reader,
                        const struct hsl_iodef *iodef)
{
    const bool is_bit = iodef->bit != HSL_NO_BIT;
    struct hsl_variable *variable =
        hsl_map_at(builder->map, iodef->number, is_bit ? iodef->bit : 0);

    /* The card's interrupt and keyswitch registers have no counterpart here. */
    if (iodef->number == 0 || iodef->number == 13)
        return true;
    if (!variable && !hsl_is_control_register(iodef->number))
        return problems_add(reader->problems, iodef->origin, "%s: the card has no register %u",
                            iodef->name, iodef->number);

    const bool is_variable = variable && hsl_section_is_bool(variable->section) == is_bit;
    struct param *param = builder->by_number[iodef->number];
    if (is_variable)
        variable->task_name = iodef->name;
    if (!param || (is_variable && !hsl_is_carried(builder->drop, variable)))
        return true;
    if (is_bit) {
        add_label(builder->arena, param, iodef->bit, iodef->name);
    } else if (strcmp(param->name, iodef->name) != 0) {
        param->alias = param->alias ? param->alias : param->name;
        name_param(builder, param, iodef->name);
    }
    return true;
}

static bool apply_task_file(struct builder *builder, struct reader *reader,
                            const config_setting_t *node)
{
    const struct hsl_options *options = builder->drop->options;
    struct hsl_iodef *iodefs;
    bool sound = true;

    if (!hsl_read_task_file(reader, node, options->automax_file, options->automax_slot, &iodefs))
        return false;
    for (const struct hsl_iodef *iodef = iodefs; iodef; iodef = iodef->next)
        sound &= apply_iodef(builder, reader, iodef);
    return sound;
}

/* False if the link does not carry what the profile has at that register and bit. */
static bool follow(const struct builder *builder, uint16_t *number, uint8_t *bit)
{
    const struct hsl_variable *usual = hsl_map_at(builder->family, *number, *bit);

    if (!usual)
        return hsl_is_control_register(*number);

    const struct hsl_variable *variable =
        usual->name ? hsl_map_find(builder->map, usual->section, usual->name) : NULL;
    if (!hsl_is_carried(builder->drop, variable))
        return false;
    *number = hsl_variable_register(variable);
    if (hsl_section_is_bool(variable->section))
        *bit = variable->index % HSL_BITS;
    return true;
}

static struct condition follow_condition(const struct builder *builder, struct condition usual)
{
    struct term *terms = arena_alloc(builder->arena, usual.count, sizeof *terms);

    for (size_t i = 0; i < usual.count; i++) {
        terms[i] = usual.terms[i];
        if (!follow(builder, &terms[i].number, &terms[i].bit))
            return (struct condition){0};
    }
    return (struct condition){terms, usual.count};
}

/* Each step sets one bit, or a whole integer. */
static struct sequence follow_sequence(const struct builder *builder, struct sequence usual)
{
    struct write_step *steps = arena_alloc(builder->arena, usual.count, sizeof *steps);

    for (size_t i = 0; i < usual.count; i++) {
        uint8_t bit = usual.steps[i].mask ? (uint8_t)__builtin_ctz(usual.steps[i].mask) : 0;

        steps[i] = usual.steps[i];
        if (__builtin_popcount(steps[i].mask) > 1 || !follow(builder, &steps[i].number, &bit))
            return (struct sequence){0};
        steps[i].mask = (uint16_t)((steps[i].mask != 0) << bit);
        steps[i].bits = (uint16_t)((steps[i].bits != 0) << bit);
    }
    return (struct sequence){steps, usual.count};
}

static struct sequence lower_start_bits(const struct builder *builder)
{
    struct write_step *steps = arena_alloc(builder->arena, HSL_PLACES, sizeof *steps);
    size_t count = 0;

    for (size_t i = 0; i < COUNT_OF(builder->by_number) && count < SEQUENCE_STEPS_MAX; i++) {
        if (builder->by_number[i] && builder->by_number[i]->start_bits)
            steps[count++] = (struct write_step){.number = (uint16_t)i,
                                                 .mask = builder->by_number[i]->start_bits};
    }
    return (struct sequence){steps, count};
}

static void follow_bindings(const struct builder *builder, struct bindings *bindings)
{
    for (enum status_flag flag = 0; flag < STATUS_FLAG_COUNT; flag++)
        bindings->status[flag] = follow_condition(builder, bindings->status[flag]);

    /* An unbound flag reads 0, and "valid, not running, not faulted" must never be a guess. */
    if (bindings->status[STATUS_RUNNING].count == 0 || bindings->status[STATUS_FAULTED].count == 0)
        memset(bindings->status, 0, sizeof bindings->status);
    for (enum quantity_kind kind = 0; kind < QUANTITY_COUNT; kind++) {
        struct quantity *quantity = &bindings->quantities[kind];

        quantity->bound = quantity->bound && follow(builder, &quantity->number, &(uint8_t){0});
    }
    for (enum command command = COMMAND_START; command < COMMAND_COUNT; command++)
        bindings->commands[command] = follow_sequence(builder, bindings->commands[command]);
    if (bindings->commands[COMMAND_STOP].count == 0)
        bindings->commands[COMMAND_STOP] = lower_start_bits(builder);
}

static struct param_table collect(const struct builder *builder)
{
    const struct param **items =
        arena_alloc(builder->arena, HSL_CONTROL_COUNT + 2 * HSL_PLACES, sizeof(struct param *));
    size_t count = 0;

    for (size_t i = 0; i < COUNT_OF(builder->by_number); i++) {
        if (builder->by_number[i])
            items[count++] = builder->by_number[i];
    }
    return (struct param_table){items, count};
}

bool hsl_build_params(struct reader *reader, const config_setting_t *group,
                      struct drop_config *drop)
{
    struct hsl_options *options = drop->options;
    struct builder builder = {reader->arena, drop, map_of_profile(reader->arena, &drop->params)};

    options->map = builder.map = options->drive_file ? new_map(reader->arena) : builder.family;
    if (options->drive_file && !hsl_read_drive_file(reader, node_member(group, "drive_file"),
                                                    options->drive_file, builder.map))
        return false;
    for (size_t i = 0; i < param_table_seek(&drop->params, HSL_CONTROL_COUNT); i++)
        builder.by_number[drop->params.items[i]->number] =
            arena_copy(reader->arena, drop->params.items[i], sizeof(struct param));
    for (enum hsl_section section = 0; section < HSL_SECTION_COUNT; section++)
        add_section(&builder, section);

    /* Before the task's names are known, so that none can pass for a drive variable. */
    follow_bindings(&builder, &drop->bindings);
    options->fault = hsl_map_find(builder.map, HSL_OUT_BOOL, options->fault_output);
    if (options->automax_file &&
        !apply_task_file(&builder, reader, node_member(group, "automax_file")))
        return false;
    drop->params = collect(&builder);
    return true;
}
