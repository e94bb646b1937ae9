/* ANSI X3.28-2.5-B1 frames. */
#pragma once

#include <stddef.h>

#include "base/decimal.h"

enum ansi_control {
    ANSI_STX = 0x02,
    ANSI_ETX = 0x03,
    ANSI_EOT = 0x04,
    ANSI_ENQ = 0x05,
    ANSI_ACK = 0x06,
    ANSI_BS = 0x08,
    ANSI_NAK = 0x15,
};

#define ANSI_NAME_MAX  4
#define ANSI_DATA_MAX  24
#define ANSI_FRAME_MAX (sizeof "EgguuS" - 1 + ANSI_NAME_MAX + ANSI_DATA_MAX + 2)

/* Where the makers' frames differ. */
struct ansi_framing {
    size_t name_length;
    bool printable_checksum; /* One below 32 has 32 added. */
};

/* A parameter as the wire names it. */
struct ansi_name {
    char text[ANSI_NAME_MAX + 1];
};

struct ansi_frame {
    uint8_t bytes[ANSI_FRAME_MAX];
    size_t length;
};

/* An address has the group in its high four bits, and the unit in its low. */
struct ansi_frame ansi_encode_read(uint8_t address, struct ansi_name name);
struct ansi_frame ansi_encode_write(const struct ansi_framing *framing, uint8_t address,
                                    struct ansi_name name, const char *data);

/* A decimal, or > and hex. */
bool ansi_parse_data(const char *data, struct decimal *value);

enum ansi_token {
    ANSI_TOKEN_NONE, /* A frame is under way. */
    ANSI_TOKEN_DATA,
    ANSI_TOKEN_BAD_FRAME,
    ANSI_TOKEN_EOT,
    ANSI_TOKEN_ACK,
    ANSI_TOKEN_NAK,
    ANSI_TOKEN_NOISE,
};

/* Frames by content, never by silence. Starts zeroed, but for `framing`. */
struct ansi_decoder {
    const struct ansi_framing *framing;
    enum {
        ANSI_OUTSIDE,
        ANSI_IN_TEXT,
        ANSI_AT_CHECKSUM
    } state;
    char text[ANSI_NAME_MAX + ANSI_DATA_MAX + 1]; /* The name, then the data. */
    size_t length;
};

enum ansi_token ansi_decode(struct ansi_decoder *decoder, uint8_t byte);

/* After ANSI_TOKEN_DATA. */
struct ansi_name ansi_decoded_name(const struct ansi_decoder *decoder);
const char *ansi_decoded_data(const struct ansi_decoder *decoder);
