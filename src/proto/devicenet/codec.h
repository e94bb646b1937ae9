/* DeviceNet's identifiers, message bodies and I/O fragments. Integers are little-endian. */
#pragma once

#include <linux/can.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DN_MAC_MAX       63
#define DN_MESSAGE_MAX   64
#define DN_IO_FRAMES_MAX ((DN_MESSAGE_MAX + 6) / 7)

enum dn_group1 {
    DN_STROBE_RESPONSE = 0xE,
    DN_POLL_RESPONSE = 0xF,
};

enum dn_group2 {
    DN_STROBE_COMMAND = 0, /* With the master's MAC; the others have the slave's. */
    DN_EXPLICIT_RESPONSE = 3,
    DN_EXPLICIT_REQUEST = 4,
    DN_POLL_COMMAND = 5,
    DN_UNCONNECTED_REQUEST = 6,
    DN_DUPLICATE_CHECK = 7,
};

enum dn_group3 {
    DN_OUR_CONNECTION = 4, /* The id on which we ask to send, once UCMM has opened a connection. */
    DN_UCMM_RESPONSE = 5,
    DN_UCMM_REQUEST = 6,
};

enum dn_service {
    DN_GET = 0x0E,
    DN_SET = 0x10,
    DN_ERROR = 0x14,
    DN_ALLOCATE = 0x4B, /* To the UCMM: open. */
    DN_RELEASE = 0x4C,  /* To the UCMM: close. */
    DN_RESPONSE = 0x80,
};

/* The widths of class and instance. */
enum dn_body_format {
    DN_BODY_8_8,
    DN_BODY_8_16,
    DN_BODY_16_16,
    DN_BODY_16_8,
};

enum dn_fragment_type {
    DN_FIRST,
    DN_MIDDLE,
    DN_LAST,
    DN_ACKNOWLEDGE,
};

#define DN_COUNT_MASK      0x3F
#define DN_SINGLE_FRAGMENT 0x3F

struct dn_message {
    uint8_t bytes[DN_MESSAGE_MAX];
    size_t length;
};

static inline canid_t dn_group1_id(enum dn_group1 message, uint8_t mac)
{
    return (canid_t)message << 6 | mac;
}

static inline canid_t dn_group2_id(enum dn_group2 message, uint8_t mac)
{
    return 0x400U | (canid_t)mac << 3 | message;
}

static inline canid_t dn_group3_id(unsigned message, uint8_t mac)
{
    return 0x600U | message << 6 | mac;
}

/* The MAC within an identifier. Fails for group 4, and for any frame that is not DeviceNet's. */
bool dn_frame_mac(const struct can_frame *frame, uint8_t *mac);

struct can_frame dn_frame(canid_t id, const uint8_t *bytes, size_t length);

/* On the wire, with the average share of stuff bits. */
int64_t dn_frame_us(size_t length, uint32_t bitrate);
int64_t dn_io_message_us(size_t length, uint32_t bitrate);

void dn_append(struct dn_message *message, uint32_t value, size_t width);
uint32_t dn_number_at(const struct dn_message *message, size_t offset, size_t width);

/* The service, class and instance of a request. */
struct dn_message dn_request(enum dn_body_format format, enum dn_service service, uint16_t class_id,
                             uint16_t instance);

/* What a general error code means. */
const char *dn_error_text(uint8_t code);

/* Returns how many frames the message takes. */
size_t dn_io_split(canid_t id, const struct dn_message *message,
                   struct can_frame frames[DN_IO_FRAMES_MAX]);

enum dn_progress {
    DN_INCOMPLETE,
    DN_COMPLETE,
    DN_MALFORMED, /* What had been gathered is discarded. */
};

/* Starts zeroed. */
struct dn_assembly {
    struct dn_message message;
    uint8_t next_count; /* 0 between messages. */
};

/* `fragment` begins with the fragment byte. */
enum dn_progress dn_assemble(struct dn_assembly *assembly, const uint8_t *fragment, size_t length);

/* Complete only with exactly the connection's `size` bytes, in fragments that are all full. */
enum dn_progress dn_io_join(struct dn_assembly *assembly, const struct can_frame *frame,
                            size_t size);
