#include "proto/ansi/codec.h"

#include <assert.h>
#include <string.h>

#include "base/text.h"

static uint8_t checksum(const struct ansi_framing *framing, const void *text, size_t length)
{
    uint8_t sum = ANSI_ETX;

    for (size_t i = 0; i < length; i++)
        sum ^= ((const uint8_t *)text)[i];
    return framing->printable_checksum && sum < 32 ? (uint8_t)(sum + 32) : sum;
}

static void append_text(struct ansi_frame *frame, const char *text)
{
    while (*text)
        frame->bytes[frame->length++] = (uint8_t)*text++;
}

static struct ansi_frame begin_frame(uint8_t address)
{
    static const uint8_t digits[] = "0123456789ABCDEF";
    const uint8_t group = digits[address >> 4];
    const uint8_t unit = digits[address & 0xF];

    return (struct ansi_frame){{ANSI_EOT, group, group, unit, unit}, 5};
}

struct ansi_frame ansi_encode_read(uint8_t address, struct ansi_name name)
{
    struct ansi_frame frame = begin_frame(address);

    append_text(&frame, name.text);
    frame.bytes[frame.length++] = ANSI_ENQ;
    return frame;
}

struct ansi_frame ansi_encode_write(const struct ansi_framing *framing, uint8_t address,
                                    struct ansi_name name, const char *data)
{
    struct ansi_frame frame = begin_frame(address);

    assert(strlen(data) <= ANSI_DATA_MAX);
    frame.bytes[frame.length++] = ANSI_STX;

    const size_t start = frame.length;
    append_text(&frame, name.text);
    append_text(&frame, data);

    const uint8_t sum = checksum(framing, frame.bytes + start, frame.length - start);
    frame.bytes[frame.length++] = ANSI_ETX;
    frame.bytes[frame.length++] = sum;
    return frame;
}

bool ansi_parse_data(const char *data, struct decimal *value)
{
    uint32_t word;

    if (*data != '>')
        return decimal_parse(data, value);
    if (!text_to_uint(data + 1, 16, UINT32_MAX, &word))
        return false;
    *value = decimal_make(word, 0);
    return true;
}

static enum ansi_token decode_text(struct ansi_decoder *decoder, uint8_t byte)
{
    if (byte == ANSI_ETX) {
        decoder->state = ANSI_AT_CHECKSUM;
    } else if (byte >= ' ' && byte <= '~' && decoder->length < sizeof decoder->text - 1) {
        decoder->text[decoder->length++] = (char)byte;
    } else {
        decoder->state = ANSI_OUTSIDE;
        return ANSI_TOKEN_NOISE;
    }
    return ANSI_TOKEN_NONE;
}

enum ansi_token ansi_decode(struct ansi_decoder *decoder, uint8_t byte)
{
    byte &= 0x7F; /* The eighth bit is unused, or parity that the port has checked. */

    /* The checksum may be any byte at all, so it is taken by position. */
    if (decoder->state == ANSI_AT_CHECKSUM) {
        const bool sound = decoder->length >= decoder->framing->name_length &&
                           byte == checksum(decoder->framing, decoder->text, decoder->length);

        decoder->state = ANSI_OUTSIDE;
        decoder->text[decoder->length] = '\0';
        return sound ? ANSI_TOKEN_DATA : ANSI_TOKEN_BAD_FRAME;
    }
    if (byte == ANSI_STX) {
        decoder->state = ANSI_IN_TEXT;
        decoder->length = 0;
        return ANSI_TOKEN_NONE;
    }
    if (decoder->state == ANSI_IN_TEXT)
        return decode_text(decoder, byte);
    if (byte == ANSI_EOT)
        return ANSI_TOKEN_EOT;
    if (byte == ANSI_ACK)
        return ANSI_TOKEN_ACK;
    return byte == ANSI_NAK ? ANSI_TOKEN_NAK : ANSI_TOKEN_NOISE;
}

struct ansi_name ansi_decoded_name(const struct ansi_decoder *decoder)
{
    struct ansi_name name = {{0}};

    memcpy(name.text, decoder->text, decoder->framing->name_length);
    return name;
}

const char *ansi_decoded_data(const struct ansi_decoder *decoder)
{
    return decoder->text + decoder->framing->name_length;
}
