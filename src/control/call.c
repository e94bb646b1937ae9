#include "control/call.h"

#include <stdarg.h>
#include <stdlib.h>

#include "base/clock.h"

static const char *const codes[] = {"bad_request", "not_permitted", "refused", "busy", "no_answer"};

static const enum call_error errors[] = {
    [RESULT_NOT_PERMITTED] = CALL_NOT_PERMITTED,
    [RESULT_NO_SUCH_PARAM] = CALL_REFUSED,
    [RESULT_READ_ONLY] = CALL_BAD_REQUEST,
    [RESULT_BAD_VALUE] = CALL_BAD_REQUEST,
    [RESULT_REFUSED] = CALL_REFUSED,
    [RESULT_BUSY] = CALL_BUSY,
    [RESULT_NO_ANSWER] = CALL_NO_ANSWER,
};

const char *call_result_code(enum result result)
{
    return codes[errors[result]];
}

static void forget(struct call *call)
{
    json_decref(call->message);
    call->message = NULL;
    free(call->batch);
    call->batch = NULL;
    call->batch_count = 0;
}

void long_reply_begin(struct long_reply *rows)
{
    rows->stream = must_have(open_memstream(&rows->text, &rows->length));
    rows->separator = "";
    fputs("{\"ok\":true,\"result\":[", rows->stream);
}

void long_reply_add(struct long_reply *rows, json_t *row)
{
    char *text = must_have(json_dumps(row, JSON_LINE));

    fprintf(rows->stream, "%s%s", rows->separator, text);
    rows->separator = ",";
    free(text);
    json_decref(row);
}

static void send_line(struct call *call, char *line)
{
    line_peer_reply(call->peer, must_have(line));
    free(line);
    forget(call);
}

void call_succeed_at_length(struct call *call, struct long_reply *rows)
{
    const json_t *id = json_object_get(call->message, "id");

    fputs(id ? "],\"id\":" : "]", rows->stream);
    if (id)
        json_dumpf(id, rows->stream, JSON_LINE | JSON_ENCODE_ANY);
    fputc('}', rows->stream);

    const bool is_whole = !ferror(rows->stream);
    send_line(call, fclose(rows->stream) == 0 && is_whole ? rows->text : NULL);
}

static void reply(struct call *call, json_t *answer)
{
    json_t *id = json_object_get(call->message, "id");

    if (id)
        json_object_set(answer, "id", id);
    send_line(call, json_dumps(answer, JSON_LINE));
    json_decref(answer);
}

void call_succeed(struct call *call, json_t *rows)
{
    reply(call, json_pack("{sb so}", "ok", true, "result", rows));
}

void call_fail(struct call *call, enum call_error error, const char *format, ...)
{
    char text[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    reply(call, json_pack("{sb ss so}", "ok", false, "code", codes[error], "error",
                          json_printable(text)));
}

void call_fail_as_request(struct call *call)
{
    const struct request *request = &call->request;

    call_fail(call, errors[request->result], "%s: %s", request->drop->config->name,
              request->cause.text);
}

struct drop *call_drop(struct call *call)
{
    const char *name = json_string_value(json_object_get(call->message, "drop"));
    struct error error;
    struct drop *drop = name ? plant_find_drop(call->plant, name, &error) : NULL;

    if (!drop)
        call_fail(call, CALL_BAD_REQUEST, "%s",
                  name ? error.text : "\"drop\" must be a drop's name");
    return drop;
}

struct target call_target(struct call *call, const json_t *name)
{
    const struct drop *drop = call->request.drop;
    struct target target = {0};
    const char *text = json_string_value(name);
    char digits[24];
    struct error error;

    if (json_is_integer(name)) {
        snprintf(digits, sizeof digits, "%" JSON_INTEGER_FORMAT, json_integer_value(name));
        text = digits;
    }

    if (text && target_find(&drop->config->params, text, call->request.kind == REQUEST_WRITE,
                            &target, &error))
        return target;

    call_fail(call, CALL_BAD_REQUEST, "%s: %s", drop->config->name,
              text ? error.text : "a parameter is given by its name or id, as a string");
    return (struct target){0};
}

bool call_begin_request(struct call *call, enum request_kind kind)
{
    call->request.kind = kind;
    call->request.count = 0;
    call->request.skips_cache = false;
    call->request.order = (struct write_order){0};
    call->request.drop = call_drop(call);
    return call->request.drop != NULL;
}

bool call_parse_value(const struct param *param, const json_t *given, struct decimal *value,
                      struct error *error)
{
    if (json_is_string(given))
        return param_parse_value(param, json_string_value(given), value, error);
    if (json_is_number(given) && decimal_from_double(json_number_value(given), value))
        return true;
    return error_set(error, "\"value\" must be a number or a string");
}

void call_prepare(const struct call *call, struct request *request, int64_t patience_us,
                  int64_t now_us)
{
    request->asked_us = now_us;
    request->deadline_us = now_us + patience_us;
    request->who = call->credentials.who;
    request->may_write = call->may_command;
}

void call_submit(struct call *call, void (*done)(struct request *request, int64_t now_us),
                 int64_t patience_us, int64_t now_us)
{
    struct request *request = &call->request;

    call_prepare(call, request, patience_us, now_us);
    request->done = done;
    if (request_submit(request, now_us) != RESULT_PENDING)
        done(request, now_us);
}

static void on_timer(struct timer *timer, int64_t now_us)
{
    struct call *call = CONTAINER_OF(timer, struct call, timer);

    call->look_again(call, now_us);
}

void call_look_again(struct call *call, void (*look)(struct call *call, int64_t now_us),
                     int64_t due_us)
{
    call->look_again = look;
    call->timer.expired = on_timer;
    loop_set_timer(call->loop, &call->timer, due_us);
}

void call_abandon(struct call *call, int64_t now_us)
{
    static const char why[] = "its client has gone";

    loop_set_timer(call->loop, &call->timer, NEVER);
    request_cancel(&call->request, why, now_us);
    for (size_t i = 0; i < call->batch_count; i++)
        request_cancel(&call->batch[i].request, why, now_us);
    forget(call);
}
