/* A client's read or write. SCADA and the control socket share this one path to the drives. */
#pragma once

#include <sys/queue.h>

#include "core/drop.h"

#define REQUEST_ITEMS_MAX 128

/* For each bus: this many reads, and this many writes besides stops. */
#define QUEUE_DEPTH_MAX 32

/* What a command can add to a client's own items. */
#define COMMAND_ITEMS_MAX (CONDITION_TERMS_MAX + 3 * SEQUENCE_STEPS_MAX)

enum result {
    RESULT_OK,
    RESULT_PENDING,
    RESULT_NOT_PERMITTED,
    RESULT_NO_SUCH_PARAM,
    RESULT_READ_ONLY,
    RESULT_BAD_VALUE,
    RESULT_REFUSED,
    RESULT_BUSY,
    RESULT_NO_ANSWER,
};

enum request_kind {
    REQUEST_READ,
    REQUEST_WRITE,
};

enum item_use {
    ITEM_WRITTEN,
    ITEM_SKIPPED,    /* It only repeats a start. */
    ITEM_READ_FIRST, /* To learn whether the drive is faulted. */
    ITEM_IF_FAULTED,
};

struct request_item {
    uint16_t index;
    enum item_use use;
    struct decimal value; /* For a write of the whole parameter. */
    struct optional_decimal old;
    bool skip_if_same;

    /* For a write of some bits: the register becomes (register & keep) | set. */
    bool masked;
    bool is_unsigned;
    uint16_t keep;
    uint16_t set;
    struct decimal scale;
};

/* What a write has besides its items. Whoever reuses a request zeroes it. */
struct write_order {
    bool has_command;
    enum command command;
    bool has_heartbeat;
    uint16_t heartbeat;
    bool is_fresh;       /* A command in itself, which needs no arming. */
    bool is_supervisors; /* The daemon's own stop or preset. */
    bool force;          /* Allows parameters that would cut the link. */
    enum result refusal; /* If it could not be decoded; with the request's `cause`. */
};

/* How far a write has come. */
struct write_state {
    size_t first_own; /* The client's items, among those of the commands. */
    size_t own_count;
    bool is_start;
    bool repeats_start;
    bool is_stop;
    bool repeats_stop;
    bool is_reset;
    bool clears_failsafe; /* Not a trip that comes while the reset waits. */
    bool is_vetted;
    bool found_faulted;
    bool in_flight;
    bool was_sent; /* Any of it. */
    uint64_t overtaken_by;
    bool shares_result; /* The newer setpoint was sent in its place. */
};

TAILQ_HEAD(request_queue, request);

/* Embedded in its client, so no request allocates. */
struct request {
    enum request_kind kind;
    struct drop *drop;
    size_t count;
    struct request_item items[REQUEST_ITEMS_MAX + COMMAND_ITEMS_MAX];
    struct write_order order;
    int64_t asked_us;
    int64_t deadline_us;
    const char *who;  /* The client's address or uid, for the interlock and the audit. */
    bool may_write;   /* The client's right; the drop's is checked besides. */
    bool cannot_wait; /* The client's own backlog is full. */
    bool skips_cache; /* A read takes no polled value from before it was asked for. */
    void (*done)(struct request *request, int64_t now_us);

    /* The outcome. After a good read, the values are in the drop's slots. */
    enum result result;
    struct error cause;

    struct request_queue *queue; /* NULL unless it is pending. */
    TAILQ_ENTRY(request) link;
    uint64_t ticket;
    size_t next;
    uint32_t attempts;
    struct write_state state;
};

/* Unless this returns RESULT_PENDING, the request is over and `done` is not called. */
enum result request_submit(struct request *request, int64_t now_us);

/* `done` will not be called. What is on the wire cannot be taken back, and a stop is still sent. */
void request_cancel(struct request *request, const char *why, int64_t now_us);

/* Sets the result and its cause, and returns the result. */
enum result request_fail(struct request *request, enum result result, const char *format, ...)
    PRINTF_LIKE(3);

/* Makes the item a write of the bits in `mask` alone. */
void request_item_set_bits(struct request_item *item, const struct param *param, uint16_t mask,
                           uint16_t bits);

/* Within the core. */

/* Ends the requests that are answered, overdue or hopeless. Returns the next deadline. */
int64_t requests_review(struct bus *bus, int64_t now_us);

/* Calls `done` for those that have ended. False if there were none. */
bool requests_tell(struct bus *bus, int64_t now_us);

/* The item whose value the request is waiting for, or NULL. */
const struct request_item *request_awaited_item(struct request *request, int64_t now_us);

/* Fails the request if the drive would not give the item's value. */
enum result request_check_slot(struct request *request, const struct request_item *item);

/* What a client must know of a write that failed: whether the drive may have acted on it. */
const char *request_fate(const struct request *request);

/* Moves a pending request, whose result is set, to the queue of those to be told. */
void request_finish(struct request *request);
