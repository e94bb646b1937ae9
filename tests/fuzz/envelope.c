#include "envelope.h"

#include <stdlib.h>

#include "fuzz.h"
#include "proto/ansi/codec.h"
#include "proto/hsl/frame.h"

void packet_append(struct packet *packet, const void *bytes, size_t length)
{
    const size_t room = CONTENT_MAX - packet->length;
    const size_t taken = length < room ? length : room;

    memcpy(packet->bytes + packet->length, bytes, taken);
    packet->length += taken;
}

static void put(struct packet *packet, unsigned byte)
{
    packet->bytes[packet->length++] = (uint8_t)byte;
}

static void put_word(struct packet *packet, unsigned word)
{
    put(packet, word >> 8);
    put(packet, word);
}

static struct packet trim(const struct packet *frame, size_t head, size_t tail)
{
    struct packet content = {0};

    if (frame->length > head + tail)
        packet_append(&content, frame->bytes + head, frame->length - head - tail);
    return content;
}

static struct packet open_ansi(const struct packet *frame)
{
    return trim(frame, 1, 2);
}

static struct packet seal_plx(const struct packet *content)
{
    struct packet frame = {{ANSI_STX}, 1};
    unsigned sum = ANSI_ETX;

    for (size_t i = 0; i < content->length; i++) {
        put(&frame, content->bytes[i]);
        sum ^= content->bytes[i];
    }
    put(&frame, ANSI_ETX);
    put(&frame, sum);
    return frame;
}

static struct packet seal_ct(const struct packet *content)
{
    struct packet frame = seal_plx(content);

    if (frame.bytes[frame.length - 1] < 32)
        frame.bytes[frame.length - 1] += 32;
    return frame;
}

static struct packet open_rtu(const struct packet *frame)
{
    return trim(frame, 0, 2);
}

static struct packet seal_rtu(const struct packet *content)
{
    struct packet frame = *content;
    unsigned crc = 0xFFFF;

    for (size_t i = 0; i < content->length; i++) {
        crc ^= content->bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xA001 : crc >> 1;
    }
    put(&frame, crc);
    put(&frame, crc >> 8);
    return frame;
}

static struct packet open_ascii(const struct packet *frame)
{
    const struct packet digits = trim(frame, 1, 4);
    struct packet content = {0};

    for (size_t i = 0; i + 1 < digits.length; i += 2) {
        const char pair[] = {(char)digits.bytes[i], (char)digits.bytes[i + 1], '\0'};

        put(&content, (unsigned)strtoul(pair, NULL, 16));
    }
    return content;
}

static void put_hex(struct packet *packet, uint8_t byte)
{
    static const uint8_t digits[] = "0123456789ABCDEF";

    put(packet, digits[byte >> 4]);
    put(packet, digits[byte & 0xF]);
}

static struct packet seal_ascii(const struct packet *content)
{
    struct packet frame = {":", 1};
    unsigned sum = 0;

    for (size_t i = 0; i < content->length; i++) {
        put_hex(&frame, content->bytes[i]);
        sum += content->bytes[i];
    }
    put_hex(&frame, (uint8_t)-sum);
    put(&frame, '\r');
    put(&frame, '\n');
    return frame;
}

static struct packet open_tcp(const struct packet *frame)
{
    return *frame;
}

static struct packet seal_tcp(const struct packet *content)
{
    const size_t uncounted = MBAP_LENGTH - 1;
    struct packet frame = *content;

    if (frame.length >= uncounted) {
        frame.bytes[uncounted - 2] = (uint8_t)((frame.length - uncounted) >> 8);
        frame.bytes[uncounted - 1] = (uint8_t)(frame.length - uncounted);
    }
    return frame;
}

/* The content is the kind, the status, the block, and the words. */
static struct packet open_hsl(const struct packet *frame)
{
    struct hsl_receiver receiver = {0};
    struct packet content = {0};

    for (size_t i = 0; i < frame->length && content.length == 0; i++) {
        if (hsl_receiver_take(&receiver, frame->bytes[i]) != HSL_GOT_MESSAGE)
            continue;
        put(&content, receiver.message.kind);
        put(&content, receiver.message.status);
        put_word(&content, receiver.message.block);
        for (size_t word = 0; word < receiver.message.count; word++)
            put_word(&content, receiver.message.words[word]);
    }
    return content;
}

static struct packet seal_hsl(const struct packet *content)
{
    struct input input = {content->bytes, content->length};
    struct hsl_message message = {0};
    struct packet frame = {0};

    message.kind = input_byte(&input);
    message.status = input_byte(&input);
    message.block = input_word(&input);
    while (message.count < hsl_priority_words(message.kind) ||
           (input.length > 0 && message.count < HSL_WORDS_MAX))
        message.words[message.count++] = input_word(&input);
    frame.length = hsl_encode(&message, frame.bytes);
    return frame;
}

/* The content is the identifier, and the data. */
static struct packet open_can(const struct packet *frame)
{
    struct can_frame can;
    struct packet content = {0};

    memcpy(&can, frame->bytes, sizeof can);
    put_word(&content, can.can_id);
    packet_append(&content, can.data, can.len);
    return content;
}

static struct packet seal_can(const struct packet *content)
{
    struct input input = {content->bytes, content->length};
    struct can_frame can = {.can_id = input_word(&input) & CAN_SFF_MASK};
    struct packet frame = {0};

    while (input.length > 0 && can.len < CAN_MAX_DLEN)
        can.data[can.len++] = input_byte(&input);
    packet_append(&frame, &can, sizeof can);
    return frame;
}

const struct envelope plx_envelope = {open_ansi, seal_plx};
const struct envelope ct_envelope = {open_ansi, seal_ct};
const struct envelope rtu_envelope = {open_rtu, seal_rtu};
const struct envelope ascii_envelope = {open_ascii, seal_ascii};
const struct envelope tcp_envelope = {open_tcp, seal_tcp};
const struct envelope hsl_envelope = {open_hsl, seal_hsl};
const struct envelope can_envelope = {open_can, seal_can};
