#include "scada/reply.h"

#include <string.h>
#include <sys/socket.h>

#include "scada/identity.h"

static bool send_exception(modbus_t *modbus, const struct query *query, exception_code exception)
{
    uint8_t head[MBAP_LENGTH + 1];

    /* libmodbus adds 0x80 to the function code, and would wrap one that has it already. */
    memcpy(head, query->frame, sizeof head);
    head[MBAP_LENGTH] &= 0x7F;
    return modbus_reply_exception(modbus, head, exception) > 0;
}

static bool send_identity(modbus_t *modbus, int fd, const struct transaction *transaction)
{
    const struct drop *drop = transaction->request.drop;
    uint8_t frame[MODBUS_TCP_MAX_ADU_LENGTH];
    const size_t length = identity_answer(&transaction->query, drop ? drop->config : NULL, frame);

    if (length == 0)
        return send_exception(modbus, &transaction->query, MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS);
    return send(fd, frame, length, MSG_NOSIGNAL) == (ssize_t)length;
}

static bool send_bits(modbus_t *modbus, const struct transaction *transaction)
{
    const struct query *query = &transaction->query;
    const struct range range = query->read.count ? query->read : query->write;
    uint8_t bits[MODBUS_MAX_READ_BITS];
    modbus_mapping_t mapping = {
        .start_bits = range.address,
        .nb_bits = range.count,
        .tab_bits = bits,
        .start_input_bits = range.address,
        .nb_input_bits = range.count,
        .tab_input_bits = bits,
    };

    for (unsigned i = 0; i < query->read.count; i++) {
        const unsigned bit = range.address % BITS_PER_WORD + i;

        bits[i] = transaction->words[bit / BITS_PER_WORD] >> bit % BITS_PER_WORD & 1;
    }
    return modbus_reply(modbus, query->frame, (int)query->length, &mapping) > 0;
}

/*
 * libmodbus would apply FC 23's write to the mapping, and answer with that in place of what the
 * drive holds. So it is shown a request whose write stores the first word read, where it is
 * already.
 */
static void neutralise_write(struct query *query, uint16_t first_word)
{
    uint8_t *body = query->frame + MBAP_LENGTH + 1;
    const uint8_t write[] = {
        body[0], body[1], 0, 1, 2, (uint8_t)(first_word >> 8), (uint8_t)first_word};

    memcpy(body + 4, write, sizeof write);
}

static bool send_registers(modbus_t *modbus, struct transaction *transaction)
{
    struct query *query = &transaction->query;
    const struct range range = query->read.count ? query->read : query->write;
    modbus_mapping_t mapping = {
        .start_registers = range.address,
        .nb_registers = range.count,
        .tab_registers = transaction->words,
        .start_input_registers = range.address,
        .nb_input_registers = range.count,
        .tab_input_registers = transaction->words,
    };

    if (query->function == MODBUS_FC_WRITE_AND_READ_REGISTERS)
        neutralise_write(query, transaction->words[0]);
    return modbus_reply(modbus, query->frame, (int)query->length, &mapping) > 0;
}

/* modbus_reply sleeps on a malformed request, so only valid ones may reach it. */
bool reply_send(modbus_t *modbus, int fd, struct transaction *transaction)
{
    modbus_set_socket(modbus, fd);
    if (transaction->exception)
        return send_exception(modbus, &transaction->query, transaction->exception);
    if (transaction->query.action == QUERY_IDENTITY)
        return send_identity(modbus, fd, transaction);
    if (transaction->query.action == QUERY_BITS)
        return send_bits(modbus, transaction);
    return send_registers(modbus, transaction);
}
