#include "proto/modbus/dialogue.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "proto/modbus/place.h"

#define RTU_SILENCE_MIN_US 1750  /* The standard's figure above 19200 baud. */
#define TURN_ROUND_US      MS_US /* For the drive to let go of a two-wire line. */

#define WITNESS_SIZES 4

/* The shortest reply. Drivers that glitch as they turn round leave fewer. */
#define RIVAL_BYTES_MIN 5

int64_t dialogue_least_gap_us(const struct framing *framing, const struct serial_config *serial)
{
    if (framing->needs_silence)
        return later(RTU_SILENCE_MIN_US, 7 * serial_character_us(serial->format, serial->baud) / 2);
    return framing->has_transactions ? 0 : TURN_ROUND_US;
}

void dialogue_init(struct dialogue *dialogue, struct bus *bus, const struct framing *framing)
{
    *dialogue = (struct dialogue){
        .framing = framing,
        .owed = must_alloc(bus->drop_count, sizeof *dialogue->owed),
        .slowest_us = must_alloc(bus->drop_count, sizeof *dialogue->slowest_us),
        .paced_us = LONG_AGO,
    };
    line_init(&dialogue->line, bus, dialogue_least_gap_us(framing, &bus->config->serial));
}

void dialogue_release(struct dialogue *dialogue)
{
    free(dialogue->owed);
    free(dialogue->slowest_us);
}

int64_t dialogue_free_us(struct dialogue *dialogue, int64_t now_us)
{
    return later(line_free_us(&dialogue->line, now_us), dialogue->paced_us);
}

void dialogue_begin_with_stranger(struct dialogue *dialogue, uint8_t station, struct pdu request)
{
    dialogue->state = DIALOGUE_TO_SEND;
    dialogue->drop = NULL;
    dialogue->request.station = station;
    dialogue->request.pdu = request;
    dialogue->witnesses = 0;
}

void dialogue_begin(struct dialogue *dialogue, const struct drop *drop, struct pdu request)
{
    dialogue_begin_with_stranger(dialogue, (uint8_t)drop->config->address, request);
    dialogue->drop = drop;
}

static struct owed *owed_by(const struct dialogue *dialogue, const struct drop *drop)
{
    return &dialogue->owed[drop - drop->bus->drops];
}

static void send_request(struct dialogue *dialogue, int64_t now_us)
{
    const struct drop *pacer = dialogue->drop ? dialogue->drop : dialogue->line.bus->drops;
    uint8_t frame[FRAME_MAX];

    if (dialogue->witnesses == 0) {
        dialogue->buffer.length = 0;
        dialogue->stray_bytes = 0;
        dialogue->saw_other_reply = false;
    }
    if (dialogue->framing->has_transactions)
        dialogue->request.transaction++;
    dialogue->state = DIALOGUE_WAITING;
    dialogue->paced_us = now_us + drop_options(pacer->config)->min_interval_ms * MS_US;
    line_send(&dialogue->line, frame, dialogue->framing->encode(&dialogue->request, frame), now_us);
}

static void fail(struct dialogue *dialogue, enum job_outcome outcome, const char *cause)
{
    dialogue->state = DIALOGUE_FAILED;
    dialogue->outcome = outcome;
    dialogue->cause = cause;
}

static void fail_as_the_line_explains(struct dialogue *dialogue)
{
    dialogue->state = DIALOGUE_FAILED;
    dialogue->outcome =
        line_explain_failure(&dialogue->line, dialogue->saw_other_reply, &dialogue->cause);
}

/* A read at the parameter that probes use, lengthened by `steps`. */
static struct pdu make_witness(const struct drop_config *drop, uint32_t steps)
{
    const size_t index = param_table_seek(&drop->params, drop->vital.items[0]);
    const struct place place = place_of(drop, drop->params.items[index]);
    const uint32_t step = pdu_reads_bits(place.read_function) ? 8 : place.width;

    return pdu_request(place.read_function, (uint16_t)place.address,
                       (uint16_t)(place.width + steps * step));
}

/* Its reply must differ from the doubted request's, and if it can, from all that are owed. */
static struct pdu choose_witness(const struct dialogue *dialogue, int64_t now_us)
{
    struct pdu chosen = {0};

    for (uint32_t steps = 0; steps < WITNESS_SIZES; steps++) {
        const struct pdu witness = make_witness(dialogue->drop->config, steps);
        const uint32_t shape = pdu_expected_shape(&witness);

        if (shape == pdu_expected_shape(&dialogue->request.pdu))
            continue;
        if (!owed_has(owed_by(dialogue, dialogue->drop), shape, now_us))
            return witness;
        if (chosen.length == 0)
            chosen = witness;
    }
    return chosen;
}

static void call_witness(struct dialogue *dialogue, struct pdu witness)
{
    dialogue->request.pdu = witness;
    dialogue->witnesses++;
    dialogue->state = DIALOGUE_TO_SEND;
}

/* An exception proves nothing, since it may be the rival. So a read that must work follows it. */
static void hear_witness(struct dialogue *dialogue, const struct pdu *reply)
{
    if (dialogue->stray_bytes >= RIVAL_BYTES_MIN ||
        (pdu_is_exception(reply) && dialogue->witnesses > 1))
        fail(dialogue, JOB_GARBLED, "replies overlap; is timeout_ms too short?");
    else if (pdu_is_exception(reply))
        call_witness(dialogue, make_witness(dialogue->drop->config, 0));
    else
        dialogue->state = DIALOGUE_ANSWERED;
}

static bool answers_request(const struct dialogue *dialogue, const struct message *reply)
{
    const struct message *request = &dialogue->request;
    const uint32_t shape = pdu_shape(&reply->pdu);

    return reply->station == request->station && reply->transaction == request->transaction &&
           (shape == pdu_expected_shape(&request->pdu) ||
            shape == pdu_exception_shape(&request->pdu));
}

/* A witness sent too soon would talk over the drive's own reply, or make it drop that. */
static void weigh_reply(struct dialogue *dialogue, int64_t now_us)
{
    const struct drop *drop = dialogue->drop;
    int64_t *slowest_us = &dialogue->slowest_us[drop - drop->bus->drops];

    if (owed_has(owed_by(dialogue, drop), pdu_shape(&dialogue->reply), now_us)) {
        dialogue->paced_us =
            later(dialogue->paced_us, line_overdue_us(&dialogue->line, *slowest_us));
        call_witness(dialogue, choose_witness(dialogue, now_us));
    } else {
        line_time_reply(&dialogue->line, slowest_us);
        dialogue->state = DIALOGUE_ANSWERED;
    }
}

static void take_reply(struct dialogue *dialogue, const struct pdu *reply, int64_t now_us)
{
    const struct pdu *request = &dialogue->request.pdu;
    const bool repeats_request = reply->length == request->length &&
                                 memcmp(reply->bytes, request->bytes, reply->length) == 0;

    /* A single write is confirmed by its own bytes, so only a read can show up an echo. */
    if (dialogue->line.unexpected_echo && !repeats_request) {
        fail_as_the_line_explains(dialogue);
    } else if (dialogue->witnesses > 0) {
        hear_witness(dialogue, reply);
    } else {
        dialogue->reply = *reply;
        if (dialogue->drop)
            weigh_reply(dialogue, now_us);
        else
            dialogue->state = DIALOGUE_ANSWERED;
    }
}

static void pass_over(struct dialogue *dialogue, const struct message *reply, int64_t now_us)
{
    const struct bus *bus = dialogue->line.bus;

    dialogue->saw_other_reply = true;
    for (const struct drop *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++) {
        if (drop->config->address == reply->station)
            owed_settle(owed_by(dialogue, drop), pdu_shape(&reply->pdu), now_us);
    }
}

void dialogue_receive(struct dialogue *dialogue, uint8_t byte, int64_t now_us)
{
    const struct framing *framing = dialogue->framing;
    struct line *line = &dialogue->line;
    const enum line_byte kind = line_receive(line, byte, now_us);
    const bool eligible = dialogue->state == DIALOGUE_WAITING && kind == LINE_BYTE_DATA;
    struct message reply;

    if (kind == LINE_BYTE_ECHO)
        return;
    dialogue->stray_bytes++;

    const bool complete = framing->decode(&dialogue->buffer, byte, &dialogue->request, &reply);
    if (complete && eligible && answers_request(dialogue, &reply)) {
        const size_t own = framing_characters(framing, reply.pdu.length);

        dialogue->stray_bytes -= own < dialogue->stray_bytes ? own : dialogue->stray_bytes;
        take_reply(dialogue, &reply.pdu, now_us);
        return;
    }
    if (complete)
        pass_over(dialogue, &reply, now_us);
    if (dialogue->state != DIALOGUE_WAITING && !framing->has_transactions)
        line_keep_quiet(line, line->settle_us, now_us);
}

void dialogue_receive_damage(struct dialogue *dialogue, int64_t now_us)
{
    line_receive_damage(&dialogue->line, now_us);
    dialogue->stray_bytes++;
    dialogue->buffer.length = 0;
}

/* A reply that has begun in time is given as long as its characters take. */
static int64_t deadline_us(const struct dialogue *dialogue)
{
    const struct line *line = &dialogue->line;
    const int64_t begun_us = line->request_end_us + line->timeout_us + line->character_us;
    const int64_t ended_us =
        begun_us + (int64_t)framing_characters(dialogue->framing, PDU_MAX) * line->character_us;

    if (dialogue->buffer.length == 0)
        return begun_us;
    return later(begun_us, earlier(ended_us, line->received_us + line->settle_us));
}

static void time_out(struct dialogue *dialogue, int64_t now_us)
{
    struct line *line = &dialogue->line;

    fail_as_the_line_explains(dialogue);
    if (dialogue->framing->has_transactions)
        return;
    line_keep_quiet(line, line->settle_us, now_us);
    if (!dialogue->drop)
        return;

    struct owed *owed = owed_by(dialogue, dialogue->drop);
    owed_add(owed, pdu_expected_shape(&dialogue->request.pdu), line->timeout_us, now_us);
    owed_add(owed, pdu_exception_shape(&dialogue->request.pdu), line->timeout_us, now_us);
}

int64_t dialogue_advance(struct dialogue *dialogue, int64_t now_us)
{
    if (dialogue->state == DIALOGUE_TO_SEND) {
        if (now_us < dialogue_free_us(dialogue, now_us))
            return dialogue_free_us(dialogue, now_us);
        send_request(dialogue, now_us);
    }
    if (dialogue->state != DIALOGUE_WAITING)
        return NEVER;
    if (now_us < deadline_us(dialogue))
        return deadline_us(dialogue);
    time_out(dialogue, now_us);
    return NEVER;
}
