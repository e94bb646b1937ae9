#include "control/describe.h"

#include "base/clock.h"
#include "config/param_roles.h"
#include "core/summary.h"
#include "io/can_link.h"
#include "scada/map.h"

static json_t *optional_number(struct optional_decimal number)
{
    return number.given ? json_decimal(number.value) : json_null();
}

static json_t *optional_text(const char *text)
{
    return text && *text ? json_printable(text) : json_null();
}

static void add_can_error_counts(json_t *counters, const struct bus *bus)
{
    struct can_error_counts counts;
    const bool known = bus->config->device_kind == DEVICE_CAN && bus->master &&
                       can_link_error_counts(bus->config->device, &counts);

    json_object_set_new(counters, "can_tx_errors",
                        known ? json_integer(counts.transmit) : json_null());
    json_object_set_new(counters, "can_rx_errors",
                        known ? json_integer(counts.receive) : json_null());
}

static json_t *describe_counters(const struct drop *drop)
{
    static const char *const fault_names[] = {"parity_errors", "framing_errors", "overruns",
                                              "bus_errors",    "bus_offs",       "queue_fulls"};
    json_t *counters = json_object();

    for (enum drop_counter i = 0; i < DROP_COUNTER_COUNT; i++)
        json_object_set_new(counters, drop_counter_name(i), json_integer(drop->counters[i]));
    json_object_set_new(counters, "port_openings", json_integer(drop->bus->port_openings));
    for (enum line_fault i = 0; i < LINE_FAULT_COUNT; i++)
        json_object_set_new(counters, fault_names[i], json_integer(drop->bus->line_faults[i]));
    add_can_error_counts(counters, drop->bus);
    json_object_set_new(counters, "wire_ms", json_integer(bus_wire_us(drop->bus) / MS_US));
    return counters;
}

/* What is unknown or unbound is null, never false or zero. */
static void add_summary(json_t *row, const struct drop *drop, int64_t now_us)
{
    const struct summary summary = drop_summary(drop, now_us);

    json_object_set_new(row, "status_valid", json_boolean(summary.valid));
    for (enum status_flag flag = 0; flag < STATUS_FLAG_COUNT; flag++) {
        const bool known = summary.valid && drop->config->bindings.status[flag].count > 0;

        json_object_set_new(row, status_flag_name(flag),
                            known ? json_boolean(summary.flags[flag]) : json_null());
    }
    for (enum quantity_kind kind = 0; kind < QUANTITY_FAULT_CODE; kind++)
        json_object_set_new(row, quantity_name(kind),
                            optional_number(drop_percentage(drop, kind, now_us)));
    json_object_set_new(row, "fault_code",
                        summary.valid ? json_integer(summary.fault_code) : json_null());
}

static void add_supervision(json_t *row, const struct drop *drop, int64_t now_us)
{
    const struct failsafe *failsafe = &drop->supervision.failsafe;
    const char *state = failsafe->tripped ? "tripped" : failsafe->armed ? "armed" : "unarmed";
    char fault[300] = "";

    if (drop_flag(drop, STATUS_FAULTED, now_us).holds)
        drop_explain_flag(drop, STATUS_FAULTED, fault, sizeof fault, now_us);
    json_object_set_new(row, "fault", optional_text(fault));
    json_object_set_new(row, "failsafe",
                        optional_text(drop->config->failsafe.timeout_ms ? state : NULL));
    json_object_set_new(row, "stop_owed", json_boolean(drop->supervision.stop_owed));
}

json_t *describe_status(const struct drop *drop, int64_t now_us)
{
    const struct drop_config *config = drop->config;
    const bool ever_heard = drop->heard_us != LONG_AGO;
    json_t *row =
        json_pack("{ss ss so ss ss so ss ss si sb so}", "drop", config->name, "link",
                  link_state_name(drop->link), "reason",
                  optional_text(drop->link == LINK_OFFLINE ? drop->cause.text : NULL), "bus",
                  config->bus->name, "protocol", config->bus->protocol->name, "device",
                  json_printable(config->bus->device), "profile", config->profile->name, "address",
                  config->address_text, "unit", (int)config->unit, "writable", config->writable,
                  "last_reply_ms",
                  ever_heard ? json_integer((now_us - drop->heard_us) / MS_US) : json_null());

    json_object_set_new(row, "caveat", optional_text(config->bus->protocol->caveat));
    json_object_set_new(row, "can_save", json_boolean(config->profile->save.count > 0));
    json_object_set_new(row, "save_note", optional_text(config->profile->save_note));
    add_summary(row, drop, now_us);
    add_supervision(row, drop, now_us);
    json_object_set_new(row, "last_refusal", optional_text(drop->last_refusal.text));
    json_object_set_new(row, "counters", describe_counters(drop));
    return row;
}

static json_t *begin_param_row(const struct drop_config *drop, const struct param *param)
{
    return json_pack("{ss ss ss}", "drop", drop->name, "id", param->id, "name", param->name);
}

json_t *describe_value(const struct drop *drop, size_t index, struct decimal value, int64_t age_us)
{
    const struct param *param = drop_param(drop, index);
    json_t *row = begin_param_row(drop->config, param);
    char text[512];

    param_format_value(param, value, text, sizeof text);
    json_object_update_new(row, json_pack("{so ss sI ss}", "value", json_decimal(value), "unit",
                                          param->unit, "age_ms", (json_int_t)(age_us / MS_US),
                                          "text", text));
    return row;
}

json_t *describe_bit(const struct drop *drop, size_t index, const struct label *bit,
                     struct decimal word, int64_t age_us)
{
    int64_t bits = 0;

    decimal_to_int(decimal_multiply(word, param_scale(drop_param(drop, index))), INT32_MIN,
                   INT32_MAX, &bits);

    const bool on = (uint64_t)bits >> bit->number & 1;
    return json_pack("{ss so so si ss sI ss}", "drop", drop->config->name, "id",
                     json_sprintf("%s:%d", drop_param(drop, index)->id, bit->number), "name",
                     json_printable(bit->text), "value", on, "unit", "", "age_ms",
                     (json_int_t)(age_us / MS_US), "text", on ? "1" : "0");
}

static json_t *describe_labels(const struct labels *labels)
{
    json_t *object = json_object();
    char number[12];

    for (size_t i = 0; i < labels->count; i++) {
        snprintf(number, sizeof number, "%d", labels->items[i].number);
        json_object_set_new(object, number, json_string(labels->items[i].text));
    }
    return object;
}

static json_t *describe_field(const struct field *field)
{
    return json_pack("{si ss so}", "address", field->address, "type",
                     encoding_names[field->encoding], "scale", json_decimal(field->scale));
}

/* The narrowest view that holds every value of the parameter's type. */
static json_t *describe_best_view(const struct drop_config *drop, const struct param *param)
{
    struct field fields[RANGE_WORDS_MAX];
    int address = param->number;

    if (param->type == PARAM_REAL || param->type == PARAM_FLOAT32)
        address = FLOAT_VIEW_FIRST + 2 * param->number;
    else if (param->type == PARAM_INT32 || param->type == PARAM_UINT32)
        address = INT32_VIEW_FIRST + 2 * param->number;
    map_find_fields(drop, (struct range){(uint16_t)address, 1}, fields);
    return describe_field(&fields[0]);
}

static json_t *describe_fields(const struct drop_config *drop, size_t index)
{
    json_t *fields = json_pack("[o]", describe_best_view(drop, drop->params.items[index]));

    for (size_t i = 0; i < drop->map.count; i++) {
        if (drop->map.items[i].index == index)
            json_array_append_new(fields, describe_field(&drop->map.items[i]));
    }
    return fields;
}

static json_t *describe_addresses(const struct drop_config *drop, size_t index)
{
    const int number = drop->params.items[index]->number;
    const bool has_coils = number <= UINT16_MAX / BITS_PER_WORD;
    json_t *mapped = json_array();

    for (size_t i = 0; i < drop->map.count; i++) {
        if (drop->map.items[i].index == index)
            json_array_append_new(mapped, json_integer(drop->map.items[i].address));
    }
    return json_pack("{si si si so so}", "word", number, "float32", FLOAT_VIEW_FIRST + 2 * number,
                     "int32", INT32_VIEW_FIRST + 2 * number, "coil",
                     has_coils ? json_integer((json_int_t)BITS_PER_WORD * number) : json_null(),
                     "map", mapped);
}

json_t *describe_param(const struct drop_config *drop, size_t index)
{
    const struct param *param = drop->params.items[index];
    json_t *row = begin_param_row(drop, param);

    json_object_update_new(
        row, json_pack("{so ss ss si ss so so sb so so so}", "alias", optional_text(param->alias),
                       "type", param_type_names[param->type], "access",
                       param_access_names[param->access], "decimals", (int)param->decimals, "unit",
                       param->unit, "min", optional_number(param->min), "max",
                       optional_number(param->max), "cuts_link", param->cuts_link, "bits",
                       describe_labels(&param->bits), "values", describe_labels(&param->values),
                       "modbus", describe_addresses(drop, index)));
    json_object_update_new(row,
                           json_pack("{sb sb sb sb so}", "setting", param_is_setting(drop, param),
                                     "writable", param_is_writable(drop, param), "shows_state",
                                     param_shows_state(drop, param), "read_alone",
                                     param->read_alone, "fields", describe_fields(drop, index)));
    return row;
}
