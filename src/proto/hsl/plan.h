/* Which registers each update carries: tables 2-1 and 2-2 of the manual, and its appendix K. */
#pragma once

#include "proto/hsl/registers.h"

struct hsl_plan {
    size_t ints;
    size_t bools;
    size_t fixed_ints;
    size_t fixed_bool_words;
    size_t multiplexed; /* Registers a message. */
    size_t int_blocks;
    size_t blocks; /* Messages a cycle; 1 when nothing is multiplexed. */
    int64_t period_us;
};

struct hsl_plan hsl_plan_to_drive(size_t ints, size_t bools, uint32_t ticks);

/* `scan_ms` is 10, 15 or 20. */
struct hsl_plan hsl_plan_from_drive(size_t ints, size_t bools, uint32_t scan_ms);

/* Everything in one message, as while the drive is off-line. */
struct hsl_plan hsl_plan_whole(size_t ints, size_t bools);

/* The places that one message carries, in their order. Returns how many. */
size_t hsl_plan_places(const struct hsl_plan *plan, size_t block, uint16_t places[HSL_PLACES]);

bool hsl_plan_is_fixed(const struct hsl_plan *plan, size_t place);
int64_t hsl_plan_cycle_us(const struct hsl_plan *plan);
