#include "proto/hsl/frame.h"

#include <string.h>

#define CRC_SEED       0xFFFF
#define CRC_POLYNOMIAL 0x1021
#define CRC_SIZE       2

enum {
    AT_KIND = 2,
    AT_STATUS,
    AT_BLOCK, /* These two have 12 bits each, and share a byte. */
    AT_COUNT,
    AT_PRIORITY = AT_COUNT + 2,
};

static const uint8_t start[AT_KIND] = {0xA5, 0x5A};

static uint16_t crc_add(uint16_t crc, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        crc ^= (uint16_t)(bytes[i] << 8);
        for (int bit = 0; bit < 8; bit++)
            crc = (uint16_t)(crc & 0x8000 ? crc << 1 ^ CRC_POLYNOMIAL : crc << 1);
    }
    return crc;
}

static uint16_t get_word(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static void put_word(uint8_t *bytes, uint16_t word)
{
    bytes[0] = (uint8_t)(word >> 8);
    bytes[1] = (uint8_t)word;
}

size_t hsl_priority_words(uint8_t kind)
{
    return kind & HSL_FROM_DRIVE ? 2 : 1;
}

size_t hsl_frame_length(size_t word_count)
{
    return HSL_OVERHEAD + 2 * word_count;
}

static size_t word_offset(uint8_t kind, size_t index)
{
    return AT_PRIORITY + 2 * index + (index < hsl_priority_words(kind) ? 0 : CRC_SIZE);
}

static size_t head_length(uint8_t kind)
{
    return word_offset(kind, hsl_priority_words(kind));
}

static uint16_t head_crc(const uint8_t *frame)
{
    return crc_add(CRC_SEED, frame + AT_KIND, head_length(frame[AT_KIND]) - CRC_SIZE - AT_KIND);
}

/* It runs on from the head's, so that one frame's body cannot pass behind another's head. */
static uint16_t body_crc(const uint8_t *frame, size_t length)
{
    const size_t head = head_length(frame[AT_KIND]);

    return crc_add(head_crc(frame), frame + head, length - CRC_SIZE - head);
}

size_t hsl_encode(const struct hsl_message *message, uint8_t frame[HSL_FRAME_MAX])
{
    const size_t length = hsl_frame_length(message->count);

    memcpy(frame, start, sizeof start);
    frame[AT_KIND] = message->kind;
    frame[AT_STATUS] = message->status;
    frame[AT_BLOCK] = (uint8_t)(message->block >> 4);
    put_word(frame + AT_COUNT, (uint16_t)((size_t)message->block << 12 | message->count));
    for (size_t i = 0; i < message->count; i++)
        put_word(frame + word_offset(message->kind, i), message->words[i]);
    put_word(frame + head_length(message->kind) - CRC_SIZE, head_crc(frame));
    put_word(frame + length - CRC_SIZE, body_crc(frame, length));
    return length;
}

void hsl_receiver_reset(struct hsl_receiver *receiver)
{
    receiver->length = 0;
    receiver->head_holds = false;
}

static void read_words(struct hsl_receiver *receiver, size_t count)
{
    struct hsl_message *message = &receiver->message;

    for (size_t i = 0; i < count; i++)
        message->words[i] = get_word(receiver->bytes + word_offset(message->kind, i));
}

static bool read_head(struct hsl_receiver *receiver)
{
    const uint8_t *frame = receiver->bytes;
    const uint8_t kind = frame[AT_KIND];
    const size_t count = get_word(frame + AT_COUNT) & 0x0FFF;
    const uint16_t block = get_word(frame + AT_BLOCK) >> 4;

    if (get_word(frame + head_length(kind) - CRC_SIZE) != head_crc(frame) ||
        count < hsl_priority_words(kind) || count > HSL_WORDS_MAX)
        return false;
    receiver->message = (struct hsl_message){kind, frame[AT_STATUS], block, count};
    read_words(receiver, hsl_priority_words(kind));
    return true;
}

/* A false start costs one byte only, since a true one may lie within it. */
static enum hsl_event find_head(struct hsl_receiver *receiver)
{
    enum hsl_event event = HSL_GOT_NOTHING;

    while (receiver->length > 0) {
        const size_t length = receiver->length;

        if (memcmp(receiver->bytes, start, length < sizeof start ? length : sizeof start) == 0) {
            if (length <= AT_KIND || length < head_length(receiver->bytes[AT_KIND]))
                break;
            receiver->head_holds = read_head(receiver);
            if (receiver->head_holds)
                return HSL_GOT_HEAD;
            event = HSL_GOT_BAD_CHECKSUM;
        }
        memmove(receiver->bytes, receiver->bytes + 1, --receiver->length);
    }
    return event;
}

enum hsl_event hsl_receiver_take(struct hsl_receiver *receiver, uint8_t byte)
{
    receiver->bytes[receiver->length++] = byte;
    if (!receiver->head_holds)
        return find_head(receiver);

    const size_t length = hsl_frame_length(receiver->message.count);
    if (receiver->length < length)
        return HSL_GOT_NOTHING;
    hsl_receiver_reset(receiver);
    if (get_word(receiver->bytes + length - CRC_SIZE) != body_crc(receiver->bytes, length))
        return HSL_GOT_BAD_CHECKSUM;
    read_words(receiver, receiver->message.count);
    return HSL_GOT_MESSAGE;
}
