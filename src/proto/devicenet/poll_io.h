/* One slave's cyclic data: what each poll sends, what returns, and the writes that ride on it. */
#pragma once

#include "proto/devicenet/connection.h"

#define PENDING_WRITES_MAX 4

enum control_bit {
    CONTROL_RUN = 1 << 0,
    CONTROL_NOT_STOP = 1 << 1,
    CONTROL_TUNE_ENABLE = 1 << 14,
    CONTROL_TUNE_SYNC = 1 << 15,
};

struct pending_write {
    struct job job;
    enum {
        WRITE_WAITING,
        WRITE_READY_TO_STROBE,
        WRITE_SENT
    } progress;
    int64_t strobed_us;
};

struct poll_io {
    struct connection *connection;
    bool active;
    uint16_t outputs[OUTPUT_WORDS_MAX];
    uint16_t tuning_bits; /* The control word's top two, which are not the clients'. */

    /* When each bit of the control word may next change: NEVER until a reply confirms its level. */
    int64_t level_free_us[16];
    uint16_t levels_polled; /* The bits whose levels the awaited reply will confirm. */
    enum {
        STOP_NONE,
        STOP_UNSENT,
        STOP_UNCONFIRMED
    } stop;

    bool due;
    bool awaiting;
    bool cut_in; /* The last poll, a stop, did not wait for the reply to the one before. */
    int64_t polled_us;
    int64_t first_unanswered_us;
    int64_t answered_us;
    struct dn_assembly assembly;
    uint16_t status;
    uint32_t replies;

    bool strobe_bit;
    bool strobe_bit_sent;
    int64_t strobe_free_us; /* As level_free_us. */
    int64_t strobe_answered_us;

    struct pending_write writes[PENDING_WRITES_MAX];
    size_t write_count;

    /* Indexes into the drop's parameters, or SIZE_MAX. */
    size_t input_params[INPUT_WORDS_MAX];
    size_t output_params[OUTPUT_WORDS_MAX];
};

/* Outputs begin as: stopped, zero reference, and each register's `initial`. */
void poll_io_start(struct poll_io *io, struct connection *connection, int64_t now_us);

/* Fails the writes that are under way. */
void poll_io_end(struct poll_io *io, const char *cause, int64_t now_us);

/* Whether a write of this parameter goes by the poll or the strobe. */
bool poll_io_carries(const struct poll_io *io, const struct param *param);
void poll_io_write(struct poll_io *io, const struct job *job, int64_t now_us);

/* Lowers the stop bit and everything that starts, whatever is being held. */
void poll_io_stop(struct poll_io *io, int64_t now_us);

/* When the next poll may go. Only a stop goes before the last one is answered or given up. */
int64_t poll_io_ready_us(const struct poll_io *io);
void poll_io_send(struct poll_io *io, struct outbox *outbox, int64_t now_us);
void poll_io_receive(struct poll_io *io, const struct can_frame *frame, int64_t now_us);

/* When the slave will have timed the connection out, unless it answers. */
int64_t poll_io_deadline_us(const struct poll_io *io);

/* Whether the slave answers polls, but has answered no strobe for a connection's timeout. */
bool poll_io_has_lost_strobe(const struct poll_io *io);

/* Whether a start by strobe is on its way, but cannot be in the next one. */
bool poll_io_delays_strobe(const struct poll_io *io, int64_t now_us);

/* This slave's bit for a strobe that is about to go. */
bool poll_io_strobe(struct poll_io *io, bool may_start, int64_t now_us);
