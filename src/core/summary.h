/* A drop's state in the words common to all families, from its bindings and fresh values alone. */
#pragma once

#include "core/drop.h"

struct summary {
    bool valid; /* Covers the flags and the fault code, which are all zero otherwise. */
    bool flags[STATUS_FLAG_COUNT];
    uint16_t fault_code; /* Zero unless faulted. */
};

struct summary drop_summary(const struct drop *drop, int64_t now_us);

struct flag_reading {
    bool known; /* It is bound, and all that it rests on is fresh. */
    bool holds;
    int64_t sampled_us; /* Of the oldest value that it rests on. */
};

struct flag_reading drop_flag(const struct drop *drop, enum status_flag flag, int64_t now_us);

/* For STATUS_FAULTED or STATUS_WARNING. The code is 0 if unknown. `size` is 128 or more. */
uint16_t drop_flag_code(const struct drop *drop, enum status_flag flag, int64_t now_us);
void drop_explain_flag(const struct drop *drop, enum status_flag flag, char *text, size_t size,
                       int64_t now_us);

/* In per cent of full scale. Not given if it is unbound or stale. */
struct optional_decimal drop_percentage(const struct drop *drop, enum quantity_kind kind,
                                        int64_t now_us);
