#include "proto/ansi/traffic.h"

#include <string.h>

#include "base/text.h"

#define ADDRESS_LENGTH 5 /* EOT, and two digits that are each sent twice. */

static uint8_t character(uint8_t byte)
{
    return byte & 0x7F;
}

/* EOT ends nothing: it also begins an echo, or another master's request. */
size_t ansi_measure(const struct bus_config *bus, const uint8_t *bytes, size_t length)
{
    (void)bus;
    for (size_t i = 0; i < length; i++) {
        const uint8_t c = character(bytes[i]);

        if (c == ANSI_ETX)
            return i + 1 < length ? i + 2 : 0;
        if (c == ANSI_ENQ || c == ANSI_ACK || c == ANSI_NAK)
            return i + 1;
    }
    return 0;
}

static bool parse_address(const struct traffic_frame *frame, uint32_t *address)
{
    const uint8_t *bytes = frame->bytes;

    return frame->length >= ADDRESS_LENGTH && character(bytes[0]) == ANSI_EOT &&
           bytes[1] == bytes[2] && bytes[3] == bytes[4] &&
           text_to_uint((char[]){(char)character(bytes[1]), (char)character(bytes[3]), '\0'}, 16,
                        UINT8_MAX, address);
}

bool ansi_find_address(const struct bus_config *bus, const struct traffic_frame *frame,
                       uint32_t *address)
{
    (void)bus;
    return parse_address(frame, address);
}

static void say_characters(const uint8_t *bytes, size_t length, struct traffic_text *text)
{
    static const char *const controls[' '] = {
        [ANSI_STX] = "STX", [ANSI_ETX] = "ETX", [ANSI_EOT] = "EOT", [ANSI_ENQ] = "ENQ",
        [ANSI_ACK] = "ACK", [ANSI_BS] = "BS",   [ANSI_NAK] = "NAK",
    };

    for (size_t i = 0; i < length; i++) {
        const uint8_t c = character(bytes[i]);

        if (c >= ' ' && c <= '~')
            traffic_say(text, "%c", c);
        else if (c < ' ' && controls[c])
            traffic_say(text, "<%s>", controls[c]);
        else
            traffic_say(text, "<%02X>", c);
    }
}

static void say_param(const struct ansi_dialect *dialect, const struct drop_config *drop,
                      const uint8_t *name, struct traffic_text *text)
{
    const size_t length = dialect->framing.name_length;

    say_characters(name, length, text);
    for (size_t i = 0; drop && i < drop->params.count; i++) {
        const struct param *param = drop->params.items[i];

        if (memcmp(dialect->name_at(param->location).text, name, length) == 0) {
            traffic_say(text, " %s", param->name);
            return;
        }
    }
}

/* False unless the bytes end in a sound STX, name, data, ETX and checksum. */
static bool say_value(const struct ansi_dialect *dialect, const struct traffic_frame *frame,
                      const char *verb, struct traffic_text *text)
{
    struct ansi_decoder decoder = {.framing = &dialect->framing};
    enum ansi_token token = ANSI_TOKEN_NONE;

    for (size_t i = 0; i < frame->length; i++)
        token = ansi_decode(&decoder, frame->bytes[i]);
    if (token == ANSI_TOKEN_BAD_FRAME)
        traffic_say(text, "bad checksum: ");
    if (token != ANSI_TOKEN_DATA)
        return false;
    traffic_say(text, "%s", verb);
    say_param(dialect, frame->drop, (const uint8_t *)decoder.text, text);
    traffic_say(text, " = %s", ansi_decoded_data(&decoder));
    return true;
}

static const char *meaning_alone(const struct traffic_frame *frame)
{
    const bool sent = frame->kind == TRAFFIC_SENT;

    switch (character(frame->bytes[0])) {
    case ANSI_ACK:
        return sent ? "read the next (ACK)" : "accepted (ACK)";
    case ANSI_NAK:
        return sent ? "read it again (NAK)" : "refused (NAK)";
    case ANSI_BS:
        return sent ? "read the one before (BS)" : NULL;
    default:
        return NULL;
    }
}

void ansi_describe(const struct ansi_dialect *dialect, const struct traffic_frame *frame,
                   struct traffic_text *text)
{
    uint32_t address;
    const bool is_request = parse_address(frame, &address);

    if (frame->length == 1 && meaning_alone(frame)) {
        traffic_say(text, "%s", meaning_alone(frame));
    } else if (is_request && frame->length == ADDRESS_LENGTH + dialect->framing.name_length + 1 &&
               character(frame->bytes[frame->length - 1]) == ANSI_ENQ) {
        traffic_say(text, "read ");
        say_param(dialect, frame->drop, frame->bytes + ADDRESS_LENGTH, text);
    } else if (!say_value(dialect, frame, is_request || frame->kind == TRAFFIC_SENT ? "write " : "",
                          text)) {
        say_characters(frame->bytes, frame->length, text);
    }
}
