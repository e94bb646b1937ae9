/* One Modbus request, from its frame to the words or exception that answer it. No sockets here. */
#pragma once

#include "core/plant.h"
#include "scada/map.h"

struct transaction {
    /* Set once, by the owner. */
    const struct plant *plant;
    const struct modbus_config *config;
    const char *client; /* Its address, without the port. */
    bool may_write;
    void (*done)(struct transaction *transaction, int64_t now_us);

    /* The answer. For a read of bits, `words` are those of map_words_of_bits. */
    struct query query;
    exception_code exception;
    uint16_t words[RANGE_WORDS_MAX];

    struct request request;
    struct field fields[RANGE_WORDS_MAX];
    size_t field_count;
};

/* When a frame came, and whether it found the client's backlog full. */
struct arrival {
    int64_t time_us;
    bool overflowed;
};

/* True if the answer is ready. Otherwise `done` follows, unless the request is cancelled. */
bool transaction_begin(struct transaction *transaction, const uint8_t *frame, size_t length,
                       struct arrival arrival, int64_t now_us);

void transaction_cancel(struct transaction *transaction, int64_t now_us);
