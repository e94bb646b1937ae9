/* The FlexPak's DeviceNet card: a slave with the predefined connections, and optionally a UCMM. */
#pragma once

#include "sim/flexpak/regulator.h"

#define CARD_MESSAGE_MAX 64

/* The bits of the allocation choice, and the connection instances less one. */
enum card_connection {
    CARD_EXPLICIT,
    CARD_POLL,
    CARD_STROBE,
    CARD_UCMM,
    CARD_CONNECTION_COUNT
};

struct card_message {
    uint8_t bytes[CARD_MESSAGE_MAX];
    size_t length;
};

struct card_link {
    enum {
        CARD_ABSENT,
        CARD_CONFIGURING,
        CARD_ESTABLISHED,
        CARD_TIMED_OUT
    } state;
    uint16_t rate_ms;
    int64_t fed_us;
};

struct card {
    struct sim_drive drive;
    struct regulator regulator;
    int64_t next_scan_us;

    /* No real card's to choose: they let a master be tried against other kinds of slave. */
    uint16_t has_ucmm;
    uint16_t body_format;
    bool removed[256];

    struct card_state {
        uint32_t checks_sent;
        int64_t check_us;
        uint8_t master;
        struct card_link connections[CARD_CONNECTION_COUNT];
        canid_t ucmm_request_id;

        struct card_message poll;
        uint8_t poll_count;
        struct card_message request;
        uint8_t request_count;

        struct card_message response; /* While it is being sent in fragments. */
        canid_t response_id;
        uint8_t response_header;
        uint8_t response_count;
        int64_t repeat_us;
        bool repeated;
    } state;
};

static inline struct card *card_of(struct sim_drive *drive)
{
    return CONTAINER_OF(drive, struct card, drive);
}

void card_power_on(struct sim_drive *drive, int64_t now_us);
void card_receive(struct sim_drive *drive, const struct can_frame *frame, int64_t now_us);
int64_t card_advance(struct sim_drive *drive, int64_t now_us);

/* Serves one whole explicit request, from its service code on. `format` is its body format. */
struct card_message card_serve(struct card *card, const struct card_message *request,
                               unsigned format, uint8_t requester, int64_t now_us);

void card_open(struct card *card, enum card_connection connection, int64_t now_us);
void card_close(struct card *card, enum card_connection connection);

/* In bytes. */
size_t card_input_size(const struct card *card);
size_t card_output_size(const struct card *card);
