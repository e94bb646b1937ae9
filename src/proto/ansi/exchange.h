/* One ANSI request and its answer, picked out from echo, noise and other drives' late replies. */
#pragma once

#include "proto/ansi/codec.h"
#include "proto/line.h"
#include "proto/owed.h"

enum answer {
    ANSWER_PENDING,
    ANSWER_DATA,
    ANSWER_EOT,
    ANSWER_ACK,
    ANSWER_NAK,
    ANSWER_FAILED,
};

struct exchange {
    struct line line;
    struct ansi_decoder decoder;
    struct owed owed;

    uint32_t awaited_tag;
    enum answer answer;
    enum answer previous;
    char data[ANSI_DATA_MAX + ANSI_NAME_MAX + 1];
    bool doubtful; /* A late or repeated reply to an earlier request would have looked the same. */

    bool contradicted; /* An EOT, ACK or NAK that says otherwise has followed the answer. */

    /* What has come, since exchange_forget_strays, that no answer accounts for. */
    size_t stray_bytes;
    bool stray_frame;
    bool stray_nak;

    /* An EOT or a bad frame is the answer only if nothing better follows it. */
    enum answer tentative;
    size_t frame_bytes;
    int64_t frame_began_us;
};

void exchange_init(struct exchange *exchange, struct bus *bus, const struct ansi_framing *framing,
                   int64_t least_gap_us);

/* `awaited` is the parameter that is being read, or NULL for a write. */
void exchange_begin(struct exchange *exchange, const struct ansi_frame *request,
                    const struct ansi_name *awaited, int64_t now_us);

void exchange_receive(struct exchange *exchange, uint8_t byte, int64_t now_us);
void exchange_receive_damage(struct exchange *exchange, int64_t now_us);

/* Settles `answer` if its time is up. Returns when to look again while it is pending. */
int64_t exchange_advance(struct exchange *exchange, int64_t now_us);

void exchange_forget_strays(struct exchange *exchange);

/* Whether enough strays have come for another reply, however mangled, to be among them. */
bool exchange_had_rival(const struct exchange *exchange);
