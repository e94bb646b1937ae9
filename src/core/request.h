/* A client's read or write. SCADA and the control socket share this one path to the drives. */
#pragma once

#include <sys/queue.h>

#include "core/drop.h"

#define REQUEST_ITEMS_MAX 128
#define QUEUE_DEPTH_MAX   32 /* For each bus: this many reads, and this many writes. */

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

struct request_item {
    uint16_t index;
    struct decimal value; /* For a write of the whole parameter. */

    /* For a write of some bits: the register becomes (register & keep) | set. */
    bool masked;
    bool is_unsigned;
    uint16_t keep;
    uint16_t set;
    struct decimal scale;
};

TAILQ_HEAD(request_queue, request);

/* Embedded in its client, so no request allocates. */
struct request {
    enum request_kind kind;
    struct drop *drop;
    size_t count;
    struct request_item items[REQUEST_ITEMS_MAX];
    int64_t asked_us;
    int64_t deadline_us;
    bool may_write;   /* The client's right; the drop's is checked besides. */
    bool force;       /* Allows parameters that would cut the link. */
    bool cannot_wait; /* The client's own backlog is full. */
    void (*done)(struct request *request, int64_t now_us);

    /* The outcome. After a good read, the values are in the drop's slots. */
    enum result result;
    struct error cause;

    struct request_queue *queue; /* NULL unless it is pending. */
    TAILQ_ENTRY(request) link;
    uint64_t ticket;
    size_t next;
    uint32_t attempts;
};

/* Unless this returns RESULT_PENDING, the request is over and `done` is not called. */
enum result request_submit(struct request *request, int64_t now_us);

/* `done` will not be called. What is on the wire already cannot be taken back. */
void request_cancel(struct request *request);

/* The first check of every write, for those who must make it before they can build the items. */
enum result request_check_permission(struct request *request);

/* Sets the result and its cause, and returns the result. */
enum result request_fail(struct request *request, enum result result, const char *format, ...)
    PRINTF_LIKE(3);

/* Within the core. */

/* Ends the bus's requests that are answered, overdue or hopeless. Returns the next deadline. */
int64_t requests_review(struct bus *bus, int64_t now_us);

/* The item whose value the request is waiting for, or NULL. */
const struct request_item *request_awaited_item(struct request *request, int64_t now_us);

/* Once nothing is awaited: turns every masked item into a whole value, and checks it. */
enum result request_resolve_masks(struct request *request);

/* Moves a pending request, whose result is set, to the queue of those to be told. */
void request_finish(struct request *request);
