/* The card's objects, as explicit messages reach them. */
#include <string.h>

#include "sim/flexpak/card.h"

enum {
    GET = 0x0E,
    SET = 0x10,
    ALLOCATE = 0x4B,
    RELEASE = 0x4C
};

enum general_error {
    NO_SUCH_SERVICE = 0x08,
    ALREADY_SO = 0x0B,
    STATE_CONFLICT = 0x0C,
    NOT_SETTABLE = 0x0E,
    TOO_LITTLE_DATA = 0x13,
    NO_SUCH_ATTRIBUTE = 0x14,
    TOO_MUCH_DATA = 0x15,
    NO_SUCH_OBJECT = 0x16,
};

#define RATE_STEP_MS 10

struct call {
    struct card *card;
    uint8_t service;
    unsigned instance;
    const uint8_t *data;
    size_t length;
    uint8_t requester;
    int64_t now_us;
};

static struct card_message failure(enum general_error general, uint8_t additional)
{
    return (struct card_message){{0x94, (uint8_t)general, additional}, 3};
}

static struct card_message success(const struct call *call, uint32_t value, size_t width)
{
    struct card_message message = {{0x80 | call->service}, 1 + width};

    for (size_t i = 0; i < width; i++)
        message.bytes[1 + i] = (uint8_t)(value >> 8 * i);
    return message;
}

/* The manual gives no identity. These values are our own. */
static struct card_message serve_identity(const struct call *call)
{
    static const char name[] = "FlexPak 3000 (simulated)";
    struct card_message message = success(call, sizeof name - 1, 1);

    if (call->service != GET)
        return failure(NOT_SETTABLE, 0xFF);
    switch (call->data[0]) {
    case 1:
    case 2:
        return success(call, 0, 2);
    case 3:
        return success(call, 3000, 2);
    case 4:
        return success(call, 0x0201, 2);
    case 6:
        return success(call, 1000 + call->card->drive.address, 4);
    case 7:
        memcpy(message.bytes + 2, name, sizeof name - 1);
        message.length += sizeof name - 1;
        return message;
    default:
        return failure(NO_SUCH_ATTRIBUTE, 0xFF);
    }
}

static struct card_message serve_allocation(const struct call *call)
{
    struct card_state *state = &call->card->state;
    const unsigned choice = call->data[0];
    unsigned held = 0;

    for (enum card_connection i = CARD_EXPLICIT; i <= CARD_STROBE; i++)
        held |= (unsigned)(state->connections[i].state != CARD_ABSENT) << i;
    if (call->service == ALLOCATE && call->length < 2)
        return failure(TOO_LITTLE_DATA, 0xFF);
    if (held && state->master != (call->service == ALLOCATE ? call->data[1] : call->requester))
        return failure(STATE_CONFLICT, 1);
    if (call->service == ALLOCATE ? choice & held : choice & ~held)
        return failure(ALREADY_SO, 2);
    sim_report(&call->card->drive, "%s %u", call->service == ALLOCATE ? "allocate" : "release",
               choice);
    for (enum card_connection i = CARD_EXPLICIT; i <= CARD_STROBE; i++) {
        if (choice >> i & 1 && call->service == ALLOCATE)
            card_open(call->card, i, call->now_us);
        else if (choice >> i & 1)
            card_close(call->card, i);
    }
    if (call->service == RELEASE)
        return success(call, 0, 0);
    state->master = call->data[1];
    return success(call, call->card->body_format, 1);
}

static struct card_message serve_connection(const struct call *call)
{
    const bool is_poll = call->instance == CARD_POLL + 1;

    if (call->instance < 1 || call->instance > 3 ||
        call->card->state.connections[call->instance - 1].state == CARD_ABSENT)
        return failure(NO_SUCH_OBJECT, 0xFF);

    struct card_link *link = &call->card->state.connections[call->instance - 1];
    if (call->service == SET && call->data[0] != 9)
        return failure(NOT_SETTABLE, 0xFF);
    if (call->service == SET && link->state == CARD_TIMED_OUT)
        return failure(STATE_CONFLICT, 0xFF);
    if (call->service == SET) {
        link->rate_ms = (uint16_t)(((call->data[1] | call->data[2] << 8) + RATE_STEP_MS - 1) /
                                   RATE_STEP_MS * RATE_STEP_MS);
        link->state = CARD_ESTABLISHED;
        link->fed_us = call->now_us;
    }
    switch (call->data[0]) {
    case 1:
        return success(call, link->state == CARD_CONFIGURING ? 1 : link->state + 1, 1);
    case 7:
        return success(call, is_poll ? (uint32_t)card_input_size(call->card) : 2, 2);
    case 8:
        return success(call, is_poll ? (uint32_t)card_output_size(call->card) : 8, 2);
    case 9:
        return success(call, link->rate_ms, 2);
    default:
        return failure(NO_SUCH_ATTRIBUTE, 0xFF);
    }
}

static struct card_message serve_register(const struct call *call)
{
    struct regulator *regulator = &call->card->regulator;
    const uint8_t number = call->data[0];

    if (call->card->removed[number] || (number >= 64 && !regulator->keypad.full))
        return failure(NO_SUCH_ATTRIBUTE, 0xFF);
    if (call->service == GET) {
        call->card->drive.reads++;
        sim_trace(&call->card->drive, "get %u", number);
        return success(call, regulator_read(regulator, number), 2);
    }
    if (!regulator_is_writable(number))
        return failure(NOT_SETTABLE, 0xFF);
    regulator->card[number] = (uint16_t)(call->data[1] | call->data[2] << 8);
    sim_trace(&call->card->drive, "set %u = %d", number, (int16_t)regulator->card[number]);
    return success(call, 0, 0);
}

struct card_message card_serve(struct card *card, const struct card_message *request,
                               unsigned format, uint8_t requester, int64_t now_us)
{
    const size_t class_width = format >= 2 ? 2 : 1;
    const size_t instance_width = format == 1 || format == 2 ? 2 : 1;
    const size_t head = 1 + class_width + instance_width;
    const uint8_t *at = request->bytes + 1;

    if (request->length <= head)
        return failure(TOO_LITTLE_DATA, 0xFF);

    const unsigned class_id = at[0] | (class_width == 2 ? (unsigned)at[1] << 8 : 0);
    const unsigned instance =
        at[class_width] | (instance_width == 2 ? (unsigned)at[class_width + 1] << 8 : 0);
    const struct call call = {card,
                              request->bytes[0],
                              instance,
                              request->bytes + head,
                              request->length - head,
                              requester,
                              now_us};

    if (class_id == 3 && instance == 1 && (call.service == ALLOCATE || call.service == RELEASE))
        return serve_allocation(&call);
    if (call.service != GET && call.service != SET)
        return failure(NO_SUCH_SERVICE, 0xFF);

    const size_t expected = call.service == GET ? 1 : 3;
    if (call.length != expected)
        return failure(call.length < expected ? TOO_LITTLE_DATA : TOO_MUCH_DATA, 0xFF);
    if (class_id == 5)
        return serve_connection(&call);
    if (class_id == 1 && instance == 1)
        return serve_identity(&call);
    return class_id == 0xBA && instance == 1 ? serve_register(&call)
                                             : failure(NO_SUCH_OBJECT, 0xFF);
}
