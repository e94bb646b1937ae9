/* Modbus requests and replies, apart from their framing. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PDU_MAX            253
#define PDU_REGISTERS_MAX  125
#define PDU_EXCEPTION_FLAG 0x80

enum pdu_function {
    PDU_READ_COILS = 1,
    PDU_READ_DISCRETE_INPUTS = 2,
    PDU_READ_HOLDING = 3,
    PDU_READ_INPUT = 4,
    PDU_WRITE_COIL = 5,
    PDU_WRITE_REGISTER = 6,
    PDU_WRITE_REGISTERS = 16,
};

enum pdu_exception {
    PDU_BAD_ADDRESS = 2,
    PDU_BAD_VALUE = 3,
    PDU_GATEWAY_NO_PATH = 10,
    PDU_GATEWAY_NO_ANSWER = 11,
};

struct pdu {
    uint8_t bytes[PDU_MAX];
    size_t length;
};

static inline uint16_t pdu_word(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static inline bool pdu_is_exception(const struct pdu *reply)
{
    return reply->bytes[0] & PDU_EXCEPTION_FLAG;
}

static inline bool pdu_reads_bits(enum pdu_function function)
{
    return function <= PDU_READ_DISCRETE_INPUTS;
}

/* Any request but FC 16. The operand is a count for a read, and the value for a write. */
struct pdu pdu_request(enum pdu_function function, uint16_t address, uint16_t operand);
struct pdu pdu_write_registers(uint16_t address, const uint16_t *words, size_t count);

/* From a reply's first two bytes; 0 if they begin no reply that a request of ours could get. */
size_t pdu_reply_length(const uint8_t *start);

/* A shape is all that a reply tells of its request. Replies of one shape pass for each other. */
uint32_t pdu_shape(const struct pdu *reply);
uint32_t pdu_expected_shape(const struct pdu *request);
uint32_t pdu_exception_shape(const struct pdu *request);

const char *pdu_exception_text(uint8_t code);
