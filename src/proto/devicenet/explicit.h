/* Explicit messages to one slave: one request at a time, with acknowledged fragments both ways. */
#pragma once

#include "proto/devicenet/outbox.h"

/* Where a request goes, and where its response comes from. */
struct route {
    canid_t request_id;
    canid_t response_id;
    uint8_t header_mac; /* Whichever of the two MACs is not in the identifier. */
};

enum explicit_state {
    EXPLICIT_IDLE,
    EXPLICIT_SENDING, /* A fragment awaits its acknowledgement. */
    EXPLICIT_WAITING,
    EXPLICIT_ANSWERED,
    EXPLICIT_REFUSED,
    EXPLICIT_UNANSWERED,
};

/* Starts zeroed, but for the first two members. */
struct explicit_client {
    struct outbox *outbox;
    uint8_t own_mac;

    enum explicit_state state;
    struct route route;
    uint8_t transaction_bit;
    struct dn_message request;
    uint8_t fragment;
    bool repeated;
    int64_t timeout_us;
    int64_t deadline_us;
    int64_t began_us;
    struct dn_assembly assembly;
    struct dn_message response; /* What follows the service code. */
};

void explicit_begin(struct explicit_client *client, struct route route,
                    const struct dn_message *request, int64_t timeout_us, int64_t now_us);
void explicit_receive(struct explicit_client *client, const struct can_frame *frame,
                      int64_t now_us);

/* Returns when to be called again; NEVER once the request has an outcome. */
int64_t explicit_advance(struct explicit_client *client, int64_t now_us);

static inline bool explicit_is_busy(const struct explicit_client *client)
{
    return client->state == EXPLICIT_SENDING || client->state == EXPLICIT_WAITING;
}

/* After EXPLICIT_REFUSED: the error, in words and codes. */
struct error explicit_refusal(const struct explicit_client *client);
