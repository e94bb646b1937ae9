/* What every request/reply master on a serial line needs: wire time, gaps, quiet, and echo. */
#pragma once

#include "core/master_api.h"

#define LINE_REQUEST_MAX 520

struct line {
    struct bus *bus;
    int64_t character_us;
    int64_t settle_us; /* Silence this long means that the sender has finished. */
    int64_t timeout_us;
    int64_t gap_us;

    uint8_t request[LINE_REQUEST_MAX];
    size_t request_length;
    int64_t request_end_us; /* When its last character will have left. */
    size_t echoed;          /* How much of it has come back. */
    size_t other_bytes;     /* All else that has come since. */
    bool damaged;
    bool unexpected_echo; /* All of it has come back, and the bus is not set to expect that. */

    int64_t received_us;
    int64_t quiet_us;    /* Nothing is sent before this, */
    int64_t patience_us; /* unless the noise goes on until this. */
};

enum line_byte {
    LINE_BYTE_ECHO,
    LINE_BYTE_EARLY, /* It came before the echo, so it cannot be part of the reply. */
    LINE_BYTE_DATA,
};

/* `least_gap_us` is the protocol's own; the bus's gap_ms can only lengthen it. */
void line_init(struct line *line, struct bus *bus, int64_t least_gap_us);

/* A port that takes nothing fails, which ends the master; so there is no result to handle. */
void line_send(struct line *line, const uint8_t *request, size_t length, int64_t now_us);

enum line_byte line_receive(struct line *line, uint8_t byte, int64_t now_us);
void line_receive_damage(struct line *line, int64_t now_us);

/* Asks for this much silence before the next request. */
void line_keep_quiet(struct line *line, int64_t quiet_us, int64_t now_us);

/* Ask only between exchanges. Endless noise delays the answer first given by one timeout. */
int64_t line_free_us(struct line *line, int64_t now_us);

/* Keeps in `slowest_us`, which starts at 0, how long a drive has lately taken to begin a reply. */
void line_time_reply(const struct line *line, int64_t *slowest_us);

/* When the last request's reply is overdue from a drive that slow; for 0, when it times out. */
int64_t line_overdue_us(const struct line *line, int64_t slowest_us);

/* Why the last request got no good reply, as far as the line can tell. */
enum job_outcome line_explain_failure(const struct line *line, bool saw_other_reply,
                                      const char **cause);
