#include "proto/devicenet/codec.h"

#include <assert.h>
#include <string.h>

#include "base/clock.h"
#include "base/macros.h"

#define IO_FRAGMENT_DATA 7
#define STUFFING_PERCENT 10

bool dn_frame_mac(const struct can_frame *frame, uint8_t *mac)
{
    const canid_t id = frame->can_id;

    /* The flags of extended, remote and error frames all lie above the last identifier. */
    *mac = (uint8_t)((id & 0x600) == 0x400 ? id >> 3 & DN_MAC_MAX : id & DN_MAC_MAX);
    return id < 0x7C0 && frame->len <= CAN_MAX_DLEN;
}

struct can_frame dn_frame(canid_t id, const uint8_t *bytes, size_t length)
{
    struct can_frame frame = {.can_id = id, .len = (uint8_t)length};

    assert(length <= CAN_MAX_DLEN);
    memcpy(frame.data, bytes, length);
    return frame;
}

int64_t dn_frame_us(size_t length, uint32_t bitrate)
{
    return (47 + 8 * (int64_t)length) * (100 + STUFFING_PERCENT) * SECOND_US / 100 / bitrate;
}

int64_t dn_io_message_us(size_t length, uint32_t bitrate)
{
    const size_t full = (length - 1) / IO_FRAGMENT_DATA;

    if (length <= CAN_MAX_DLEN)
        return dn_frame_us(length, bitrate);
    return (int64_t)full * dn_frame_us(CAN_MAX_DLEN, bitrate) +
           dn_frame_us(1 + length - full * IO_FRAGMENT_DATA, bitrate);
}

void dn_append(struct dn_message *message, uint32_t value, size_t width)
{
    assert(message->length + width <= sizeof message->bytes);
    for (size_t i = 0; i < width; i++)
        message->bytes[message->length++] = (uint8_t)(value >> 8 * i);
}

uint32_t dn_number_at(const struct dn_message *message, size_t offset, size_t width)
{
    uint32_t value = 0;

    for (size_t i = 0; i < width && offset + i < message->length; i++)
        value |= (uint32_t)message->bytes[offset + i] << 8 * i;
    return value;
}

struct dn_message dn_request(enum dn_body_format format, enum dn_service service, uint16_t class_id,
                             uint16_t instance)
{
    struct dn_message message = {{(uint8_t)service}, 1};

    dn_append(&message, class_id, format == DN_BODY_16_16 || format == DN_BODY_16_8 ? 2 : 1);
    dn_append(&message, instance, format == DN_BODY_16_16 || format == DN_BODY_8_16 ? 2 : 1);
    return message;
}

const char *dn_error_text(uint8_t code)
{
    static const char *const texts[] = {
        [0x02] = "resource unavailable",
        [0x08] = "service not supported",
        [0x09] = "invalid attribute value",
        [0x0B] = "already in that state",
        [0x0C] = "object state conflict",
        [0x0E] = "attribute not settable",
        [0x0F] = "privilege violation",
        [0x10] = "device state conflict",
        [0x11] = "reply too large",
        [0x13] = "not enough data",
        [0x14] = "attribute not supported",
        [0x15] = "too much data",
        [0x16] = "object does not exist",
        [0x18] = "no stored attribute data",
        [0x19] = "store failed",
        [0x1F] = "vendor-specific error",
        [0x20] = "invalid parameter",
    };

    return code < COUNT_OF(texts) && texts[code] ? texts[code] : "an unlisted error";
}

size_t dn_io_split(canid_t id, const struct dn_message *message,
                   struct can_frame frames[DN_IO_FRAMES_MAX])
{
    size_t count = 0;

    if (message->length <= CAN_MAX_DLEN) {
        frames[0] = dn_frame(id, message->bytes, message->length);
        return 1;
    }
    for (size_t at = 0; at < message->length; at += IO_FRAGMENT_DATA, count++) {
        const bool last = at + IO_FRAGMENT_DATA >= message->length;
        const size_t length = last ? message->length - at : IO_FRAGMENT_DATA;
        const size_t type = last ? DN_LAST : at == 0 ? DN_FIRST : DN_MIDDLE;

        frames[count] = (struct can_frame){.can_id = id, .len = (uint8_t)(1 + length)};
        frames[count].data[0] = (uint8_t)(type << 6 | count);
        memcpy(frames[count].data + 1, message->bytes + at, length);
    }
    return count;
}

enum dn_progress dn_assemble(struct dn_assembly *assembly, const uint8_t *fragment, size_t length)
{
    struct dn_message *message = &assembly->message;
    const uint8_t expected = assembly->next_count;

    assembly->next_count = 0;
    if (length == 0)
        return DN_MALFORMED;

    const enum dn_fragment_type type = fragment[0] >> 6;
    const uint8_t count = fragment[0] & DN_COUNT_MASK;
    if (type == DN_FIRST && (count == 0 || count == DN_SINGLE_FRAGMENT))
        message->length = 0;
    else if (type == DN_FIRST || type == DN_ACKNOWLEDGE || expected == 0 || count != expected)
        return DN_MALFORMED;
    if (message->length + length - 1 > sizeof message->bytes)
        return DN_MALFORMED;
    memcpy(message->bytes + message->length, fragment + 1, length - 1);
    message->length += length - 1;
    if (type == DN_LAST || fragment[0] == DN_SINGLE_FRAGMENT)
        return DN_COMPLETE;
    assembly->next_count = (count + 1) & DN_COUNT_MASK;
    return DN_INCOMPLETE;
}

enum dn_progress dn_io_join(struct dn_assembly *assembly, const struct can_frame *frame,
                            size_t size)
{
    enum dn_progress progress = DN_COMPLETE;

    if (size > CAN_MAX_DLEN) {
        progress = dn_assemble(assembly, frame->data, frame->len);
    } else {
        memcpy(assembly->message.bytes, frame->data, frame->len);
        assembly->message.length = frame->len;
    }
    if ((progress == DN_INCOMPLETE && frame->len < CAN_MAX_DLEN) ||
        (progress == DN_COMPLETE && assembly->message.length != size)) {
        assembly->next_count = 0;
        return DN_MALFORMED;
    }
    return progress;
}
