/* The frames that a client has sent and that are still to be served, each with its arrival time. */
#pragma once

#include "scada/transaction.h"

#define BACKLOG_BYTES  4096
#define BACKLOG_FRAMES 32 /* Those beyond get exception 06, unless memory can answer them. */

/* Starts zeroed. */
struct backlog {
    uint8_t bytes[BACKLOG_BYTES];
    size_t start;
    size_t end;
    size_t stamped_bytes;
    int64_t stamps_us[BACKLOG_FRAMES];
    size_t first_stamp;
    size_t stamp_count;
    bool overflowed;
    bool socket_drained;
};

/* Where to receive into. Follow with backlog_received. */
uint8_t *backlog_space(struct backlog *backlog, size_t *room);
void backlog_received(struct backlog *backlog, size_t length);
bool backlog_is_full(const struct backlog *backlog);

/* Takes the next frame, which is valid until backlog_space. Returns as query_frame_length does. */
size_t backlog_take(struct backlog *backlog, const uint8_t **frame, struct arrival *arrival,
                    int64_t now_us);

/* Notes the time on frames that must wait, so that waiting here counts against their deadline. */
void backlog_stamp(struct backlog *backlog, int64_t now_us);
