#include "control/methods.h"

#include <fnmatch.h>
#include <string.h>

#include "base/text.h"
#include "control/describe.h"

static void status(struct call *call, int64_t now_us)
{
    const bool one = json_object_get(call->message, "drop") != NULL;
    const struct drop *wanted = one ? call_drop(call) : NULL;

    if (one && !wanted)
        return;

    json_t *rows = json_array();
    for (size_t i = 0; i < call->plant->bus_count; i++) {
        const struct bus *bus = call->plant->buses[i];

        for (const struct drop *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++) {
            if (!wanted || drop == wanted)
                json_array_append_new(rows, describe_status(drop, now_us));
        }
    }
    call_succeed(call, rows);
}

static void on_request_done(struct request *request, int64_t now_us)
{
    struct call *call = CONTAINER_OF(request, struct call, request);

    if (request->result != RESULT_OK) {
        call_fail_as_request(call);
        return;
    }

    json_t *rows = json_array();
    for (const struct request_item *item = request->items; item < request->items + request->count;
         item++) {
        const struct slot *slot = &request->drop->slots[item->index];

        json_array_append_new(
            rows,
            request->kind == REQUEST_READ
                ? describe_value(request->drop, item->index, slot->value, slot_age_us(slot, now_us))
                : describe_value(request->drop, item->index, item->value, 0));
    }
    call_succeed(call, rows);
}

static bool begin_request(struct call *call, enum request_kind kind)
{
    call->request.kind = kind;
    call->request.count = 0;
    call->request.drop = call_drop(call);
    return call->request.drop != NULL;
}

static const struct param *add_item(struct call *call, const json_t *name)
{
    struct request *request = &call->request;
    const struct param *param = call_param(call, request->drop, name);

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

    if (!begin_request(call, REQUEST_READ))
        return;
    if (count == 0 || count > REQUEST_ITEMS_MAX) {
        call_fail(call, CALL_BAD_REQUEST, "\"params\" must be a list of 1 to %d parameters",
                  REQUEST_ITEMS_MAX);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        if (!add_item(call, json_array_get(names, i)))
            return;
    }
    call_submit(call, on_request_done, now_us);
}

static bool parse_value(const struct param *param, const json_t *given, struct decimal *value,
                        struct error *error)
{
    if (json_is_string(given))
        return param_parse_value(param, json_string_value(given), value, error);
    if (json_is_number(given) && decimal_from_double(json_number_value(given), value))
        return true;
    return error_set(error, "\"value\" must be a number or a string");
}

static void set(struct call *call, int64_t now_us)
{
    const json_t *force = json_object_get(call->message, "force");
    struct error error;

    if (!begin_request(call, REQUEST_WRITE))
        return;

    const struct param *param = add_item(call, json_object_get(call->message, "param"));
    if (!param)
        return;
    call->request.force = json_is_true(force);
    if (force && !json_is_boolean(force))
        call_fail(call, CALL_BAD_REQUEST, "\"force\" must be true or false");
    else if (!parse_value(param, json_object_get(call->message, "value"),
                          &call->request.items[0].value, &error))
        call_fail(call, CALL_BAD_REQUEST, "%s", error.text);
    else
        call_submit(call, on_request_done, now_us);
}

/* With wildcards, a pattern covers the whole name or id. Without, it is an id or part of a name. */
static bool matches(const struct param *param, const char *pattern)
{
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

    json_t *rows = json_array();
    for (size_t i = 0; i < drop->config->params.count; i++) {
        if (!pattern || matches(drop_param(drop, i), json_string_value(pattern)))
            json_array_append_new(rows, describe_param(drop->config, i));
    }
    call_succeed(call, rows);
}

static const struct method {
    const char *name;
    void (*run)(struct call *call, int64_t now_us);
    const char *keys[5]; /* Besides "method" and "id". */
} methods[] = {
    {"status", status, {"drop"}},
    {"get", get, {"drop", "params"}},
    {"set", set, {"drop", "param", "value", "force"}},
    {"params", params, {"drop", "pattern"}},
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
