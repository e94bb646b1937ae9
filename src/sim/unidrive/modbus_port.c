/*
 * From the SM-Register's manual, sections 8.1.2 and 8.1.3. libmodbus does not fit: it has no ASCII,
 * no 32-bit access, and no way to confirm part of a write.
 */
#include "sim/unidrive/modbus_port.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "sim/unidrive/drive.h"

#define REGISTERS_MAX 20
#define ANSWER_MAX    (5 + 2 * REGISTERS_MAX)

enum {
    NO_ANSWER = -1,
    SERVED = 0,
    ILLEGAL_FUNCTION = 1,
    ILLEGAL_ADDRESS = 2,
};

struct turn {
    struct unidrive *drive;
    int64_t now_us;
    uint8_t answer[ANSWER_MAX];
    size_t length;
};

/* A start address and a count of registers, as parameters. */
struct block {
    uint32_t first;
    uint32_t count;
    size_t size; /* Of each, in bytes. */
};

static uint32_t big_endian(const uint8_t *bytes, size_t size)
{
    uint32_t number = 0;

    for (size_t i = 0; i < size; i++)
        number = number << 8 | bytes[i];
    return number;
}

static void put(struct turn *turn, uint32_t number, size_t size)
{
    while (size-- > 0)
        turn->answer[turn->length++] = (uint8_t)(number >> 8 * size);
}

static bool find_block(const struct turn *turn, uint32_t address, uint32_t registers,
                       struct block *block)
{
    const uint32_t access = address >> 14;
    const uint32_t each = access == 1 ? 2 : 1;

    *block = (struct block){(address & 0x3FFF) + 1, registers / each, 2 * (size_t)each};
    if (access > 1 || registers == 0 || registers > REGISTERS_MAX || registers % each != 0)
        return false;
    for (uint32_t i = 0; i < block->count; i++) {
        if (!unidrive_describe(turn->drive, block->first + i))
            return false;
    }
    return true;
}

static int read_block(struct turn *turn, const uint8_t *fields)
{
    struct block block;

    turn->drive->base.reads++;
    if (!find_block(turn, big_endian(fields, 2), big_endian(fields + 2, 2), &block))
        return ILLEGAL_ADDRESS;
    sim_trace(&turn->drive->base, "read %u from %u.%02u", block.count, block.first / 100,
              block.first % 100);
    put(turn, (uint32_t)(block.count * block.size), 1);
    for (uint32_t i = 0; i < block.count; i++)
        put(turn, (uint32_t)unidrive_read(turn->drive, block.first + i, turn->now_us), block.size);
    return SERVED;
}

/* Stops at the first value that it cannot take. Returns how many registers went before that. */
static uint32_t write_block(struct turn *turn, struct block block, const uint8_t *data)
{
    uint32_t done = 0;

    for (; done < block.count; done++) {
        const uint32_t pr = block.first + done;
        const uint32_t raw = big_endian(data + done * block.size, block.size);
        const bool signed_16 = block.size == 2 && pr_describe(pr)->max != UINT16_MAX;
        const int32_t value = signed_16 ? (int16_t)raw : (int32_t)raw;
        const char *refusal = unidrive_write(turn->drive, pr, value, turn->now_us);

        sim_report(&turn->drive->base, "write %u.%02u = %d%s%s", pr / 100, pr % 100, value,
                   refusal ? ": not done, " : "", refusal ? refusal : "");
        if (refusal)
            break;
        turn->drive->base.writes++;
    }
    return (uint32_t)(done * block.size / 2);
}

static int write_one(struct turn *turn, const uint8_t *fields)
{
    struct block block;

    if (!find_block(turn, big_endian(fields, 2), 1, &block))
        return ILLEGAL_ADDRESS;
    write_block(turn, block, fields + 2);
    put(turn, big_endian(fields, 4), 4);
    return SERVED;
}

static int write_many(struct turn *turn, const uint8_t *fields, bool confirms)
{
    const uint32_t registers = big_endian(fields + 2, 2);
    struct block block;

    if (registers > REGISTERS_MAX || fields[4] != 2 * registers)
        return NO_ANSWER;
    if (!find_block(turn, big_endian(fields, 2), registers, &block))
        return ILLEGAL_ADDRESS;

    const uint32_t written = write_block(turn, block, fields + 5);
    if (confirms)
        put(turn, big_endian(fields, 2) << 16 | written, 4);
    return SERVED;
}

static int dispatch(struct turn *turn, const uint8_t *request)
{
    const uint8_t *fields = request + 2;
    int status;

    switch (request[1]) {
    case 3:
        return read_block(turn, fields);
    case 6:
        return write_one(turn, fields);
    case 16:
        return write_many(turn, fields, true);
    case 23:
        status = write_many(turn, fields + 4, false);
        return status == SERVED ? read_block(turn, fields) : status;
    default:
        return ILLEGAL_FUNCTION;
    }
}

/* Whether the bytes, less their checksum, are as many as the function needs. */
static bool is_whole(const uint8_t *request, size_t length)
{
    if (length < 2)
        return false;
    if (request[1] == 16)
        return length > 6 && length == 7U + request[6];
    if (request[1] == 23)
        return length > 10 && length == 11U + request[10];
    return request[1] > 6 || length == 6;
}

/* Returns whether there is an answer to send. */
static bool serve(struct turn *turn, const uint8_t *request)
{
    if (request[0] != turn->drive->base.address && request[0] != 0)
        return false;
    put(turn, big_endian(request, 2), 2);

    const int status = dispatch(turn, request);
    if (status > SERVED) {
        sim_trace(&turn->drive->base, "function %u: exception %d", request[1], status);
        turn->answer[1] |= 0x80;
        put(turn, (uint32_t)status, 1);
    }
    return status != NO_ANSWER && request[0] != 0;
}

static uint16_t rtu_checksum(const uint8_t *bytes, size_t length)
{
    uint32_t remainder = UINT16_MAX;

    for (size_t bit = 0; bit < 8 * length; bit++) {
        const bool feedback = (remainder ^ (uint32_t)bytes[bit / 8] >> bit % 8) & 1;

        remainder = feedback ? remainder >> 1 ^ 0xA001 : remainder >> 1;
    }
    return (uint16_t)remainder;
}

void unidrive_receive_rtu(struct sim_drive *drive, uint8_t byte, int64_t now_us)
{
    struct unidrive *port = unidrive_of(drive);
    const struct sim_options *options = &drive->sim->options;
    const int64_t character_us = serial_character_us(options->format, options->baud);
    struct turn turn = {.drive = port, .now_us = now_us};

    /* Silence of 3.5 characters, and then this one, begins a frame. */
    if (2 * (now_us - port->heard_us) >= 9 * character_us)
        port->heard_length = 0;
    port->heard_us = now_us;
    if (port->heard_length < sizeof port->heard)
        port->heard[port->heard_length++] = byte;
    if (port->heard_length < 4 || !is_whole(port->heard, port->heard_length - 2) ||
        rtu_checksum(port->heard, port->heard_length) != 0)
        return;
    port->heard_length = 0;
    if (!serve(&turn, port->heard))
        return;

    const uint16_t checksum = rtu_checksum(turn.answer, turn.length);
    put(&turn, checksum & 0xFFU, 1);
    put(&turn, checksum >> 8U, 1);

    /* Only the silence after it tells a slave that the request is over. */
    sim_reply(drive, turn.answer, turn.length, turn.length - 1,
              now_us + later(7 * character_us / 2 - SIM_TURNAROUND_US, 0));
}

static void answer_in_ascii(struct turn *turn)
{
    char text[2 * ANSWER_MAX + 4] = ":";
    uint32_t sum = 0;

    for (size_t i = 0; i < turn->length; i++)
        sum += turn->answer[i];
    put(turn, 0x100 - sum % 0x100, 1);
    for (size_t i = 0; i < turn->length; i++)
        snprintf(text + 1 + 2 * i, sizeof "FF\r\n", "%02X\r\n", turn->answer[i]);
    sim_reply(&turn->drive->base, (const uint8_t *)text, strlen(text), strlen(text) - 3,
              turn->now_us);
}

void unidrive_receive_ascii(struct sim_drive *drive, uint8_t byte, int64_t now_us)
{
    struct unidrive *port = unidrive_of(drive);
    const char *text = (const char *)port->heard;
    struct turn turn = {.drive = port, .now_us = now_us};
    uint8_t request[UNIDRIVE_HEARD_MAX / 2] = {0};
    uint32_t sum = 0;

    if (byte == ':' || port->heard_length == sizeof port->heard - 1)
        port->heard_length = 0;
    port->heard[port->heard_length++] = byte;
    port->heard[port->heard_length] = '\0';
    if (byte != '\n' || *text != ':')
        return;

    const size_t count = strspn(text + 1, "0123456789ABCDEF") / 2;
    if (count == 0 || strcmp(text + 1 + 2 * count, "\r\n") != 0)
        return;
    for (size_t i = 0; i < count; i++) {
        request[i] = (uint8_t)strtoul((char[]){text[1 + 2 * i], text[2 + 2 * i], '\0'}, NULL, 16);
        sum += request[i];
    }
    if (sum % 0x100 == 0 && is_whole(request, count - 1) && serve(&turn, request))
        answer_in_ascii(&turn);
}
