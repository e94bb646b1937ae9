/* The input is all that one Modbus TCP client sends. Every frame must get one sound answer. */
#include <sys/socket.h>
#include <unistd.h>

#include "fuzz.h"
#include "plants.h"
#include "scada/backlog.h"
#include "scada/reply.h"

/* Odd, so that frames are split in many places. */
#define SEGMENT_LENGTH 101

static void ignore_result(struct transaction *transaction, int64_t now_us)
{
    (void)transaction;
    (void)now_us;
}

static void check_answer(struct transaction *transaction, const uint8_t *request)
{
    static modbus_t *modbus;
    static int ends[2];
    uint8_t answer[2 * MODBUS_TCP_MAX_ADU_LENGTH];

    if (!modbus) {
        modbus = must_have(modbus_new_tcp(NULL, 0));
        ck_assert_int_eq(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends), 0);
    }
    ck_assert(reply_send(modbus, ends[0], transaction));

    const ssize_t length = read(ends[1], answer, sizeof answer);
    ck_assert_int_gt(length, MBAP_LENGTH + 1);
    ck_assert_uint_eq(query_frame_length(answer, (size_t)length), (size_t)length);
    ck_assert_uint_eq(word_at(answer), word_at(request));
    ck_assert_uint_eq(answer[MBAP_LENGTH - 1], request[MBAP_LENGTH - 1]);
    ck_assert_uint_eq(answer[MBAP_LENGTH] & 0x7F, request[MBAP_LENGTH] & 0x7F);
}

/* False if the client would be closed. */
static bool serve(struct backlog *backlog, struct transaction *transaction)
{
    for (;;) {
        const uint8_t *frame;
        struct arrival arrival;
        const size_t length = backlog_take(backlog, &frame, &arrival, rig.now_us);

        if (length == FRAME_INCOMPLETE || length == FRAME_NOT_MODBUS)
            return length == FRAME_INCOMPLETE;
        if (!transaction_begin(transaction, frame, length, arrival, rig.now_us)) {
            backlog_stamp(backlog, rig.now_us);
            rig_await(&transaction->request);
        }
        check_answer(transaction, frame);
    }
}

FUZZ_TARGET(modbus_server)
{
    fuzz_start_rig(SERVED_PLANT);
    rig_run_ms(SERVED_WARM_MS);

    struct backlog backlog = {0};
    struct transaction transaction = {
        .plant = &rig.plant,
        .config = &rig.config->modbus,
        .client = "fuzzer",
        .may_write = true,
        .done = ignore_result,
    };

    while (input.length > 0 && serve(&backlog, &transaction)) {
        size_t room;
        uint8_t *space = backlog_space(&backlog, &room);
        const struct input part = input_take(&input, room < SEGMENT_LENGTH ? room : SEGMENT_LENGTH);

        memcpy(space, part.bytes, part.length);
        backlog_received(&backlog, part.length);
    }
    serve(&backlog, &transaction);
}
