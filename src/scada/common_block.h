/* The registers that are the same for every family, and the overview unit. Always from memory. */
#pragma once

#include "core/plant.h"
#include "scada/query.h"

enum common_address {
    COMMON_LINK = 9900,
    COMMON_SILENCE_MS,
    COMMON_STATUS,
    COMMON_REFERENCE,
    COMMON_SPEED,
    COMMON_CURRENT,
    COMMON_FAULT_CODE,
    COMMON_REPLY_COUNT,
    COMMON_COMMAND = 9910,
    COMMON_SETPOINT,
    COMMON_HEARTBEAT,
    COMMON_DROP_COUNTERS = 9920,
    COMMON_BUS_COUNTERS = 9940,
    COMMON_END = 9999,
};

bool common_block_overlaps(struct range range);

/* Fills those of `words`, which stand for `range`, that lie in the block. */
void common_block_read(const struct drop *drop, struct range range, enum word_order order,
                       int64_t now_us, uint16_t *words);

/* Fails if the range covers no drop. */
bool overview_read(const struct plant *plant, struct range range, int64_t now_us, uint16_t *words);

/* Copies `count` words from `address` on into `words`, as far as they lie in `range`. */
void range_copy_in(struct range range, uint16_t *words, uint32_t address, const uint16_t *source,
                   size_t count);
