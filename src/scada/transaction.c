#include "scada/transaction.h"

#include <string.h>

#include "base/clock.h"
#include "scada/common_block.h"
#include "scada/field.h"
#include "scada/write_items.h"

static const exception_code exceptions[] = {
    [RESULT_OK] = NO_EXCEPTION,
    [RESULT_NOT_PERMITTED] = MODBUS_EXCEPTION_ILLEGAL_FUNCTION,
    [RESULT_NO_SUCH_PARAM] = MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS,
    [RESULT_READ_ONLY] = MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS,
    [RESULT_BAD_VALUE] = MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE,
    [RESULT_REFUSED] = MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE,
    [RESULT_BUSY] = MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY,
    [RESULT_NO_ANSWER] = MODBUS_EXCEPTION_GATEWAY_TARGET,
};

/* The functions below that return bool say whether the answer is ready. */

static bool answer_with(struct transaction *transaction, exception_code exception)
{
    transaction->exception = exception;
    return true;
}

static struct range words_to_read(const struct query *query)
{
    return query->action == QUERY_BITS ? map_words_of_bits(query->read) : query->read;
}

static bool after_read(struct transaction *transaction, int64_t now_us)
{
    const struct range range = words_to_read(&transaction->query);
    const enum word_order order = transaction->config->word_order;
    const struct drop *drop = transaction->request.drop;

    if (transaction->request.result != RESULT_OK)
        return answer_with(transaction, exceptions[transaction->request.result]);
    memset(transaction->words, 0, range.count * sizeof *transaction->words);
    for (size_t i = 0; i < transaction->field_count; i++) {
        const struct field *field = &transaction->fields[i];
        uint16_t words[2];

        field_encode(field, drop->slots[field->index].value, order, words);
        range_copy_in(range, transaction->words, field->address, words,
                      encoding_width(field->encoding));
    }
    if (common_block_overlaps(range))
        common_block_read(drop, range, order, now_us, transaction->words);
    return answer_with(transaction, NO_EXCEPTION);
}

static bool begin_read(struct transaction *transaction, int64_t now_us)
{
    struct request *request = &transaction->request;

    request->kind = REQUEST_READ;
    request->count = transaction->field_count;
    for (size_t i = 0; i < request->count; i++)
        request->items[i].index = transaction->fields[i].index;
    request->result = RESULT_OK;
    if (request->count > 0 && request_submit(request, now_us) == RESULT_PENDING)
        return false;
    return after_read(transaction, now_us);
}

static bool after_write(struct transaction *transaction, int64_t now_us)
{
    const struct request *request = &transaction->request;

    if (request->result != RESULT_OK)
        return answer_with(transaction, exceptions[request->result]);
    if (transaction->query.read.count > 0)
        return begin_read(transaction, now_us);
    return answer_with(transaction, NO_EXCEPTION);
}

static bool begin_write(struct transaction *transaction, int64_t now_us)
{
    struct request *request = &transaction->request;

    request->kind = REQUEST_WRITE;
    request->order = (struct write_order){0};
    request->order.refusal =
        write_items_build(&transaction->query, transaction->config->word_order, request);
    if (request_submit(request, now_us) == RESULT_PENDING)
        return false;
    return after_write(transaction, now_us);
}

static void on_request_done(struct request *request, int64_t now_us)
{
    struct transaction *transaction = CONTAINER_OF(request, struct transaction, request);

    if (request->kind == REQUEST_READ ? after_read(transaction, now_us)
                                      : after_write(transaction, now_us))
        transaction->done(transaction, now_us);
}

static exception_code serve_overview(struct transaction *transaction, int64_t now_us)
{
    if (transaction->query.write.count > 0)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    memset(transaction->words, 0, sizeof transaction->words);
    return overview_read(transaction->plant, words_to_read(&transaction->query), now_us,
                         transaction->words)
               ? NO_EXCEPTION
               : MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
}

static bool serve_drop(struct transaction *transaction, int64_t now_us)
{
    const struct query *query = &transaction->query;

    /* Before any write, so that FC 23 with a bad read changes nothing. */
    if (query->read.count > 0) {
        const struct range range = words_to_read(query);

        transaction->field_count =
            map_find_fields(transaction->request.drop->config, range, transaction->fields);
        if (transaction->field_count == 0 && !common_block_overlaps(range))
            return answer_with(transaction, MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS);
    }
    return query->write.count > 0 ? begin_write(transaction, now_us)
                                  : begin_read(transaction, now_us);
}

bool transaction_begin(struct transaction *transaction, const uint8_t *frame, size_t length,
                       struct arrival arrival, int64_t now_us)
{
    const exception_code malformed = query_parse(&transaction->query, frame, length);
    const uint8_t unit = transaction->query.unit;
    struct request *request = &transaction->request;

    request->drop = transaction->plant->by_unit[unit];
    if (malformed)
        return answer_with(transaction, malformed);
    if (!request->drop && unit != 0 && unit != UINT8_MAX)
        return answer_with(transaction, MODBUS_EXCEPTION_GATEWAY_PATH);
    if (transaction->query.action == QUERY_IDENTITY)
        return answer_with(transaction, NO_EXCEPTION);
    if (!request->drop)
        return answer_with(transaction, serve_overview(transaction, now_us));

    request->asked_us = arrival.time_us;
    request->deadline_us = arrival.time_us + transaction->config->reply_timeout_ms * MS_US;
    request->cannot_wait = arrival.overflowed;
    request->who = transaction->client;
    request->may_write = transaction->may_write;
    request->done = on_request_done;
    return serve_drop(transaction, now_us);
}

void transaction_cancel(struct transaction *transaction, int64_t now_us)
{
    request_cancel(&transaction->request, "its client has gone", now_us);
}
