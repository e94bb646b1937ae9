/* drivectl map */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "cli/commands.h"
#include "cli/sheet/writer.h"
#include "cli/table.h"
#include "scada/common_block.h"

#define FIRST_HOLDING_REGISTER 400001

/* Kepware scales by a line through two points: zero, and this raw value. */
#define KEPWARE_RAW_HIGH 1000

struct tag {
    const char *name;
    const char *id;
    int address;
    const char *type;
    double scale; /* What the register is multiplied by to give the value. */
    const char *unit;
    bool writable;
};

static const struct tag common_tags[] = {
    {"common.link", "", COMMON_LINK, "uint16", 1, "", false},
    {"common.silence", "", COMMON_SILENCE_MS, "uint16", 1, "ms", false},
    {"common.status", "", COMMON_STATUS, "uint16", 1, "", false},
    {"common.reference", "", COMMON_REFERENCE, "int16", 0.01, "%", false},
    {"common.speed", "", COMMON_SPEED, "int16", 0.01, "%", false},
    {"common.current", "", COMMON_CURRENT, "int16", 0.01, "%", false},
    {"common.fault_code", "", COMMON_FAULT_CODE, "uint16", 1, "", false},
    {"common.reply_count", "", COMMON_REPLY_COUNT, "uint16", 1, "", false},
    {"common.command", "", COMMON_COMMAND, "uint16", 1, "", true},
    {"common.setpoint", "", COMMON_SETPOINT, "int16", 0.01, "%", true},
    {"common.heartbeat", "", COMMON_HEARTBEAT, "uint16", 1, "", true},
};

static const char *const plain_columns[] = {"drop",       "name", "id",    "unit_id", "address",
                                            "address_4x", "type", "scale", "unit",    "access"};

static void add_tag(json_t *tags, const json_t *drop, const struct tag *tag)
{
    const bool writable = tag->writable && json_is_true(json_object_get(drop, "writable"));
    struct decimal scale = {0};

    decimal_from_double(tag->scale, &scale);
    json_array_append_new(
        tags, json_pack("{ss ss ss sO si si ss so ss ss}", "drop", json_text_of(drop, "drop"),
                        "name", tag->name, "id", tag->id, "unit_id", json_object_get(drop, "unit"),
                        "address", tag->address, "address_4x",
                        FIRST_HOLDING_REGISTER + tag->address, "type", tag->type, "scale",
                        json_decimal(scale), "unit", tag->unit, "access", writable ? "rw" : "ro"));
}

/* A parameter's first field is its own view, and the rest are in the drop's map. */
static void add_param_tags(json_t *tags, const json_t *drop, const json_t *param)
{
    const json_t *fields = json_object_get(param, "fields");

    /* SCADA polls its tags, which would set off whatever reading this one does. */
    const size_t first = json_is_true(json_object_get(param, "read_alone"));

    for (size_t i = first; i < json_array_size(fields); i++) {
        const json_t *field = json_array_get(fields, i);
        struct cell name;
        const struct tag tag = {
            .name = i == 0 ? json_text_of(param, "name") : name.text,
            .id = json_text_of(param, "id"),
            .address = (int)json_integer_value(json_object_get(field, "address")),
            .type = json_text_of(field, "type"),
            .scale = 1 / json_number_value(json_object_get(field, "scale")),
            .unit = json_text_of(param, "unit"),
            .writable = json_is_true(json_object_get(param, "writable")),
        };

        snprintf(name.text, sizeof name.text, "map.%s_%d", json_text_of(param, "name"),
                 tag.address);
        add_tag(tags, drop, &tag);
    }
}

static enum exit_status add_drop_tags(struct session *session, const json_t *drop, json_t *tags)
{
    json_t *params = json_array();
    const enum exit_status status = session_call(
        session, json_pack("{ss ss}", "method", "params", "drop", json_text_of(drop, "drop")),
        params);

    for (size_t i = 0; i < COUNT_OF(common_tags); i++)
        add_tag(tags, drop, &common_tags[i]);
    for (size_t i = 0; i < json_array_size(params); i++)
        add_param_tags(tags, drop, json_array_get(params, i));
    json_decref(params);
    return status;
}

static void print_plain(const json_t *tags)
{
    struct cell cells[COUNT_OF(plain_columns)];
    const char *texts[COUNT_OF(plain_columns)];

    sheet_write_row(stdout, plain_columns, COUNT_OF(plain_columns));
    for (size_t row = 0; row < json_array_size(tags); row++) {
        for (size_t i = 0; i < COUNT_OF(plain_columns); i++) {
            cell_from_json(json_object_get(json_array_get(tags, row), plain_columns[i]), &cells[i]);
            texts[i] = cells[i].text;
        }
        sheet_write_row(stdout, texts, COUNT_OF(texts));
    }
}

static const char *kepware_type(const char *type)
{
    static const char *const names[][2] = {
        {"int16", "Short"}, {"uint16", "Word"}, {"int32", "Long"}, {"uint32", "DWord"}};

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(type, names[i][0]) == 0)
            return names[i][1];
    }
    return "Float";
}

/* There a point ends the name of a group, and no name may begin with an underscore. */
static void make_kepware_name(const char *name, struct cell *cell)
{
    const bool is_grouped = strncmp(name, "common.", 7) == 0 || strncmp(name, "map.", 4) == 0;
    const size_t group = is_grouped ? strcspn(name, ".") + 1 : 0;
    char *const first = mempcpy(cell->text, name, group);
    char *end = first;

    for (name += group; *name && end < cell->text + sizeof cell->text - sizeof "_PCT"; name++) {
        if (*name == '%')
            end = stpcpy(end, end == first ? "PCT" : "_PCT");
        else if (isalnum((unsigned char)*name) || (unsigned char)*name >= 0x80)
            *end++ = *name;
        else if (end != first)
            *end++ = '_';
    }
    *end = '\0';
}

static void print_kepware_tag(const json_t *tag)
{
    const double scale = json_number_value(json_object_get(tag, "scale"));
    const bool is_scaled = scale != 1;
    struct cell name;
    struct cell address;
    char raw_high[16];
    char scaled_high[32];

    make_kepware_name(json_text_of(tag, "name"), &name);
    cell_from_json(json_object_get(tag, "address_4x"), &address);
    snprintf(raw_high, sizeof raw_high, "%d", KEPWARE_RAW_HIGH);
    snprintf(scaled_high, sizeof scaled_high, "%.12g",
             KEPWARE_RAW_HIGH * (scale < 0 ? -scale : scale));

    const char *const cells[] = {
        name.text,
        address.text,
        kepware_type(json_text_of(tag, "type")),
        "1",
        strcmp(json_text_of(tag, "access"), "rw") == 0 ? "R/W" : "RO",
        "1000",
        is_scaled ? "Linear" : "",
        is_scaled ? "0" : "",
        is_scaled ? raw_high : "",
        is_scaled ? "0" : "",
        is_scaled ? scaled_high : "",
        is_scaled ? "Double" : "",
        is_scaled ? "0" : "",
        is_scaled ? "0" : "",
        json_text_of(tag, "unit"),
        json_text_of(tag, "id"),
        !is_scaled  ? ""
        : scale < 0 ? "1"
                    : "0",
    };
    sheet_write_row(stdout, cells, COUNT_OF(cells));
}

static void print_kepware(const json_t *tags)
{
    puts("Tag Name,Address,Data Type,Respect Data Type,Client Access,Scan Rate,Scaling,Raw Low,"
         "Raw High,Scaled Low,Scaled High,Scaled Data Type,Clamp Low,Clamp High,Eng Units,"
         "Description,Negate Value");
    for (size_t i = 0; i < json_array_size(tags); i++)
        print_kepware_tag(json_array_get(tags, i));
}

enum exit_status command_map(const struct invocation *invocation)
{
    struct session *session = invocation->session;
    const char *name = invocation->count > 0 ? invocation->words[0] : NULL;
    const char *format = invocation_option(invocation, "--format");
    const bool for_kepware = format && strcasecmp(format, "kepware") == 0;

    if (format && !for_kepware && strcasecmp(format, "csv") != 0)
        return session_fail(session, EXIT_BAD_INPUT, "--format is csv or kepware, not \"%s\"",
                            format);
    if (for_kepware && !name)
        return session_fail(session, EXIT_BAD_INPUT,
                            "Kepware imports the tags of one device at a time; name a drop");

    json_t *tags = json_array();
    enum exit_status status = session_call(
        session, json_pack("{ss ss*}", "method", "status", "drop", name), invocation->rows);
    for (size_t i = 0; i < json_array_size(invocation->rows) && status == EXIT_DONE; i++)
        status = add_drop_tags(session, json_array_get(invocation->rows, i), tags);
    if (status == EXIT_DONE)
        session_print(session, tags, for_kepware ? print_kepware : print_plain);
    json_decref(tags);
    return status;
}
