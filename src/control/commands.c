#include "control/commands.h"

#include "base/clock.h"
#include "control/describe.h"
#include "core/write.h"

static json_t *describe_outcome(const struct batch_entry *entry)
{
    const struct request *request = &entry->request;
    json_t *row = json_pack("{so sb}", "drop", json_printable(entry->name), "ok",
                            request->result == RESULT_OK);

    if (request->result != RESULT_OK)
        json_object_update_new(row, json_pack("{ss so}", "code", call_result_code(request->result),
                                              "error", json_printable(request->cause.text)));
    return row;
}

static void answer_if_all_done(struct call *call)
{
    for (size_t i = 0; i < call->batch_count; i++) {
        if (call->batch[i].request.queue)
            return;
    }

    json_t *rows = json_array();
    for (size_t i = 0; i < call->batch_count; i++)
        json_array_append_new(rows, describe_outcome(&call->batch[i]));
    call_succeed(call, rows);
}

static void on_done(struct request *request, int64_t now_us)
{
    (void)now_us;
    answer_if_all_done(CONTAINER_OF(request, struct batch_entry, request)->call);
}

static enum result submit_entry(struct call *call, struct batch_entry *entry, enum command command,
                                int64_t now_us)
{
    struct request *request = &entry->request;
    struct error error;

    request->drop = plant_find_drop(call->plant, entry->name, &error);
    if (!request->drop)
        return request_fail(request, RESULT_BAD_VALUE, "%s", error.text);

    request->kind = REQUEST_WRITE;
    request->order.has_command = true;
    request->order.command = command;
    request->order.is_fresh = true;
    call_prepare(call, request, call->config->reply_timeout_ms * MS_US, now_us);
    request->done = on_done;
    return request_submit(request, now_us);
}

/* Drives that are started together may share a web: if one cannot start, none is sent a start. */
static void withdraw_all(struct call *call, const char *culprit, int64_t now_us)
{
    for (size_t i = 0; i < call->batch_count; i++) {
        struct request *request = &call->batch[i].request;

        if (request->result == RESULT_PENDING) {
            request_cancel(request, "another drop of the command could not start", now_us);
            request_fail(request, RESULT_REFUSED, "not started, because %.64s cannot be", culprit);
        }
    }
}

static bool is_list_of_names(const json_t *names)
{
    for (size_t i = 0; i < json_array_size(names); i++) {
        if (!json_is_string(json_array_get(names, i)))
            return false;
    }
    return json_array_size(names) >= 1 && json_array_size(names) <= UNIT_MAX;
}

/* All are queued in one turn of the loop, so that a bus can carry them in one strobe. */
static void run_command(struct call *call, enum command command, int64_t now_us)
{
    const json_t *names = json_object_get(call->message, "drops");
    const char *culprit = NULL;

    if (!is_list_of_names(names)) {
        call_fail(call, CALL_BAD_REQUEST, "\"drops\" must be a list of 1 to %d names", UNIT_MAX);
        return;
    }
    call->batch_count = json_array_size(names);
    call->batch = must_alloc(call->batch_count, sizeof *call->batch);
    for (size_t i = 0; i < call->batch_count; i++) {
        struct batch_entry *entry = &call->batch[i];

        entry->call = call;
        entry->name = json_string_value(json_array_get(names, i));
        if (submit_entry(call, entry, command, now_us) > RESULT_PENDING)
            culprit = entry->name;
    }
    if (culprit && command == COMMAND_START)
        withdraw_all(call, culprit, now_us);
    answer_if_all_done(call);
}

void method_start(struct call *call, int64_t now_us)
{
    run_command(call, COMMAND_START, now_us);
}

void method_stop(struct call *call, int64_t now_us)
{
    run_command(call, COMMAND_STOP, now_us);
}

void method_reset(struct call *call, int64_t now_us)
{
    run_command(call, COMMAND_RESET, now_us);
}

static void on_speed_done(struct request *request, int64_t now_us)
{
    struct call *call = CONTAINER_OF(request, struct call, request);

    (void)now_us;
    if (request->result == RESULT_OK)
        call_succeed(call, json_pack("[o]", describe_value(request->drop, request->items[0].index,
                                                           request->items[0].value, 0)));
    else
        call_fail_as_request(call);
}

void method_speed(struct call *call, int64_t now_us)
{
    static const struct param percentage = {.name = "the speed"};
    struct decimal percent;
    struct error error;

    if (!call_begin_request(call, REQUEST_WRITE))
        return;
    if (!call_parse_value(&percentage, json_object_get(call->message, "percent"), &percent,
                          &error)) {
        call_fail(call, CALL_BAD_REQUEST, "%s", error.text);
        return;
    }
    call->request.order.refusal = write_add_speed(&call->request, percent);
    call_submit(call, on_speed_done, call->config->reply_timeout_ms * MS_US, now_us);
}
