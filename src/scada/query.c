#include "scada/query.h"

#include <string.h>

#include "base/macros.h"

size_t query_frame_length(const uint8_t *bytes, size_t available)
{
    if (available < MBAP_LENGTH - 1)
        return FRAME_INCOMPLETE;

    const size_t length = MBAP_LENGTH - 1 + (size_t)word_at(bytes + 4);
    if (word_at(bytes + 2) != 0 || length <= MBAP_LENGTH || length > MODBUS_TCP_MAX_ADU_LENGTH)
        return FRAME_NOT_MODBUS;
    return length <= available ? length : FRAME_INCOMPLETE;
}

static bool parse_range(const uint8_t *body, uint16_t count_max, struct range *range)
{
    *range = (struct range){word_at(body), word_at(body + 2)};
    return range->count >= 1 && range->count <= count_max;
}

/* In each parser, `body` is what follows the function code, and is `length` bytes long. */

static bool parse_read(struct query *query, const uint8_t *body, size_t length)
{
    const uint16_t most =
        query->action == QUERY_BITS ? MODBUS_MAX_READ_BITS : MODBUS_MAX_READ_REGISTERS;

    return length == 4 && parse_range(body, most, &query->read);
}

static bool parse_write_one(struct query *query, const uint8_t *body, size_t length)
{
    if (length != (query->action == QUERY_MASK ? 6 : 4))
        return false;
    query->write = (struct range){word_at(body), 1};
    query->data = body + 2;
    return query->action != QUERY_BITS || word_at(query->data) == 0xFF00 ||
           word_at(query->data) == 0;
}

static bool parse_write_many(struct query *query, const uint8_t *body, size_t length)
{
    const bool bits = query->action == QUERY_BITS;

    if (length < 5 || !parse_range(body, bits ? MODBUS_MAX_WRITE_BITS : MODBUS_MAX_WRITE_REGISTERS,
                                   &query->write))
        return false;

    const size_t data_length = bits ? (query->write.count + 7U) / 8 : 2U * query->write.count;
    query->data = body + 5;
    return body[4] == data_length && length == 5 + data_length;
}

static bool parse_write_and_read(struct query *query, const uint8_t *body, size_t length)
{
    return length > 4 && parse_read(query, body, 4) &&
           parse_write_many(query, body + 4, length - 4);
}

static bool parse_identity(struct query *query, const uint8_t *body, size_t length)
{
    query->data = body;
    return length == 3 && body[1] >= 1 && body[1] <= 4;
}

static const struct {
    uint8_t code;
    enum query_action action;
    bool (*parse)(struct query *query, const uint8_t *body, size_t length);
} functions[] = {
    {MODBUS_FC_READ_HOLDING_REGISTERS, QUERY_REGISTERS, parse_read},
    {MODBUS_FC_READ_INPUT_REGISTERS, QUERY_REGISTERS, parse_read},
    {MODBUS_FC_READ_COILS, QUERY_BITS, parse_read},
    {MODBUS_FC_READ_DISCRETE_INPUTS, QUERY_BITS, parse_read},
    {MODBUS_FC_WRITE_SINGLE_COIL, QUERY_BITS, parse_write_one},
    {MODBUS_FC_WRITE_SINGLE_REGISTER, QUERY_REGISTERS, parse_write_one},
    {MODBUS_FC_WRITE_MULTIPLE_COILS, QUERY_BITS, parse_write_many},
    {MODBUS_FC_WRITE_MULTIPLE_REGISTERS, QUERY_REGISTERS, parse_write_many},
    {MODBUS_FC_MASK_WRITE_REGISTER, QUERY_MASK, parse_write_one},
    {MODBUS_FC_WRITE_AND_READ_REGISTERS, QUERY_REGISTERS, parse_write_and_read},
    {FC_ENCAPSULATED, QUERY_IDENTITY, parse_identity},
};

static bool fits_address_space(struct range range)
{
    return range.address + range.count <= UINT16_MAX + 1;
}

exception_code query_parse(struct query *query, const uint8_t *frame, size_t length)
{
    const uint8_t *body = query->frame + MBAP_LENGTH + 1;
    const size_t body_length = length - MBAP_LENGTH - 1;

    memcpy(query->frame, frame, length);
    query->length = length;
    query->unit = frame[MBAP_LENGTH - 1];
    query->function = frame[MBAP_LENGTH];
    query->read = query->write = (struct range){0};
    if (query->function == FC_ENCAPSULATED && body_length > 0 && body[0] != MEI_DEVICE_ID)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    for (size_t i = 0; i < COUNT_OF(functions); i++) {
        if (functions[i].code != query->function)
            continue;
        query->action = functions[i].action;
        if (!functions[i].parse(query, body, body_length))
            return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
        if (!fits_address_space(query->read) || !fits_address_space(query->write))
            return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
        return NO_EXCEPTION;
    }
    return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
}
