#include "proto/modbus/pdu.h"

#include "base/macros.h"

#define WRITE_REPLY_LENGTH 5

static void append_word(struct pdu *pdu, uint16_t word)
{
    pdu->bytes[pdu->length++] = (uint8_t)(word >> 8);
    pdu->bytes[pdu->length++] = (uint8_t)word;
}

struct pdu pdu_request(enum pdu_function function, uint16_t address, uint16_t operand)
{
    struct pdu pdu = {{(uint8_t)function}, 1};

    append_word(&pdu, address);
    append_word(&pdu, operand);
    return pdu;
}

struct pdu pdu_write_registers(uint16_t address, const uint16_t *words, size_t count)
{
    struct pdu pdu = pdu_request(PDU_WRITE_REGISTERS, address, (uint16_t)count);

    pdu.bytes[pdu.length++] = (uint8_t)(2 * count);
    for (size_t i = 0; i < count; i++)
        append_word(&pdu, words[i]);
    return pdu;
}

static bool is_read(uint8_t function)
{
    return function >= PDU_READ_COILS && function <= PDU_READ_INPUT;
}

static bool is_write(uint8_t function)
{
    return function == PDU_WRITE_COIL || function == PDU_WRITE_REGISTER ||
           function == PDU_WRITE_REGISTERS;
}

size_t pdu_reply_length(const uint8_t *start)
{
    if (start[0] & PDU_EXCEPTION_FLAG)
        return 2;
    if (is_read(start[0]))
        return start[1] > 0 && start[1] <= PDU_MAX - 2 ? 2U + start[1] : 0;
    return is_write(start[0]) ? WRITE_REPLY_LENGTH : 0;
}

static uint32_t make_shape(uint8_t function, uint32_t detail)
{
    return (uint32_t)function << 16 | detail;
}

uint32_t pdu_shape(const struct pdu *reply)
{
    const uint8_t function = reply->bytes[0];

    if (pdu_is_exception(reply))
        return make_shape(function, 0);
    return make_shape(function, is_read(function) ? reply->bytes[1] : pdu_word(reply->bytes + 1));
}

uint32_t pdu_expected_shape(const struct pdu *request)
{
    const uint8_t function = request->bytes[0];
    const uint32_t count = pdu_word(request->bytes + 3);

    if (!is_read(function))
        return make_shape(function, pdu_word(request->bytes + 1));
    return make_shape(function, pdu_reads_bits(function) ? (count + 7) / 8 : 2 * count);
}

uint32_t pdu_exception_shape(const struct pdu *request)
{
    return make_shape(request->bytes[0] | PDU_EXCEPTION_FLAG, 0);
}

const char *pdu_exception_text(uint8_t code)
{
    static const char *const texts[] = {
        [1] = "it does not serve that function",
        [PDU_BAD_ADDRESS] = "it has no such address, or does not allow that there",
        [PDU_BAD_VALUE] = "it does not take that value or quantity",
        [4] = "it failed to carry it out",
        [5] = "it needs more time",
        [6] = "it is busy",
        [8] = "its memory has a parity error",
        [PDU_GATEWAY_NO_PATH] = "the gateway has no path to it",
        [PDU_GATEWAY_NO_ANSWER] = "the gateway gets no reply from it",
    };

    return code < COUNT_OF(texts) && texts[code] ? texts[code]
                                                 : "a cause that Modbus does not list";
}
