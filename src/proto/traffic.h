/* How a protocol explains its own traffic to the bus monitor. */
#pragma once

#include "config/config.h"

#define TRAFFIC_BYTES_MAX 576 /* More than any protocol's longest frame. */

enum traffic_kind {
    TRAFFIC_SENT,
    TRAFFIC_RECEIVED,
    TRAFFIC_ECHO,   /* What was sent, returned by a two-wire line. */
    TRAFFIC_DAMAGE, /* Its one byte is an enum line_fault. */
};

/* What was received may be any bytes at all, but there is at least one. */
struct traffic_frame {
    enum traffic_kind kind;
    int64_t time_us;                /* At which its last byte passed through the port. */
    const struct drop_config *drop; /* NULL if unknown. */
    size_t length;
    uint8_t bytes[TRAFFIC_BYTES_MAX];
};

/* Starts zeroed. */
struct traffic_text {
    char text[200];
};

/* Appends. What does not fit is replaced by "...". */
void traffic_say(struct traffic_text *text, const char *format, ...) PRINTF_LIKE(2);

struct traffic_decoder {
    /*
     * How many of the received bytes make the first frame, or the noise before it; 0 to wait for
     * more. NULL where the port delivers whole frames.
     */
    size_t (*measure)(const struct bus_config *bus, const uint8_t *bytes, size_t length);

    /* False if the frame names none, and so belongs to the drop that was named last. */
    bool (*find_address)(const struct bus_config *bus, const struct traffic_frame *frame,
                         uint32_t *address);

    void (*describe)(const struct bus_config *bus, const struct traffic_frame *frame,
                     struct traffic_text *text);

    bool full_duplex;      /* Sending does not end the frame that is arriving. */
    const char *dissector; /* Wireshark's, if it has one. */
};
