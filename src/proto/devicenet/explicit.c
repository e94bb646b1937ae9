#include "proto/devicenet/explicit.h"

#include <string.h>

#include "base/clock.h"

#define FRAGMENTED         0x80
#define TRANSACTION_BIT    0x40
#define WHOLE_BODY_MAX     7
#define FRAGMENT_DATA      6
#define ACK_TIMEOUT_US     SECOND_US
#define FRAGMENTS_LIMIT_US (10 * SECOND_US)

/* `fragment_byte` is left out unless `flags` has FRAGMENTED. */
static void send_frame(struct explicit_client *client, uint8_t flags, unsigned fragment_byte,
                       const uint8_t *body, size_t length)
{
    uint8_t bytes[CAN_MAX_DLEN] = {flags | client->transaction_bit | client->route.header_mac,
                                   (uint8_t)fragment_byte};
    const size_t head = flags & FRAGMENTED ? 2 : 1;

    memcpy(bytes + head, body, length);
    outbox_add(client->outbox, dn_frame(client->route.request_id, bytes, head + length));
}

static bool is_at_last_fragment(const struct explicit_client *client)
{
    return ((size_t)client->fragment + 1) * FRAGMENT_DATA >= client->request.length;
}

static void send_fragment(struct explicit_client *client, int64_t now_us)
{
    const size_t at = (size_t)client->fragment * FRAGMENT_DATA;
    const bool last = is_at_last_fragment(client);
    const unsigned type = last ? DN_LAST : at == 0 ? DN_FIRST : DN_MIDDLE;

    send_frame(client, FRAGMENTED, type << 6 | client->fragment, client->request.bytes + at,
               last ? client->request.length - at : FRAGMENT_DATA);
    client->state = EXPLICIT_SENDING;
    client->deadline_us = now_us + later(ACK_TIMEOUT_US, client->timeout_us);
}

static void await_response(struct explicit_client *client, int64_t timeout_us, int64_t now_us)
{
    client->state = EXPLICIT_WAITING;
    client->deadline_us = now_us + timeout_us;
}

void explicit_begin(struct explicit_client *client, struct route route,
                    const struct dn_message *request, int64_t timeout_us, int64_t now_us)
{
    client->route = route;
    client->request = *request;
    client->timeout_us = timeout_us;
    client->began_us = now_us;
    client->fragment = 0;
    client->repeated = false;
    client->assembly.next_count = 0;
    if (request->length > WHOLE_BODY_MAX) {
        send_fragment(client, now_us);
    } else {
        send_frame(client, 0, 0, request->bytes, request->length);
        await_response(client, timeout_us, now_us);
    }
}

/* The transaction bit changes with every request, which tells a late response from the next. */
static void end(struct explicit_client *client, enum explicit_state state)
{
    client->state = state;
    client->transaction_bit ^= TRANSACTION_BIT;
}

static void take_response(struct explicit_client *client, const uint8_t *body, size_t length)
{
    const bool refused = length >= 2 && body[0] == (DN_RESPONSE | DN_ERROR);

    if (!refused && (length == 0 || body[0] != (DN_RESPONSE | client->request.bytes[0])))
        return;
    memcpy(client->response.bytes, body + 1, length - 1);
    client->response.length = length - 1;
    end(client, refused ? EXPLICIT_REFUSED : EXPLICIT_ANSWERED);
}

static void take_acknowledgement(struct explicit_client *client, const struct can_frame *frame,
                                 int64_t now_us)
{
    if (client->state != EXPLICIT_SENDING || frame->len < 3 ||
        (frame->data[1] & DN_COUNT_MASK) != client->fragment)
        return;
    if (frame->data[2] != 0) {
        static const uint8_t too_much_data[] = {DN_RESPONSE | DN_ERROR, 0x15, 0xFF};

        take_response(client, too_much_data, sizeof too_much_data);
    } else if (is_at_last_fragment(client)) {
        await_response(client, client->timeout_us, now_us);
    } else {
        client->fragment++;
        client->repeated = false;
        send_fragment(client, now_us);
    }
}

static void take_fragment(struct explicit_client *client, const struct can_frame *frame,
                          int64_t now_us)
{
    struct dn_assembly *assembly = &client->assembly;
    const unsigned count = frame->data[1] & DN_COUNT_MASK;
    const bool is_repeat = assembly->next_count == count + 1;
    const enum dn_progress progress =
        is_repeat ? DN_INCOMPLETE : dn_assemble(assembly, frame->data + 1, frame->len - 1U);

    if (progress == DN_MALFORMED)
        return;
    send_frame(client, FRAGMENTED, DN_ACKNOWLEDGE << 6 | count, &(uint8_t){0}, 1);
    if (progress == DN_COMPLETE)
        take_response(client, assembly->message.bytes, assembly->message.length);
    else /* Time for the slave to repeat a fragment, but not to send them for ever. */
        client->deadline_us = earlier(now_us, client->began_us + FRAGMENTS_LIMIT_US) +
                              client->timeout_us + ACK_TIMEOUT_US;
}

void explicit_receive(struct explicit_client *client, const struct can_frame *frame, int64_t now_us)
{
    if (!explicit_is_busy(client) || frame->can_id != client->route.response_id || frame->len < 2 ||
        (frame->data[0] & ~FRAGMENTED) != (client->transaction_bit | client->own_mac))
        return;

    /* A response stands for the last fragment's acknowledgement, should that have been lost. */
    if (!(frame->data[0] & FRAGMENTED))
        take_response(client, frame->data + 1, frame->len - 1U);
    else if (frame->data[1] >> 6 == DN_ACKNOWLEDGE)
        take_acknowledgement(client, frame, now_us);
    else
        take_fragment(client, frame, now_us);
}

int64_t explicit_advance(struct explicit_client *client, int64_t now_us)
{
    if (explicit_is_busy(client) && now_us >= client->deadline_us) {
        if (client->state == EXPLICIT_SENDING && !client->repeated) {
            client->repeated = true;
            send_fragment(client, now_us);
        } else {
            end(client, EXPLICIT_UNANSWERED);
        }
    }
    return explicit_is_busy(client) ? client->deadline_us : NEVER;
}

struct error explicit_refusal(const struct explicit_client *client)
{
    const uint8_t general = (uint8_t)dn_number_at(&client->response, 0, 1);
    struct error error;

    error_set(&error, "%s (error %02X %02X)", dn_error_text(general), general,
              dn_number_at(&client->response, 1, 1));
    return error;
}
