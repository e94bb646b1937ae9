/* Modbus TCP requests: framed and validated here, since libmodbus's receiver blocks and trusts. */
#pragma once

#include <modbus.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MBAP_LENGTH      7
#define FC_ENCAPSULATED  0x2B
#define MEI_DEVICE_ID    0x0E
#define FRAME_INCOMPLETE 0
#define FRAME_NOT_MODBUS SIZE_MAX

/* A libmodbus MODBUS_EXCEPTION_* code, or this. */
#define NO_EXCEPTION 0
typedef uint8_t exception_code;

/* A run of registers, or of bits. */
struct range {
    uint16_t address;
    uint16_t count;
};

enum query_action {
    QUERY_REGISTERS,
    QUERY_BITS,
    QUERY_MASK,
    QUERY_IDENTITY,
};

struct query {
    uint8_t frame[MODBUS_TCP_MAX_ADU_LENGTH];
    size_t length;
    uint8_t unit;
    uint8_t function;
    enum query_action action;
    struct range read; /* Either may be empty. */
    struct range write;
    const uint8_t *data; /* In `frame`: big-endian words, packed bits, two masks, or an MEI body. */
};

static inline uint16_t word_at(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

/* The length of the frame that `bytes` begins with, FRAME_INCOMPLETE or FRAME_NOT_MODBUS. */
size_t query_frame_length(const uint8_t *bytes, size_t available);

/* Copies a whole frame, and checks all that needs no knowledge of the map. */
exception_code query_parse(struct query *query, const uint8_t *frame, size_t length);
