#include "proto/modbus/framing.h"

#include <string.h>

#include "base/text.h"

#define RTU_OVERHEAD   3 /* The station and the CRC. */
#define ASCII_OVERHEAD 7 /* The colon, the station, the LRC and CR LF. */
#define MBAP_SIZE      7

static void discard_first(struct frame_buffer *buffer)
{
    memmove(buffer->bytes, buffer->bytes + 1, --buffer->length);
}

static void push(struct frame_buffer *buffer, uint8_t byte)
{
    if (buffer->length == sizeof buffer->bytes)
        discard_first(buffer);
    buffer->bytes[buffer->length++] = byte;
}

/* Every framing has the station and then the PDU somewhere within it. */
static size_t pack(const struct message *message, uint8_t *bytes)
{
    bytes[0] = message->station;
    memcpy(bytes + 1, message->pdu.bytes, message->pdu.length);
    return 1 + message->pdu.length;
}

static bool unpack(const uint8_t *bytes, size_t length, struct message *reply)
{
    if (length < 3 || pdu_reply_length(bytes + 1) != length - 1)
        return false;
    *reply = (struct message){.station = bytes[0], .pdu.length = length - 1};
    memcpy(reply->pdu.bytes, bytes + 1, length - 1);
    return true;
}

static uint16_t crc(const uint8_t *bytes, size_t length)
{
    uint16_t sum = 0xFFFF;

    for (size_t i = 0; i < length; i++) {
        sum ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            sum = (uint16_t)(sum >> 1 ^ (sum & 1 ? 0xA001 : 0));
    }
    return sum;
}

static size_t encode_rtu(const struct message *message, uint8_t frame[FRAME_MAX])
{
    const size_t length = pack(message, frame);
    const uint16_t sum = crc(frame, length);

    frame[length] = (uint8_t)sum;
    frame[length + 1] = (uint8_t)(sum >> 8);
    return length + 2;
}

static bool begins_data_for(const struct message *request, const uint8_t *start)
{
    const struct pdu head = {{start[1], start[2], start[3]}, 3};

    return start[0] == request->station && pdu_shape(&head) == pdu_expected_shape(&request->pdu);
}

/* RTU marks no start, so each is tried. The awaited reply's data may look like a frame itself. */
static bool decode_rtu(struct frame_buffer *buffer, uint8_t byte, const struct message *request,
                       struct message *reply)
{
    push(buffer, byte);
    for (size_t have = buffer->length; have >= RTU_OVERHEAD + 2; have--) {
        const uint8_t *start = buffer->bytes + buffer->length - have;
        const size_t need = RTU_OVERHEAD + pdu_reply_length(start + 1);

        if (need > have && begins_data_for(request, start))
            return false;
        if (need == have && crc(start, have) == 0) {
            buffer->length = 0;
            return unpack(start, have - 2, reply);
        }
    }
    return false;
}

static uint8_t lrc(const uint8_t *bytes, size_t length)
{
    uint8_t sum = 0;

    for (size_t i = 0; i < length; i++)
        sum = (uint8_t)(sum - bytes[i]);
    return sum;
}

static size_t encode_ascii(const struct message *message, uint8_t frame[FRAME_MAX])
{
    static const uint8_t digits[] = "0123456789ABCDEF";
    uint8_t bytes[PDU_MAX + 2];
    const size_t count = pack(message, bytes);
    size_t length = 0;

    bytes[count] = lrc(bytes, count);
    frame[length++] = ':';
    for (size_t i = 0; i <= count; i++) {
        frame[length++] = digits[bytes[i] >> 4];
        frame[length++] = digits[bytes[i] & 0xF];
    }
    frame[length++] = '\r';
    frame[length++] = '\n';
    return length;
}

static bool parse_ascii(const uint8_t *frame, size_t length, struct message *reply)
{
    uint8_t bytes[FRAME_MAX / 2];
    size_t count = 0;

    if (length < ASCII_OVERHEAD || length % 2 == 0 || frame[0] != ':' || frame[length - 2] != '\r')
        return false;
    for (size_t i = 1; i < length - 2; i += 2) {
        const char pair[] = {(char)frame[i], (char)frame[i + 1], '\0'};
        uint32_t value;

        if (!pair[1] || !text_to_uint(pair, 16, UINT8_MAX, &value))
            return false;
        bytes[count++] = (uint8_t)value;
    }
    return lrc(bytes, count) == 0 && unpack(bytes, count - 1, reply);
}

static bool decode_ascii(struct frame_buffer *buffer, uint8_t byte, const struct message *request,
                         struct message *reply)
{
    (void)request;
    byte &= 0x7F; /* A device server may pass the parity bit on. */
    if (byte == ':')
        buffer->length = 0;
    push(buffer, byte);
    if (byte != '\n')
        return false;

    const size_t length = buffer->length;
    buffer->length = 0;
    return parse_ascii(buffer->bytes, length, reply);
}

static size_t encode_tcp(const struct message *message, uint8_t frame[FRAME_MAX])
{
    const size_t length = pack(message, frame + MBAP_SIZE - 1);
    const uint8_t header[] = {(uint8_t)(message->transaction >> 8),
                              (uint8_t)message->transaction,
                              0,
                              0,
                              0,
                              (uint8_t)length};

    memcpy(frame, header, sizeof header);
    return sizeof header + length;
}

/* A header must agree with the PDU behind it, so that the stream finds its feet after garbage. */
static bool decode_tcp(struct frame_buffer *buffer, uint8_t byte, const struct message *request,
                       struct message *reply)
{
    const uint8_t *frame = buffer->bytes;

    (void)request;
    push(buffer, byte);
    if (buffer->length < MBAP_SIZE + 2)
        return false;

    const size_t pdu_length = pdu_reply_length(frame + MBAP_SIZE);
    if (pdu_length == 0 || pdu_word(frame + 2) != 0 || pdu_word(frame + 4) != 1 + pdu_length) {
        discard_first(buffer);
        return false;
    }
    if (buffer->length < MBAP_SIZE + pdu_length)
        return false;
    buffer->length = 0;
    unpack(frame + MBAP_SIZE - 1, 1 + pdu_length, reply);
    reply->transaction = pdu_word(frame);
    return true;
}

const struct framing rtu_framing = {encode_rtu, decode_rtu, RTU_OVERHEAD, 1, .needs_silence = true};
const struct framing ascii_framing = {encode_ascii, decode_ascii, ASCII_OVERHEAD, 2};
const struct framing tcp_framing = {encode_tcp, decode_tcp, MBAP_SIZE, 1, .has_transactions = true};
