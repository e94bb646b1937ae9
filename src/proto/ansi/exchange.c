#include "proto/ansi/exchange.h"

#include <string.h>

#include "base/clock.h"

#define WRITE_TAG 0

/* The shortest reply, less its STX. Drivers that glitch as they turn round leave fewer. */
#define RIVAL_BYTES_MIN 5

static uint32_t tag_of(struct ansi_name name)
{
    uint32_t tag;

    memcpy(&tag, name.text, sizeof tag);
    return tag;
}

void exchange_init(struct exchange *exchange, struct bus *bus, const struct ansi_framing *framing,
                   int64_t least_gap_us)
{
    *exchange = (struct exchange){.decoder.framing = framing, .answer = ANSWER_FAILED};
    line_init(&exchange->line, bus, least_gap_us);
}

static void abandon_frame(struct exchange *exchange)
{
    exchange->stray_bytes += exchange->frame_bytes;
    exchange->frame_bytes = 0;
    exchange->decoder.state = ANSI_OUTSIDE;
}

void exchange_begin(struct exchange *exchange, const struct ansi_frame *request,
                    const struct ansi_name *awaited, int64_t now_us)
{
    abandon_frame(exchange);
    exchange->awaited_tag = awaited ? tag_of(*awaited) : WRITE_TAG;
    exchange->previous = exchange->answer;
    exchange->answer = ANSWER_PENDING;
    exchange->tentative = ANSWER_PENDING;
    exchange->contradicted = false;
    exchange->doubtful = owed_has(&exchange->owed, exchange->awaited_tag, now_us);
    line_send(&exchange->line, request->bytes, request->length, now_us);
}

/* The kind of answer that a token would be, if it is one that the request awaits. */
static enum answer match(const struct exchange *exchange, enum ansi_token token)
{
    if (exchange->awaited_tag == WRITE_TAG) {
        if (token == ANSI_TOKEN_ACK)
            return ANSWER_ACK;
        return token == ANSI_TOKEN_NAK ? ANSWER_NAK : ANSWER_PENDING;
    }
    if (token == ANSI_TOKEN_DATA &&
        tag_of(ansi_decoded_name(&exchange->decoder)) == exchange->awaited_tag)
        return ANSWER_DATA;
    return ANSWER_PENDING;
}

/* The last answer again, and begun before any drive can have heard all of this request. */
static bool looks_repeated(const struct exchange *exchange, enum answer answer)
{
    return answer == exchange->previous &&
           exchange->frame_began_us < exchange->line.request_end_us &&
           (answer != ANSWER_DATA ||
            strcmp(ansi_decoded_data(&exchange->decoder), exchange->data) == 0);
}

static void take_answer(struct exchange *exchange, enum answer answer)
{
    exchange->doubtful |= looks_repeated(exchange, answer);
    exchange->answer = answer;
    exchange->frame_bytes = 0;
    if (answer == ANSWER_DATA) {
        const char *data = ansi_decoded_data(&exchange->decoder);

        memcpy(exchange->data, data, strlen(data) + 1);
    }
}

static bool contradicts(const struct exchange *exchange, enum ansi_token token)
{
    return (exchange->answer == ANSWER_DATA && token == ANSI_TOKEN_EOT) ||
           (exchange->answer == ANSWER_ACK && token == ANSI_TOKEN_NAK) ||
           (exchange->answer == ANSWER_NAK && token == ANSI_TOKEN_ACK);
}

static void pass_over(struct exchange *exchange, enum ansi_token token, int64_t now_us)
{
    exchange->stray_nak |= token == ANSI_TOKEN_NAK;
    exchange->contradicted |= contradicts(exchange, token);
    if (token == ANSI_TOKEN_DATA) {
        exchange->stray_frame = true;
        owed_settle(&exchange->owed, tag_of(ansi_decoded_name(&exchange->decoder)), now_us);
    }
    abandon_frame(exchange);
}

static enum answer tentative_answer(const struct exchange *exchange, enum ansi_token token)
{
    if (exchange->awaited_tag == WRITE_TAG)
        return ANSWER_PENDING;
    if (token == ANSI_TOKEN_EOT)
        return ANSWER_EOT;
    return token == ANSI_TOKEN_BAD_FRAME ? ANSWER_FAILED : ANSWER_PENDING;
}

void exchange_receive(struct exchange *exchange, uint8_t byte, int64_t now_us)
{
    struct line *line = &exchange->line;
    const enum line_byte kind = line_receive(line, byte, now_us);

    if (kind == LINE_BYTE_ECHO)
        return;
    if ((byte & 0x7F) == ANSI_STX && exchange->decoder.state == ANSI_IN_TEXT)
        abandon_frame(exchange);
    if (exchange->frame_bytes == 0 || exchange->decoder.state == ANSI_OUTSIDE)
        exchange->frame_began_us = now_us;
    exchange->frame_bytes++;

    const enum ansi_token token = ansi_decode(&exchange->decoder, byte);
    const bool eligible = exchange->answer == ANSWER_PENDING && kind == LINE_BYTE_DATA;
    if (eligible && match(exchange, token) != ANSWER_PENDING) {
        take_answer(exchange, match(exchange, token));
    } else if (token != ANSI_TOKEN_NONE) {
        pass_over(exchange, token, now_us);
    }
    exchange->tentative = eligible ? tentative_answer(exchange, token) : ANSWER_PENDING;

    /* An echoed EOT looks like a refusal, so the line is not trusted until `echo` is set. */
    if (eligible && line->unexpected_echo && exchange->answer != ANSWER_PENDING)
        exchange->answer = ANSWER_FAILED;
    if (!eligible && exchange->answer != ANSWER_PENDING)
        line_keep_quiet(line, token == ANSI_TOKEN_NONE ? line->settle_us : 2 * line->character_us,
                        now_us);
}

void exchange_receive_damage(struct exchange *exchange, int64_t now_us)
{
    line_receive_damage(&exchange->line, now_us);
    exchange->frame_bytes++;
    abandon_frame(exchange);
    exchange->tentative = ANSWER_PENDING;
}

int64_t exchange_advance(struct exchange *exchange, int64_t now_us)
{
    struct line *line = &exchange->line;
    const int64_t characters = exchange->frame_bytes > 0 ? (int64_t)ANSI_FRAME_MAX : 1;
    const int64_t timeout_us =
        line->request_end_us + line->timeout_us + characters * line->character_us;
    const int64_t settled_us =
        exchange->tentative == ANSWER_PENDING ? NEVER : line->received_us + line->settle_us;

    if (exchange->answer != ANSWER_PENDING)
        return NEVER;
    if (now_us < earlier(settled_us, timeout_us))
        return earlier(settled_us, timeout_us);
    if (exchange->tentative == ANSWER_EOT) {
        exchange->answer = ANSWER_EOT;
        return NEVER;
    }

    /* Even after a bad frame: it may have been another drive's, with ours still to come. */
    owed_add(&exchange->owed, exchange->awaited_tag, line->timeout_us, now_us);
    exchange->answer = ANSWER_FAILED;
    if (now_us < settled_us)
        line_keep_quiet(line, line->settle_us, now_us);
    return NEVER;
}

void exchange_forget_strays(struct exchange *exchange)
{
    exchange->stray_bytes = 0;
    exchange->stray_frame = false;
    exchange->stray_nak = false;
}

bool exchange_had_rival(const struct exchange *exchange)
{
    return exchange->stray_bytes + exchange->frame_bytes >= RIVAL_BYTES_MIN;
}
