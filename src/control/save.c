#include "control/save.h"

#include "base/clock.h"
#include "core/summary.h"
#include "core/write.h"

/* A drive may need each step held for half a second. */
#define SAVE_PATIENCE_US (10 * SECOND_US)

static bool is_known_off(const struct drop *drop, enum status_flag flag, int64_t now_us)
{
    const struct flag_reading reading = drop_flag(drop, flag, now_us);

    return drop->config->bindings.status[flag].count > 0 && reading.known && !reading.holds;
}

static bool may_save(const struct drop *drop, int64_t now_us, struct error *error)
{
    const struct sequence *save = &drop->config->profile->save;

    if (save->count == 0)
        return error_set(error, "its profile has no save procedure");
    if (!sequence_check(save, &drop->config->params, error))
        return false;
    if (sequence_can_start(save, &drop->config->params))
        return error_set(error, "its profile's save procedure raises a start bit");
    if (!is_known_off(drop, STATUS_RUNNING, now_us))
        return error_set(error, "the drive must be stopped");

    /* Some drives save by a reset, after which a wired run signal would start the motor. */
    return is_known_off(drop, STATUS_FAULTED, now_us) ||
           error_set(error, "the drive's fault must be reset first");
}

static void on_saved(struct request *request, int64_t now_us)
{
    struct call *call = CONTAINER_OF(request, struct call, request);

    (void)now_us;
    if (request->result == RESULT_OK)
        call_succeed(call, json_array());
    else
        call_fail_as_request(call);
}

void method_save(struct call *call, int64_t now_us)
{
    struct error error;

    if (!call_begin_request(call, REQUEST_WRITE))
        return;

    const struct drop *drop = call->request.drop;
    if (!may_save(drop, now_us, &error)) {
        call_fail(call, CALL_REFUSED, "%s: cannot save: %s", drop->config->name, error.text);
        return;
    }
    write_add_sequence(&call->request, &drop->config->profile->save, ITEM_WRITTEN);
    call_submit(call, on_saved, SAVE_PATIENCE_US, now_us);
}
