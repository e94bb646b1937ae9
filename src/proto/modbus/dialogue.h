/*
 * One Modbus request and its reply, picked out from echo, noise, and late and foreign replies.
 *
 * A serial reply names its drive but not its address, so a late one can pass for the answer to a
 * later request. Such a reply is believed only after a witness: a read of another shape, which the
 * drive answers in order. If a rival to the reply comes first, neither is used.
 */
#pragma once

#include "proto/line.h"
#include "proto/modbus/framing.h"
#include "proto/owed.h"

enum dialogue_state {
    DIALOGUE_IDLE,
    DIALOGUE_TO_SEND,
    DIALOGUE_WAITING,
    DIALOGUE_ANSWERED,
    DIALOGUE_FAILED,
};

struct dialogue {
    struct line line;
    const struct framing *framing;
    struct frame_buffer buffer;
    struct owed *owed;   /* For each of the bus's drops. */
    int64_t *slowest_us; /* For each drop. */
    int64_t paced_us;    /* The last drive's min_interval_ms allows nothing before this. */

    enum dialogue_state state;
    const struct drop *drop; /* NULL for a stranger. */
    struct message request;
    uint32_t witnesses; /* How many have been called for this reply. */
    bool saw_other_reply;
    size_t stray_bytes;

    struct pdu reply;         /* When answered. */
    enum job_outcome outcome; /* When failed. */
    const char *cause;
};

int64_t dialogue_least_gap_us(const struct framing *framing, const struct serial_config *serial);

void dialogue_init(struct dialogue *dialogue, struct bus *bus, const struct framing *framing);
void dialogue_release(struct dialogue *dialogue);

int64_t dialogue_free_us(struct dialogue *dialogue, int64_t now_us);

/* The request is sent by dialogue_advance, once the line is free. */
void dialogue_begin(struct dialogue *dialogue, const struct drop *drop, struct pdu request);

/* With a station that is no drop's. It is asked only one thing, so its reply needs no witness. */
void dialogue_begin_with_stranger(struct dialogue *dialogue, uint8_t station, struct pdu request);

void dialogue_receive(struct dialogue *dialogue, uint8_t byte, int64_t now_us);
void dialogue_receive_damage(struct dialogue *dialogue, int64_t now_us);

/* Returns when to be called again, or NEVER once it is answered or has failed. */
int64_t dialogue_advance(struct dialogue *dialogue, int64_t now_us);
