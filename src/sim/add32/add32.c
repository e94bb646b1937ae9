/* The ADDvantage-32's Ethernet board: the limits of its manual's section 8.9, before libmodbus. */
#include "sim/add32/add32.h"

#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "sim/add32/drive.h"

#define REGISTERS_MAX     63
#define FRAMES_PER_SECOND 700
#define FRAMES_PER_ANSWER 4 /* A request and a reply, each of which counts double over TCP. */

/* A part of a request that is this old is from a connection that has gone. */
#define FRAGMENT_LIFE_US (200 * MS_US)

/* Offsets into a request. */
enum {
    LENGTH = 4,
    UNIT = 6,
    FUNCTION = 7,
    ADDRESS = 8,
    OPERAND = 10,
    BYTE_COUNT = 12,
};

static uint32_t field(const struct add32 *drive, size_t offset)
{
    return 256U * drive->heard[offset] + drive->heard[offset + 1];
}

static bool is_write(uint8_t function)
{
    return function == MODBUS_FC_WRITE_SINGLE_COIL ||
           function == MODBUS_FC_WRITE_MULTIPLE_REGISTERS;
}

static bool is_about_coils(uint8_t function)
{
    return function == MODBUS_FC_READ_COILS || function == MODBUS_FC_WRITE_SINGLE_COIL;
}

/* The exception, or 0. libmodbus would sleep over a bad request, so none may get past this. */
static unsigned judge(const struct add32 *drive)
{
    const uint8_t function = drive->heard[FUNCTION];
    const bool coils = is_about_coils(function);
    const bool has_data = function == MODBUS_FC_WRITE_MULTIPLE_REGISTERS;
    const uint32_t first = field(drive, ADDRESS);
    const uint32_t count = function == MODBUS_FC_WRITE_SINGLE_COIL ? 1 : field(drive, OPERAND);

    if (!coils && !has_data && function != MODBUS_FC_READ_HOLDING_REGISTERS)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    if (count == 0 || count > (coils ? MODBUS_MAX_READ_BITS : REGISTERS_MAX) ||
        drive->heard_length != BYTE_COUNT + (has_data ? 1 + 2 * count : 0) ||
        (has_data && drive->heard[BYTE_COUNT] != 2 * count))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    for (uint32_t address = first; address < first + count; address++) {
        const struct add32_table *table = add32_table_at(drive, coils, address);

        if (!table || (is_write(function) && !table->writable) ||
            (table->width == 2 && ((first - table->base) % 2 != 0 || count % 2 != 0)))
            return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    }
    return 0;
}

/* libmodbus can only answer into a socket, so it is lent one for the moment. */
static ssize_t ask_libmodbus(struct add32 *drive, unsigned exception, uint8_t *answer, size_t size)
{
    modbus_mapping_t mapping = {
        .nb_bits = ADD32_COIL_END,
        .tab_bits = drive->coils,
        .nb_registers = ADD32_REGISTER_END,
        .tab_registers = drive->registers,
    };
    modbus_t *slave = modbus_new_tcp(NULL, 0);
    ssize_t length = -1;
    int ends[2];

    if (slave && socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) == 0) {
        modbus_set_socket(slave, ends[0]);
        if (exception)
            modbus_reply_exception(slave, drive->heard, exception);
        else
            modbus_reply(slave, drive->heard, (int)drive->heard_length, &mapping);
        length = read(ends[1], answer, size);
        close(ends[0]);
        close(ends[1]);
    }
    modbus_free(slave);
    return length;
}

static void note(struct add32 *drive, unsigned exception)
{
    const uint8_t function = drive->heard[FUNCTION];
    const uint32_t address = field(drive, ADDRESS);
    const struct add32_table *table = add32_table_at(drive, is_about_coils(function), address);
    char id[16];
    double value = 0;

    if (exception || !table) {
        sim_report(&drive->base, "function %u at %u: exception %u", function, address, exception);
        return;
    }
    snprintf(id, sizeof id, "%c%03u", table->letter,
             (address - table->base) / (table->width == 2 ? 2 : 1));
    if (is_write(function)) {
        drive->base.writes++;
        add32_get(&drive->base, id, &value, drive->heard_us);
        sim_report(&drive->base, "write %s = %g%s", id, value,
                   table->in_eeprom ? ", to EEPROM" : "");
    } else {
        drive->base.reads++;
        sim_trace(&drive->base, "read %u from %s", field(drive, OPERAND), id);
    }
}

static void serve(struct add32 *drive, int64_t now_us)
{
    uint8_t answer[MODBUS_TCP_MAX_ADU_LENGTH];

    if (now_us - drive->second_began_us >= SECOND_US) {
        drive->second_began_us = now_us;
        drive->frames = 0;
    }
    drive->frames += FRAMES_PER_ANSWER;
    if (drive->frames > FRAMES_PER_SECOND) {
        sim_report(&drive->base, "over %d frames a second: a request is lost", FRAMES_PER_SECOND);
        return;
    }
    add32_advance(&drive->base, now_us);

    const unsigned exception = judge(drive);
    const ssize_t length = ask_libmodbus(drive, exception, answer, sizeof answer);
    note(drive, exception);

    /* There is no checksum, so `corrupt` spoils the protocol id. */
    if (length > 0)
        sim_reply(&drive->base, answer, (size_t)length, 2, now_us);
}

static void receive(struct sim_drive *base, uint8_t byte, int64_t now_us)
{
    struct add32 *drive = add32_of(base);

    if (now_us - drive->heard_us > FRAGMENT_LIFE_US || drive->heard_length == sizeof drive->heard)
        drive->heard_length = 0;
    drive->heard_us = now_us;
    drive->heard[drive->heard_length++] = byte;
    if (drive->heard_length <= FUNCTION || drive->heard_length < UNIT + field(drive, LENGTH))
        return;
    if (drive->heard[UNIT] == base->address)
        serve(drive, now_us);
    drive->heard_length = 0;
}

const struct sim_family sim_add32_family = {
    .name = "add32",
    .summary = "Avtron ADDvantage-32, Modbus TCP; unit ids 1-247",
    .drive_size = sizeof(struct add32),
    .default_baud = BAUD_MAX,
    .default_format = "8N1",
    .address_base = 10,
    .address_min = 1,
    .address_max = 247,
    .power_on = add32_power_on,
    .receive = receive,
    .catch_up = add32_advance,
    .run_locally = add32_run_locally,
    .trip = add32_trip,
    .get = add32_get,
    .set = add32_set,
    .remove = add32_remove,
};
