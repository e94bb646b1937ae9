/* The three ways of carrying a Modbus PDU. All frame by content, never by silence. */
#pragma once

#include "proto/modbus/pdu.h"

#define FRAME_MAX (1 + 2 * (1 + PDU_MAX + 1) + 2) /* In ASCII. */

struct message {
    uint16_t transaction; /* Zero where the framing has none. */
    uint8_t station;
    struct pdu pdu;
};

/* What has come, and is not yet part of a reply. Starts zeroed. */
struct frame_buffer {
    uint8_t bytes[FRAME_MAX];
    size_t length;
};

struct framing {
    size_t (*encode)(const struct message *message, uint8_t frame[FRAME_MAX]);

    /* True if the byte completes a sound reply, whether or not to `request`. */
    bool (*decode)(struct frame_buffer *buffer, uint8_t byte, const struct message *request,
                   struct message *reply);

    size_t overhead; /* Characters of a frame besides its PDU's. */
    size_t characters_per_byte;
    bool has_transactions;
    bool needs_silence; /* 3.5 characters of it, between frames. */
};

extern const struct framing rtu_framing;
extern const struct framing ascii_framing;
extern const struct framing tcp_framing;

static inline size_t framing_characters(const struct framing *framing, size_t pdu_length)
{
    return framing->overhead + framing->characters_per_byte * pdu_length;
}
