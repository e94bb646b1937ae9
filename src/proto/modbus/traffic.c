#include "proto/modbus/traffic.h"

#include <string.h>

#include "base/text.h"
#include "proto/modbus/framing.h"
#include "proto/protocol.h"

#define CRC_SIZE        2
#define MBAP_AT_LENGTH  4
#define MBAP_AT_STATION 6
#define PDU_SHORT       5 /* The function, an address and one more word. */

/* `body` is the station and the PDU. The frame is sound if they encode to the very same bytes. */
static bool rebuild(const struct framing *framing, const uint8_t *body, size_t body_length,
                    const uint8_t *bytes, size_t length, struct message *message)
{
    uint8_t encoded[FRAME_MAX];

    if (body_length < 2 || body_length > 1 + PDU_MAX)
        return false;
    message->station = body[0];
    message->pdu.length = body_length - 1;
    memcpy(message->pdu.bytes, body + 1, body_length - 1);
    return framing->encode(message, encoded) == length && memcmp(encoded, bytes, length) == 0;
}

static bool parse_rtu(const uint8_t *bytes, size_t length, struct message *message)
{
    return length > CRC_SIZE &&
           rebuild(&rtu_framing, bytes, length - CRC_SIZE, bytes, length, message);
}

static bool parse_tcp(const uint8_t *bytes, size_t length, struct message *message)
{
    if (length <= MBAP_AT_STATION)
        return false;
    message->transaction = pdu_word(bytes);
    return rebuild(&tcp_framing, bytes + MBAP_AT_STATION, length - MBAP_AT_STATION, bytes, length,
                   message);
}

static bool parse_ascii(const uint8_t *bytes, size_t length, struct message *message)
{
    uint8_t characters[TRAFFIC_BYTES_MAX];
    uint8_t body[TRAFFIC_BYTES_MAX / 2];
    size_t count = 0;
    uint32_t value;

    for (size_t i = 0; i < length; i++)
        characters[i] = bytes[i] & 0x7F;
    for (size_t i = 1; i + 1 < length; i += 2) {
        if (!text_to_uint((char[]){(char)characters[i], (char)characters[i + 1], '\0'}, 16,
                          UINT8_MAX, &value))
            break;
        body[count++] = (uint8_t)value;
    }
    return count > 0 && rebuild(&ascii_framing, body, count - 1, characters, length, message);
}

static bool parse(const struct bus_config *bus, const struct traffic_frame *frame,
                  struct message *message)
{
    *message = (struct message){0};
    if (bus->protocol->traffic == &modbus_rtu_traffic)
        return parse_rtu(frame->bytes, frame->length, message);
    if (bus->protocol->traffic == &modbus_tcp_traffic)
        return parse_tcp(frame->bytes, frame->length, message);
    return parse_ascii(frame->bytes, frame->length, message);
}

/* RTU marks no start, so each is tried. */
static size_t measure_rtu(const struct bus_config *bus, const uint8_t *bytes, size_t length)
{
    struct message message = {0};

    (void)bus;
    for (size_t start = 0; start + framing_characters(&rtu_framing, 2) <= length; start++) {
        const size_t need = framing_characters(&rtu_framing, pdu_reply_length(bytes + start + 1));

        if (start + need <= length && parse_rtu(bytes + start, need, &message))
            return start > 0 ? start : need;
    }
    return 0;
}

static size_t measure_ascii(const struct bus_config *bus, const uint8_t *bytes, size_t length)
{
    (void)bus;
    for (size_t i = 0; i < length; i++) {
        if ((bytes[i] & 0x7F) == '\n')
            return i + 1;
        if ((bytes[i] & 0x7F) == ':' && i > 0)
            return i;
    }
    return 0;
}

static size_t measure_tcp(const struct bus_config *bus, const uint8_t *bytes, size_t length)
{
    (void)bus;
    if (length < MBAP_AT_STATION)
        return 0;

    const size_t need = MBAP_AT_STATION + (size_t)pdu_word(bytes + MBAP_AT_LENGTH);
    return need <= length ? need : 0;
}

static bool find_address(const struct bus_config *bus, const struct traffic_frame *frame,
                         uint32_t *address)
{
    struct message message;
    const bool sound = parse(bus, frame, &message);

    *address = message.station;
    return sound;
}

static const char *verb_of(uint8_t function)
{
    static const char *const verbs[PDU_EXCEPTION_FLAG] = {
        [PDU_READ_COILS] = "read coils",
        [PDU_READ_DISCRETE_INPUTS] = "read discrete inputs",
        [PDU_READ_HOLDING] = "read holding registers",
        [PDU_READ_INPUT] = "read input registers",
        [PDU_WRITE_COIL] = "write coil",
        [PDU_WRITE_REGISTER] = "write register",
        [PDU_WRITE_REGISTERS] = "write registers",
    };

    return verbs[function % PDU_EXCEPTION_FLAG];
}

static void say_data(const struct pdu *pdu, size_t from, bool as_words, struct traffic_text *text)
{
    traffic_say(text, " =");
    for (size_t i = from; i < pdu->length; i++)
        traffic_say(text, as_words && (i - from) % 2 ? "%02X" : " %02X", pdu->bytes[i]);
}

static void say_pdu(const struct pdu *pdu, bool is_reply, struct traffic_text *text)
{
    const uint8_t function = pdu->bytes[0];

    if (!verb_of(function)) {
        traffic_say(text, "function %u", function);
        say_data(pdu, 1, false, text);
        return;
    }
    traffic_say(text, "%s", verb_of(function));
    if (pdu_is_exception(pdu)) {
        traffic_say(text, ": exception %02X, %s", pdu->bytes[1], pdu_exception_text(pdu->bytes[1]));
    } else if (function <= PDU_READ_INPUT && is_reply) {
        say_data(pdu, 2, !pdu_reads_bits(function), text);
    } else if (function == PDU_WRITE_COIL || function == PDU_WRITE_REGISTER) {
        traffic_say(text, " at %u", pdu_word(pdu->bytes + 1));
        say_data(pdu, 3, true, text);
    } else {
        traffic_say(text, " at %u, count %u", pdu_word(pdu->bytes + 1), pdu_word(pdu->bytes + 3));
        if (pdu->length > PDU_SHORT)
            say_data(pdu, PDU_SHORT + 1, true, text);
    }
}

static void describe(const struct bus_config *bus, const struct traffic_frame *frame,
                     struct traffic_text *text)
{
    struct message message;

    if (parse(bus, frame, &message)) {
        say_pdu(&message.pdu,
                frame->kind == TRAFFIC_RECEIVED &&
                    pdu_reply_length(message.pdu.bytes) == message.pdu.length,
                text);
        return;
    }
    traffic_say(text, "not a sound frame:");
    for (size_t i = 0; i < frame->length; i++)
        traffic_say(text, " %02X", frame->bytes[i]);
}

const struct traffic_decoder modbus_rtu_traffic = {measure_rtu, find_address, describe,
                                                   .dissector = "mbrtu"};
const struct traffic_decoder modbus_ascii_traffic = {measure_ascii, find_address, describe};
const struct traffic_decoder modbus_tcp_traffic = {measure_tcp, find_address, describe,
                                                   .dissector = "mbtcp"};
