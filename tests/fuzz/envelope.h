/* Puts any content into a frame that passes its checksum, which chance would seldom do. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define CONTENT_MAX 600

struct packet {
    uint8_t bytes[2 * CONTENT_MAX + 8];
    size_t length;
};

struct envelope {
    struct packet (*open)(const struct packet *frame);
    struct packet (*seal)(const struct packet *content);
};

extern const struct envelope plx_envelope;
extern const struct envelope ct_envelope;
extern const struct envelope rtu_envelope;
extern const struct envelope ascii_envelope;
extern const struct envelope tcp_envelope;
extern const struct envelope hsl_envelope;
extern const struct envelope can_envelope;

/* Leaves out what would take it past CONTENT_MAX. */
void packet_append(struct packet *packet, const void *bytes, size_t length);
