/* The card's frames: going online, fragments, polls and strobes, and the connection timers. */
#include "sim/flexpak/card.h"

#include <string.h>

#include "base/clock.h"
#include "sim/can_wire.h"

#define EXPLICIT_RATE_MS 2500
#define UCMM_INSTANCE    10

static const uint8_t poll_inputs[] = {0, 1, 2, 3, 6, 7, 8, 9, 10, 12, 13, 14, 15};
static const uint8_t control_outputs[] = {32, 33, 34, 37}; /* Registers 40 to 61 may follow. */

size_t card_input_size(const struct card *card)
{
    return card->regulator.keypad.config_poll ? 26 : 16;
}

size_t card_output_size(const struct card *card)
{
    return card->regulator.keypad.config_poll ? 52 : 8;
}

static canid_t group2(const struct card *card, unsigned message)
{
    return 0x400 + 8 * card->drive.address + message;
}

/* A frame of `head`, and then `body`. */
static struct can_frame make_frame(canid_t id, const uint8_t *head, size_t head_length,
                                   const uint8_t *body, size_t length)
{
    struct can_frame frame = {.can_id = id, .len = (uint8_t)(head_length + length)};

    memcpy(mempcpy(frame.data, head, head_length), body, length);
    return frame;
}

static void send_frame(struct card *card, struct can_frame frame, int64_t now_us)
{
    sim_send_frames(&card->drive, &frame, 1, now_us);
}

static void send_check(struct card *card, uint8_t first_byte, int64_t now_us)
{
    const uint8_t serial[] = {(uint8_t)(1000 + card->drive.address),
                              (uint8_t)((1000 + card->drive.address) >> 8), 0, 0};

    send_frame(card,
               make_frame(group2(card, 7), (uint8_t[]){first_byte, 0, 0}, 3, serial, sizeof serial),
               now_us);
}

void card_open(struct card *card, enum card_connection connection, int64_t now_us)
{
    const bool is_explicit = connection == CARD_EXPLICIT || connection == CARD_UCMM;

    card->state.connections[connection] =
        (struct card_link){is_explicit ? CARD_ESTABLISHED : CARD_CONFIGURING,
                           is_explicit ? EXPLICIT_RATE_MS : 0, now_us};
    card->regulator.network_seen = true;
}

void card_close(struct card *card, enum card_connection connection)
{
    card->state.connections[connection].state = CARD_ABSENT;
    if (connection == CARD_POLL)
        regulator_set_network(&card->regulator, false);
    if (connection == CARD_STROBE)
        card->regulator.strobe = false;
}

static bool feed(struct card *card, enum card_connection connection, int64_t now_us)
{
    struct card_link *link = &card->state.connections[connection];

    if (link->state == CARD_ESTABLISHED)
        link->fed_us = now_us;
    return link->state == CARD_ESTABLISHED;
}

static void send_response_fragment(struct card *card, int64_t now_us)
{
    struct card_state *state = &card->state;
    const size_t at = 6 * (size_t)state->response_count;
    const size_t left = state->response.length - at;
    const unsigned type = at == 0 ? 0x00 : left > 6 ? 0x40 : 0x80;
    const uint8_t head[] = {0x80 | state->response_header, (uint8_t)(type | state->response_count)};

    send_frame(
        card,
        make_frame(state->response_id, head, 2, state->response.bytes + at, left > 6 ? 6 : left),
        now_us);
    state->repeat_us = now_us + SECOND_US;
}

static void respond(struct card *card, canid_t id, uint8_t header,
                    const struct card_message *response, int64_t now_us)
{
    struct card_state *state = &card->state;

    state->response.length = 0;
    if (response->length <= 7) {
        send_frame(card, make_frame(id, &header, 1, response->bytes, response->length), now_us);
        return;
    }
    state->response = *response;
    state->response_id = id;
    state->response_header = header;
    state->response_count = 0;
    state->repeated = false;
    send_response_fragment(card, now_us);
}

static void take_acknowledgement(struct card *card, uint8_t count, int64_t now_us)
{
    struct card_state *state = &card->state;

    if (state->response.length == 0 || count != state->response_count)
        return;
    state->repeated = false;
    if (6 * (size_t)++state->response_count < state->response.length)
        send_response_fragment(card, now_us);
    else
        state->response.length = 0;
}

/* Adds a fragment, which begins with its fragment byte. Returns false if it is out of order. */
static bool gather(struct card_message *message, uint8_t *last_count, const uint8_t *fragment,
                   size_t length)
{
    const bool follows =
        message->length > 0 && (fragment[0] & 0x3F) == *last_count + 1 && fragment[0] >= 0x40;

    if (!follows || message->length + length > sizeof message->bytes)
        message->length = 0;
    if (message->length == 0 && fragment[0] != 0)
        return false;
    memcpy(message->bytes + message->length, fragment + 1, length - 1);
    message->length += length - 1;
    *last_count = fragment[0] & 0x3F;
    return true;
}

static void receive_explicit(struct card *card, const struct can_frame *frame, canid_t response_id,
                             uint8_t requester, unsigned format, int64_t now_us)
{
    struct card_state *state = &card->state;
    struct card_message *request = &state->request;
    const uint8_t header = (frame->data[0] & 0x40) | requester;
    const uint8_t count = frame->data[1] & 0x3F;

    if (!(frame->data[0] & 0x80)) {
        request->length = frame->len - 1U;
        memcpy(request->bytes, frame->data + 1, request->length);
    } else if (frame->data[1] >= 0xC0) {
        take_acknowledgement(card, count, now_us);
        return;
    } else {
        const bool repeat = count > 0 && count == state->request_count;

        if (!repeat && !gather(request, &state->request_count, frame->data + 1, frame->len - 1U))
            return;
        send_frame(
            card,
            make_frame(response_id, (uint8_t[]){0x80 | header, 0xC0 | count}, 2, &(uint8_t){0}, 1),
            now_us);
        if (repeat || frame->data[1] < 0x80)
            return;
    }

    const struct card_message response = card_serve(card, request, format, requester, now_us);
    request->length = 0;
    respond(card, response_id, header, &response, now_us);
}

static void receive_ucmm(struct card *card, const struct can_frame *frame, int64_t now_us)
{
    const uint8_t requester = frame->can_id & 0x3F;
    struct card_message response = {{0xCC}, 1};

    if (frame->data[1] == 0x4B && frame->len == 4 && frame->data[3] >> 4 == 3) {
        card_open(card, CARD_UCMM, now_us);
        card->state.ucmm_request_id = 0x600U + 64 * (frame->data[3] & 0xFU) + requester;
        response =
            (struct card_message){{0xCB, (uint8_t)card->body_format, 0x03, UCMM_INSTANCE, 0}, 5};
    } else if (frame->data[1] == 0x4C && frame->data[2] == UCMM_INSTANCE) {
        card_close(card, CARD_UCMM);
    } else {
        response = (struct card_message){{0x94, 0x08, 0xFF}, 3};
    }
    respond(card, 0x740 + card->drive.address, (frame->data[0] & 0x40) | requester, &response,
            now_us);
}

static void answer_poll(struct card *card, int64_t now_us)
{
    const size_t size = card_input_size(card);
    struct can_frame frames[4];
    uint8_t bytes[2 * sizeof poll_inputs];
    size_t count = 0;

    for (size_t i = 0; i < sizeof poll_inputs; i++) {
        const uint16_t word = regulator_read(&card->regulator, poll_inputs[i]);

        bytes[2 * i] = (uint8_t)word;
        bytes[2 * i + 1] = (uint8_t)(word >> 8);
    }
    for (size_t at = 0; at < size; at += 7, count++) {
        const size_t type = at == 0 ? 0x00 : size - at > 7 ? 0x40 : 0x80;

        frames[count] = make_frame(0x3C0 + card->drive.address, &(uint8_t){(uint8_t)(type | count)},
                                   1, bytes + at, size - at > 7 ? 7 : size - at);
    }
    sim_send_frames(&card->drive, frames, count, now_us);
}

static void take_outputs(struct card *card, const uint8_t *bytes, size_t length)
{
    uint16_t *registers = card->regulator.card;

    for (size_t i = 0; i < length / 2; i++) {
        const size_t number = i < sizeof control_outputs ? control_outputs[i] : 36 + i;
        uint16_t word = (uint16_t)(bytes[2 * i] | bytes[2 * i + 1] << 8);

        if (i == 0 && !card->regulator.keypad.config_poll)
            word &= 0xBFFF;
        if (i < sizeof control_outputs && registers[number] != word) {
            card->drive.writes++;
            sim_report(&card->drive, i == 0 ? "register %zu = 0x%04X" : "register %zu = %d", number,
                       i == 0 ? word : (int16_t)word);
        }
        registers[number] = word;
    }
    regulator_set_network(&card->regulator, true);
}

static void receive_poll(struct card *card, const struct can_frame *frame, int64_t now_us)
{
    struct card_message *poll = &card->state.poll;

    if (card_output_size(card) <= 8) {
        poll->length = frame->len;
        memcpy(poll->bytes, frame->data, frame->len);
    } else if (frame->len == 0 || !gather(poll, &card->state.poll_count, frame->data, frame->len) ||
               frame->data[0] < 0x80) {
        return;
    }
    if (poll->length == card_output_size(card) && feed(card, CARD_POLL, now_us)) {
        take_outputs(card, poll->bytes, poll->length);
        answer_poll(card, now_us);
    }
    poll->length = 0;
}

static void receive_strobe(struct card *card, const struct can_frame *frame, int64_t now_us)
{
    const uint32_t mac = card->drive.address;
    const uint16_t status = regulator_read(&card->regulator, 0);

    card->regulator.strobe = frame->data[mac / 8] >> mac % 8 & 1;
    send_frame(card,
               make_frame(0x380 + mac, &(uint8_t){(uint8_t)status}, 1,
                          &(uint8_t){(uint8_t)(status >> 8)}, 1),
               now_us);
}

void card_receive(struct sim_drive *drive, const struct can_frame *frame, int64_t now_us)
{
    struct card *card = card_of(drive);
    const struct card_state *state = &card->state;
    const canid_t id = frame->can_id;
    const uint8_t header_mac = frame->data[0] & 0x3F;
    const bool for_us = frame->len >= 2 && header_mac == drive->address;

    card_advance(drive, now_us);
    if (state->checks_sent <= 2)
        return;
    if (id == group2(card, 5))
        receive_poll(card, frame, now_us);
    else if (id == 0x400U + 8 * state->master && frame->len == 8 && feed(card, CARD_STROBE, now_us))
        receive_strobe(card, frame, now_us);
    else if (id == group2(card, 4) && frame->len >= 2 && header_mac == state->master &&
             feed(card, CARD_EXPLICIT, now_us))
        receive_explicit(card, frame, group2(card, 3), header_mac, card->body_format, now_us);
    else if (id == group2(card, 6) && frame->len >= 2 && !card->has_ucmm &&
             (frame->data[1] == 0x4B || frame->data[1] == 0x4C))
        receive_explicit(card, frame, group2(card, 3), header_mac, 0, now_us);
    else if (id == group2(card, 7) && frame->data[0] < 0x80)
        send_check(card, 0x80, now_us);
    else if (id >= 0x780 && id < 0x7C0 && for_us && card->has_ucmm)
        receive_ucmm(card, frame, now_us);
    else if (id == state->ucmm_request_id && for_us && feed(card, CARD_UCMM, now_us))
        receive_explicit(card, frame, 0x6C0 + drive->address, id & 0x3F, card->body_format, now_us);
}

static void run_timers(struct card *card, int64_t now_us)
{
    struct card_state *state = &card->state;

    if (state->checks_sent <= 2 && now_us >= state->check_us) {
        if (++state->checks_sent <= 2)
            send_check(card, 0, now_us);
        state->check_us = now_us + SECOND_US;
    }
    if (state->response.length > 0 && now_us >= state->repeat_us) {
        if (state->repeated)
            state->response.length = 0;
        else
            send_response_fragment(card, now_us);
        state->repeated = true;
    }
    for (enum card_connection i = 0; i < CARD_CONNECTION_COUNT; i++) {
        struct card_link *link = &state->connections[i];

        if (link->state != CARD_ESTABLISHED || link->rate_ms == 0 ||
            now_us - link->fed_us < 4 * MS_US * link->rate_ms)
            continue;
        card_close(card, i);
        if (i == CARD_POLL || i == CARD_STROBE)
            link->state = CARD_TIMED_OUT;
    }
}

int64_t card_advance(struct sim_drive *drive, int64_t now_us)
{
    struct card *card = card_of(drive);

    for (; card->next_scan_us <= now_us; card->next_scan_us += REGULATOR_SCAN_US) {
        run_timers(card, card->next_scan_us);
        regulator_scan(&card->regulator, card->next_scan_us);
    }
    return card->next_scan_us;
}

void card_power_on(struct sim_drive *drive, int64_t now_us)
{
    struct card *card = card_of(drive);

    if (!card->regulator.drive)
        card->regulator = (struct regulator){.drive = drive, .keypad = {.source = SOURCE_NETWORK}};
    card->state = (struct card_state){.check_us = now_us};
    card->next_scan_us = now_us;
    regulator_power_on(&card->regulator, now_us);
}
