#include "proto/modbus/site_tables.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "proto/modbus/place.h"

/* A parameter's number is its index, plus this for each table before its own. */
#define TABLE_SIZE_MAX 1000

static const char letters[] = "ADCXPYF";

/* Both in the order of `letters`. */
static const struct setting tables_settings[] = {
    {NESTED("A")}, {NESTED("D")}, {NESTED("C")}, {NESTED("X")},
    {NESTED("P")}, {NESTED("Y")}, {NESTED("F")}, {0},
};
static const enum param_type table_types[SITE_TABLE_COUNT] = {
    PARAM_FLOAT32, PARAM_FLAG, PARAM_FLOAT32, PARAM_FLOAT32, PARAM_WORD, PARAM_WORD, PARAM_WORD,
};

static const struct setting table_settings[] = {
    {SETTING(struct site_table, base, SETTING_UINT), .required = true, .max = UINT16_MAX},
    {SETTING(struct site_table, count, SETTING_UINT), .fallback = TABLE_SIZE_MAX,
     .max = TABLE_SIZE_MAX},
    {0},
};

bool site_table_claims(const char *id)
{
    return *id && strchr(letters, toupper((unsigned char)*id)) && isdigit((unsigned char)id[1]);
}

bool site_table_identify(struct param *param, struct arena *arena, struct error *error)
{
    struct modbus_param_options *options = param->options;
    const uint8_t table = (uint8_t)(strchr(letters, toupper((unsigned char)*param->id)) - letters);
    const enum param_type type = table_types[table];

    if (!text_to_uint(param->id + 1, 10, TABLE_SIZE_MAX - 1, &param->location))
        return error_set(
            error, "\"%s\" is neither a known name nor a table's letter with an index below %d",
            param->id, TABLE_SIZE_MAX);
    if (param->type != PARAM_UNTYPED && param->type != type)
        return error_set(error, "everything in table %c is a %s", letters[table],
                         param_type_names[type]);
    options->form = ID_TABLE;
    options->table = table;
    options->read_function = type == PARAM_FLAG ? PDU_READ_COILS : PDU_READ_HOLDING;
    param->type = type;
    param->eeprom |= strchr("CXPY", letters[table]) != NULL;
    param->number = (uint16_t)(table * (uint32_t)TABLE_SIZE_MAX + param->location);
    param->id = arena_printf(arena, "%c%03u", letters[table], param->location);
    param->alias = arena_printf(arena, "%c%03u", tolower(letters[table]), param->location);
    return true;
}

static bool read_table(struct reader *reader, const config_setting_t *node,
                       struct site_table *table)
{
    const char *text = config_setting_get_string(node);

    *table = (struct site_table){.given = true, .count = text ? 0 : TABLE_SIZE_MAX};
    if (text)
        return strcasecmp(text, "none") == 0 ||
               reader_fail(reader, node,
                           "table %s must be a base address without quotes, or \"none\"",
                           node_key(node));
    if (config_setting_is_group(node))
        return read_group(reader, node, table_settings, table);
    return read_uint(reader, node, 0, UINT16_MAX, &table->base);
}

/* NULL if the parameter is in no table. */
static const struct site_table *table_of(const struct drop_config *drop, const struct param *param)
{
    const struct modbus_param_options *options = param_options(param);

    return options->form == ID_TABLE ? &drop_options(drop)->tables[options->table] : NULL;
}

static bool lies_beyond_its_table(const struct drop_config *drop, const struct param *param)
{
    const struct site_table *table = table_of(drop, param);

    return table && table->given && param->location >= table->count;
}

bool site_tables_read(struct reader *reader, const config_setting_t *group,
                      struct drop_config *drop)
{
    struct modbus_drop_options *options = drop->options;
    const config_setting_t *tables = node_member(group, "tables");
    size_t count = 0;

    if (!tables)
        return true;

    bool sound = read_group(reader, tables, tables_settings, options);
    for (size_t i = 0; i < SITE_TABLE_COUNT; i++) {
        const config_setting_t *node = node_member(tables, tables_settings[i].key);

        sound &= !node || read_table(reader, node, &options->tables[i]);
    }

    const struct param **kept =
        arena_alloc(reader->arena, drop->params.count, sizeof(struct param *));
    for (size_t i = 0; i < drop->params.count; i++) {
        if (!lies_beyond_its_table(drop, drop->params.items[i]))
            kept[count++] = drop->params.items[i];
    }
    drop->params = (struct param_table){kept, count};
    return sound;
}

static bool check_bases(struct reader *reader, const config_setting_t *node,
                        const struct drop_config *drop)
{
    char missing[3 * SITE_TABLE_COUNT] = "";

    for (size_t i = 0; i < drop->params.count; i++) {
        const struct param *param = drop->params.items[i];
        const struct site_table *table = table_of(drop, param);
        const size_t used = strlen(missing);

        if (lies_beyond_its_table(drop, param))
            return reader_fail(reader, node, "%s lies beyond the end of its table", param->id);
        if (table && !table->given && !strchr(missing, *param->id))
            snprintf(missing + used, sizeof missing - used, "%s%c", used ? ", " : "", *param->id);
    }
    return !*missing ||
           reader_fail(
               reader, node,
               "drop %s needs the base address of table %s, from the drive's own documents: "
               "tables = { %c = ADDRESS; ... }, with \"none\" for a table that is not wanted",
               drop->name, missing, *missing);
}

static bool overlap(struct place a, struct place b)
{
    return a.read_function == b.read_function && a.address < b.address + b.width &&
           b.address < a.address + a.width;
}

static bool check_neighbours(struct reader *reader, const config_setting_t *node,
                             const struct drop_config *drop, const struct param *param)
{
    const struct place place = place_of(drop, param);

    for (size_t i = 0; i < drop->params.count; i++) {
        const struct param *other = drop->params.items[i];
        const struct place other_place = place_of(drop, other);

        if (other_place.read_function != PDU_READ_COILS &&
            other_place.read_function != PDU_READ_HOLDING)
            return reader_fail(reader, node,
                               "%s is an input, which a drive with tables does not serve",
                               other->id);
        if (other != param && table_of(drop, other) && overlap(place, other_place))
            return reader_fail(reader, node,
                               "%s and %s would share address %u; correct a base, or shorten a "
                               "table: %c = { base = ADDRESS; count = N; }",
                               param->id, other->id, other_place.address, *param->id);
    }
    return true;
}

bool site_tables_check(struct reader *reader, const config_setting_t *group,
                       const struct drop_config *drop)
{
    const config_setting_t *tables = node_member(group, "tables");
    const config_setting_t *node = tables ? tables : group;
    bool sound = check_bases(reader, node, drop);

    for (size_t i = 0; sound && i < drop->params.count; i++) {
        if (table_of(drop, drop->params.items[i]))
            sound = check_neighbours(reader, node, drop, drop->params.items[i]);
    }
    return sound;
}
