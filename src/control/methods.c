#include "control/methods.h"

#include <fnmatch.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "control/commands.h"
#include "control/describe.h"
#include "control/monitoring.h"
#include "control/recording.h"
#include "control/save.h"
#include "control/scan.h"
#include "control/waiting.h"

/* A drive runs its diagnostics on the way back. drivectl waits longer still. */
#define DOWNLOAD_PATIENCE_US (60 * SECOND_US)

static void status(struct call *call, int64_t now_us)
{
    const bool one = json_object_get(call->message, "drop") != NULL;
    const struct drop *wanted = one ? call_drop(call) : NULL;

    if (one && !wanted)
        return;

    struct long_reply rows;
    long_reply_begin(&rows);
    for (size_t i = 0; i < call->plant->bus_count; i++) {
        const struct bus *bus = call->plant->buses[i];

        for (const struct drop *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++) {
            if (!wanted || drop == wanted)
                long_reply_add(&rows, describe_status(drop, now_us));
        }
    }
    call_succeed_at_length(call, &rows);
}

static void on_request_done(struct request *request, int64_t now_us)
{
    struct call *call = CONTAINER_OF(request, struct call, request);

    if (request->result != RESULT_OK) {
        call_fail_as_request(call);
        return;
    }

    json_t *rows = json_array();
    const bool is_read = request->kind == REQUEST_READ;
    const struct request_item *items = &request->items[request->state.first_own];
    for (size_t i = 0; i < (is_read ? request->count : request->state.own_count); i++) {
        const struct drop *drop = request->drop;
        const size_t index = items[i].index;
        const struct decimal value = is_read ? drop->slots[index].value : items[i].value;
        const int64_t age_us = is_read ? slot_age_us(&drop->slots[index], now_us) : 0;

        json_array_append_new(rows, call->bits[i]
                                        ? describe_bit(drop, index, call->bits[i], value, age_us)
                                        : describe_value(drop, index, value, age_us));
    }
    call_succeed(call, rows);
}

static void submit(struct call *call, int64_t now_us)
{
    call_submit(call, on_request_done, call->config->reply_timeout_ms * MS_US, now_us);
}

static const struct param *add_item(struct call *call, const json_t *name)
{
    struct request *request = &call->request;
    const struct target target = call_target(call, name);
    const struct param *param = target.param;

    call->bits[request->count] = target.bit;
    if (param)
        request->items[request->count++] = (struct request_item){
            .index = (uint16_t)param_table_seek(&request->drop->config->params, param->number),
        };
    return param;
}

static void get(struct call *call, int64_t now_us)
{
    const json_t *names = json_object_get(call->message, "params");
    const size_t count = json_array_size(names);

    if (!call_begin_request(call, REQUEST_READ))
        return;
    if (count == 0 || count > REQUEST_ITEMS_MAX) {
        call_fail(call, CALL_BAD_REQUEST, "\"params\" must be a list of 1 to %d parameters",
                  REQUEST_ITEMS_MAX);
        return;
    }
    call->request.skips_cache = json_is_true(json_object_get(call->message, "fresh"));
    for (size_t i = 0; i < count; i++) {
        if (!add_item(call, json_array_get(names, i)))
            return;
    }
    submit(call, now_us);
}

static bool parse_item(struct call *call, const struct param *param, struct error *error)
{
    static const struct label states[] = {{0, "off"}, {1, "on"}};
    const json_t *given = json_object_get(call->message, "value");
    const struct label *bit = call->bits[0];
    struct request_item *item = &call->request.items[0];

    if (!bit)
        return call_parse_value(param, given, &item->value, error);

    const struct param flag = {
        .name = bit->text, .type = PARAM_FLAG, .values = {states, COUNT_OF(states)}};
    const uint16_t mask = (uint16_t)(1U << bit->number);
    if (!call_parse_value(&flag, given, &item->value, error) ||
        !param_accepts(&flag, item->value, error))
        return false;
    request_item_set_bits(item, param, mask, item->value.digits ? mask : 0);
    return true;
}

static void set(struct call *call, int64_t now_us)
{
    const json_t *force = json_object_get(call->message, "force");
    struct error error;

    if (!call_begin_request(call, REQUEST_WRITE))
        return;

    const struct param *param = add_item(call, json_object_get(call->message, "param"));
    if (!param)
        return;
    call->request.order.force = json_is_true(force);
    if (force && !json_is_boolean(force))
        call_fail(call, CALL_BAD_REQUEST, "\"force\" must be true or false");
    else if (!parse_item(call, param, &error))
        call_fail(call, CALL_BAD_REQUEST, "%s", error.text);
    else
        submit(call, now_us);
}

static void download(struct call *call, int64_t now_us)
{
    if (!call_begin_request(call, REQUEST_WRITE))
        return;

    const struct drop_config *drop = call->request.drop->config;
    if (!drop->bus->protocol->download_param) {
        call_fail(call, CALL_BAD_REQUEST, "%s: a drive on %s has nothing to download", drop->name,
                  drop->bus->protocol->name);
        return;
    }

    json_t *name = json_string(drop->bus->protocol->download_param);
    const bool found = add_item(call, name) != NULL;
    json_decref(name);
    if (!found)
        return;
    call->request.order.force = true;
    call->request.items[0].value = decimal_make(1, 0);
    call_submit(call, on_request_done, DOWNLOAD_PATIENCE_US, now_us);
}

/*
 * With wildcards, a pattern covers the whole name or id. Without, it is an id, part of a name, or
 * the name of a bit.
 */
static bool matches(const struct param *param, const char *pattern)
{
    for (size_t i = 0; i < param->bits.count; i++) {
        if (strcmp(param_key(param->bits.items[i].text).text, param_key(pattern).text) == 0)
            return true;
    }
    if (strpbrk(pattern, "*?["))
        return fnmatch(pattern, param->name, FNM_CASEFOLD) == 0 ||
               fnmatch(pattern, param->id, 0) == 0;
    return strcmp(pattern, param->id) == 0 ||
           (param->alias && strcmp(pattern, param->alias) == 0) ||
           strstr(param->key, param_key(pattern).text);
}

static void params(struct call *call, int64_t now_us)
{
    const json_t *pattern = json_object_get(call->message, "pattern");
    const struct drop *drop = call_drop(call);

    (void)now_us;
    if (!drop)
        return;
    if (pattern && (!json_is_string(pattern) || json_string_length(pattern) > PARAM_NAME_MAX)) {
        call_fail(call, CALL_BAD_REQUEST, "\"pattern\" must be a string of at most %d bytes",
                  PARAM_NAME_MAX);
        return;
    }

    struct long_reply rows;
    long_reply_begin(&rows);
    for (size_t i = 0; i < drop->config->params.count; i++) {
        if (!pattern || matches(drop_param(drop, i), json_string_value(pattern)))
            long_reply_add(&rows, describe_param(drop->config, i));
    }
    call_succeed_at_length(call, &rows);
}

static const struct method {
    const char *name;
    void (*run)(struct call *call, int64_t now_us);
    const char *keys[5]; /* Besides "method" and "id". */
} methods[] = {
    {"status", status, {"drop"}},
    {"get", get, {"drop", "params", "fresh"}},
    {"set", set, {"drop", "param", "value", "force"}},
    {"params", params, {"drop", "pattern"}},
    {"scan", method_scan, {"bus", "address", "first", "last"}},
    {"download", download, {"drop"}},
    {"save", method_save, {"drop"}},
    {"start", method_start, {"drops"}},
    {"stop", method_stop, {"drops"}},
    {"reset", method_reset, {"drops"}},
    {"speed", method_speed, {"drop", "percent"}},
    {"events", method_events, {"after", "wait"}},
    {"reload", method_reload, {NULL}},
    {"monitor", method_monitor, {"bus", "epoch", "after"}},
    {"recorders", method_recorders, {NULL}},
    {"record", method_record, {"drop", "action"}},
    {"captures", method_captures, {"drop"}},
    {"capture", method_capture, {"drop", "number", "from"}},
};

static bool takes_key(const struct method *method, const char *key)
{
    for (size_t i = 0; method->keys[i]; i++) {
        if (strcmp(key, method->keys[i]) == 0)
            return true;
    }
    return strcmp(key, "method") == 0 || strcmp(key, "id") == 0;
}

static void run_method(const struct method *method, struct call *call, int64_t now_us)
{
    const char *key;
    json_t *value;

    json_object_foreach (call->message, key, value) {
        if (!takes_key(method, key)) {
            call_fail(call, CALL_BAD_REQUEST, "%s takes no \"%.64s\"", method->name, key);
            return;
        }
    }
    method->run(call, now_us);
}

void method_dispatch(struct call *call, int64_t now_us)
{
    struct suggestion suggestion = {.typed = json_text_of(call->message, "method")};

    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        if (strcmp(suggestion.typed, methods[i].name) == 0) {
            run_method(&methods[i], call, now_us);
            return;
        }
        suggestion_offer(&suggestion, methods[i].name);
    }
    call_fail(call, CALL_BAD_REQUEST, "unknown \"method\" \"%.64s\"%s", suggestion.typed,
              suggestion_phrase(&suggestion));
}
