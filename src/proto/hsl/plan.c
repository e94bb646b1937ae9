#include "proto/hsl/plan.h"

#include "base/clock.h"

#define MULTIPLEXED_MAX 31
#define TICKS_A_ROW     11

struct capacity {
    uint8_t fixed_ints;
    uint8_t fixed_bool_words;
    uint8_t registers;
};

/* From 11 ticks on. */
static const struct capacity to_drive[] = {
    {2, 1, 4},    {6, 2, 10},   {9, 3, 17},   {18, 3, 28},  {18, 3, 38},   {18, 3, 46},
    {21, 3, 55},  {29, 4, 64},  {37, 4, 72},  {45, 5, 81},  {54, 5, 90},   {63, 6, 100},
    {71, 6, 108}, {79, 7, 117}, {87, 7, 125}, {95, 8, 134}, {104, 8, 143}, {111, 10, 152},
};

/* For 10, 15 and 20 ms. */
static const struct capacity from_drive[] = {{2, 2, 5}, {7, 2, 13}, {16, 3, 23}};

static size_t lesser(size_t a, size_t b)
{
    return a < b ? a : b;
}

static size_t blocks_for(const struct hsl_plan *plan, size_t registers)
{
    return (registers + plan->multiplexed - 1) / plan->multiplexed;
}

static struct hsl_plan make_plan(size_t ints, size_t bools, struct capacity capacity,
                                 int64_t period_us)
{
    struct hsl_plan plan = {
        .ints = ints,
        .bools = bools,
        .fixed_ints = lesser(ints, capacity.fixed_ints),
        .fixed_bool_words = lesser(hsl_packed_words(bools), capacity.fixed_bool_words),
        .period_us = period_us,
    };

    plan.multiplexed =
        lesser(MULTIPLEXED_MAX, capacity.registers - plan.fixed_ints - plan.fixed_bool_words);
    plan.int_blocks = blocks_for(&plan, ints - plan.fixed_ints);
    plan.blocks =
        plan.int_blocks + blocks_for(&plan, hsl_packed_words(bools) - plan.fixed_bool_words);
    plan.blocks += plan.blocks == 0;
    return plan;
}

struct hsl_plan hsl_plan_to_drive(size_t ints, size_t bools, uint32_t ticks)
{
    return make_plan(ints, bools, to_drive[ticks / TICKS_A_ROW - 1], ticks * HSL_TICK_US);
}

struct hsl_plan hsl_plan_from_drive(size_t ints, size_t bools, uint32_t scan_ms)
{
    return make_plan(ints, bools, from_drive[scan_ms / 5 - 2], scan_ms * MS_US);
}

struct hsl_plan hsl_plan_whole(size_t ints, size_t bools)
{
    return (struct hsl_plan){ints, bools, ints, hsl_packed_words(bools), .blocks = 1};
}

static size_t append(uint16_t *places, size_t count, size_t first, size_t end)
{
    for (size_t place = first; place < end; place++)
        places[count++] = (uint16_t)place;
    return count;
}

size_t hsl_plan_places(const struct hsl_plan *plan, size_t block, uint16_t places[HSL_PLACES])
{
    const size_t bools_from = HSL_FIRST_BOOL_PLACE + plan->fixed_bool_words;
    const bool has_ints = block < plan->int_blocks;
    const size_t first = has_ints ? plan->fixed_ints + block * plan->multiplexed
                                  : bools_from + (block - plan->int_blocks) * plan->multiplexed;
    const size_t end = has_ints ? plan->ints : HSL_FIRST_BOOL_PLACE + hsl_packed_words(plan->bools);
    size_t count = append(places, 0, 0, plan->fixed_ints);

    count = append(places, count, HSL_FIRST_BOOL_PLACE, bools_from);
    return append(places, count, first, lesser(first + plan->multiplexed, end));
}

bool hsl_plan_is_fixed(const struct hsl_plan *plan, size_t place)
{
    return place < HSL_FIRST_BOOL_PLACE ? place < plan->fixed_ints
                                        : place - HSL_FIRST_BOOL_PLACE < plan->fixed_bool_words;
}

int64_t hsl_plan_cycle_us(const struct hsl_plan *plan)
{
    return (int64_t)plan->blocks * plan->period_us;
}
