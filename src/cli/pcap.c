#include "cli/pcap.h"

#include <linux/can.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"

#define PCAP_MAGIC             0xA1B2C3D4
#define PCAP_VERSION           0x00020004
#define PACKET_MAX             2048
#define LINKTYPE_CAN_SOCKETCAN 227
#define LINKTYPE_UPPER_PDU     252 /* Wireshark's: tags that name a dissector, and then the bytes. */

enum pdu_tag {
    TAG_END = 0,
    TAG_DISSECTOR = 12,
    TAG_SOURCE_IPV4 = 20,
    TAG_DESTINATION_IPV4 = 21,
    TAG_PORT_TYPE = 24,
    TAG_SOURCE_PORT = 25,
    TAG_DESTINATION_PORT = 26,
};

#define PORT_TYPE_TCP 2

/* Made up. They show the direction, and by the port Wireshark tells a request from a reply. */
static const struct party {
    uint32_t ipv4;
    uint32_t port;
} master = {0x7F000001, 49152}, drive = {0x7F000002, 502};

/* All of the file is big-endian, which its magic number tells a reader. */
struct packet {
    uint8_t bytes[PACKET_MAX];
    size_t length;
};

static void put(struct packet *packet, uint32_t value, size_t width)
{
    while (width-- > 0 && packet->length < PACKET_MAX)
        packet->bytes[packet->length++] = (uint8_t)(value >> 8 * width);
}

static void put_hex(struct packet *packet, const char *hex)
{
    uint32_t byte;

    for (; *hex && hex[1] && text_to_uint((char[]){hex[0], hex[1], '\0'}, 16, UINT8_MAX, &byte);
         hex += 2)
        put(packet, byte, 1);
}

static void put_number_tag(struct packet *packet, enum pdu_tag tag, uint32_t value)
{
    put(packet, tag, 2);
    put(packet, sizeof value, 2);
    put(packet, value, sizeof value);
}

static void put_text_tag(struct packet *packet, enum pdu_tag tag, const char *text)
{
    const size_t length = strlen(text);
    const size_t padded = (length + 3) / 4 * 4;

    put(packet, tag, 2);
    put(packet, (uint32_t)padded, 2);
    for (size_t i = 0; i < padded; i++)
        put(packet, i < length ? (uint8_t)text[i] : 0, 1);
}

static void put_serial_frame(struct packet *packet, const char *dissector, const json_t *frame)
{
    const bool sent = strcmp(json_text_of(frame, "kind"), "sent") == 0;
    const struct party *source = sent ? &master : &drive;
    const struct party *destination = sent ? &drive : &master;

    put_text_tag(packet, TAG_DISSECTOR, *dissector ? dissector : "data");
    put_number_tag(packet, TAG_SOURCE_IPV4, source->ipv4);
    put_number_tag(packet, TAG_DESTINATION_IPV4, destination->ipv4);
    put_number_tag(packet, TAG_PORT_TYPE, PORT_TYPE_TCP);
    put_number_tag(packet, TAG_SOURCE_PORT, source->port);
    put_number_tag(packet, TAG_DESTINATION_PORT, destination->port);
    put_text_tag(packet, TAG_END, "");
    put_hex(packet, json_text_of(frame, "bytes"));
}

static void put_can_frame(struct packet *packet, const json_t *frame)
{
    const char *hex = json_text_of(frame, "bytes");

    put(packet, (uint32_t)json_integer_value(json_object_get(frame, "can_id")), 4);
    put(packet, (uint32_t)strlen(hex) / 2, 1);
    put(packet, 0, 3);
    put_hex(packet, hex);
    while (packet->length < CAN_MTU)
        put(packet, 0, 1);
}

static bool is_can(const json_t *batch)
{
    return json_is_true(json_object_get(batch, "can"));
}

static bool write_packet(FILE *file, const struct packet *packet)
{
    return fwrite(packet->bytes, 1, packet->length, file) == packet->length;
}

bool pcap_write_header(FILE *file, const json_t *batch)
{
    struct packet header = {0};

    put(&header, PCAP_MAGIC, 4);
    put(&header, PCAP_VERSION, 4);
    put(&header, 0, 4); /* Two reserved fields. */
    put(&header, 0, 4);
    put(&header, PACKET_MAX, 4);
    put(&header, is_can(batch) ? LINKTYPE_CAN_SOCKETCAN : LINKTYPE_UPPER_PDU, 4);
    return write_packet(file, &header) && fflush(file) == 0;
}

bool pcap_write_frame(FILE *file, const json_t *batch, const json_t *frame)
{
    const int64_t time_us = json_integer_value(json_object_get(frame, "time_us"));
    const char *kind = json_text_of(frame, "kind");
    struct packet header = {0};
    struct packet body = {0};

    if (strcmp(kind, "sent") != 0 && strcmp(kind, "received") != 0)
        return true;
    if (is_can(batch))
        put_can_frame(&body, frame);
    else
        put_serial_frame(&body, json_text_of(batch, "dissector"), frame);
    put(&header, (uint32_t)(time_us / SECOND_US), 4);
    put(&header, (uint32_t)(time_us % SECOND_US), 4);
    put(&header, (uint32_t)body.length, 4); /* As captured, and as it was. */
    put(&header, (uint32_t)body.length, 4);
    return write_packet(file, &header) && write_packet(file, &body) && fflush(file) == 0;
}
