/* Frames that wait for room in the interface's transmit queue, which holds only ten or so. */
#pragma once

#include "core/master_api.h"
#include "proto/devicenet/codec.h"

/* Each slave has at most a request and an acknowledgement waiting. */
#define OUTBOX_FRAMES 256

/* Starts zeroed, but for `bus`. */
struct outbox {
    struct bus *bus;
    struct can_frame frames[OUTBOX_FRAMES];
    size_t first;
    size_t count;
    bool blocked;
    int64_t blocked_us; /* Since when. */
};

/* A frame that finds no room is lost, like one lost on the wire. */
void outbox_add(struct outbox *outbox, struct can_frame frame);

/* Sends up to `count` frames. False if the interface refused one. */
bool outbox_send(struct outbox *outbox, size_t count, int64_t now_us);

/* Whether the interface has taken nothing for so long that no node can be acknowledging. */
bool outbox_is_stuck(const struct outbox *outbox, int64_t now_us);
