/*
 * The provisional frame, as docs/hsl-frame.md specifies it. The maker never published the real
 * one, so every byte here is our own. Nothing else in the project knows them.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HSL_FRAME_VERSION 1
#define HSL_WORDS_MAX     272 /* 256 integers, and 256 booleans packed by 16. */
#define HSL_OVERHEAD      11
#define HSL_FRAME_MAX     (HSL_OVERHEAD + 2 * HSL_WORDS_MAX)

/* The drive's answer to a request has the request's kind with HSL_FROM_DRIVE added. */
enum hsl_kind {
    HSL_NO_KIND = 0x00,
    HSL_CONNECT = 0x01,
    HSL_GO_OFFLINE = 0x02,
    HSL_GO_ONLINE = 0x03,
    HSL_CONFIGURE = 0x04,
    HSL_UPDATE = 0x05,
    HSL_OFFLINE_UPDATE = 0x06,
    HSL_FROM_DRIVE = 0x80,
};

/* Registers 70, 71, 75, 76, 80 and 81, in the order in which they travel. */
enum hsl_setting {
    HSL_TX_INTS,
    HSL_TX_BOOLS,
    HSL_RX_INTS,
    HSL_RX_BOOLS,
    HSL_RX_TIMEOUT_MS,
    HSL_TICKS,
    HSL_SETTING_COUNT,
};

#define HSL_TOTAL_COUNT 6 /* Registers 40 to 45. */

/* The words of a request that is no update. Only a configure has the settings. */
enum hsl_request_word {
    HSL_REQUEST_VERSION,
    HSL_REQUEST_SETTINGS,
    HSL_CONFIGURE_WORDS = HSL_REQUEST_SETTINGS + HSL_SETTING_COUNT,
};

/* The words of its acknowledgement. */
enum hsl_ack_word {
    HSL_ACK_ERRORS, /* As in register 27. */
    HSL_ACK_VERSION,
    HSL_ACK_SCAN_MS,
    HSL_ACK_TOTALS,
    HSL_ACK_SETTINGS = HSL_ACK_TOTALS + HSL_TOTAL_COUNT, /* Those in force. */
    HSL_ACK_WORDS = HSL_ACK_SETTINGS + HSL_SETTING_COUNT,
};

struct hsl_message {
    uint8_t kind;
    uint8_t status; /* From the drive: register 28. */
    uint16_t block; /* Of an update: which message of the multiplex cycle it is. */
    size_t count;   /* The high-priority words are the first, and always there. */
    uint16_t words[HSL_WORDS_MAX];
};

/* Starts zeroed. */
struct hsl_receiver {
    uint8_t bytes[HSL_FRAME_MAX];
    size_t length;
    bool head_holds;
    struct hsl_message message;
};

enum hsl_event {
    HSL_GOT_NOTHING,
    HSL_GOT_HEAD, /* The message's kind and high-priority words are checked and may be used. */
    HSL_GOT_MESSAGE,
    HSL_GOT_BAD_CHECKSUM,
};

size_t hsl_priority_words(uint8_t kind);
size_t hsl_frame_length(size_t word_count);

/* Returns the frame's length. */
size_t hsl_encode(const struct hsl_message *message, uint8_t frame[HSL_FRAME_MAX]);

enum hsl_event hsl_receiver_take(struct hsl_receiver *receiver, uint8_t byte);

/* Forgets a frame that has begun. */
void hsl_receiver_reset(struct hsl_receiver *receiver);
