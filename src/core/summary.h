/* A drop's state in the words common to all families, from its bindings and fresh values alone. */
#pragma once

#include "core/drop.h"

struct summary {
    bool valid; /* Covers the flags and the fault code, which are all zero otherwise. */
    bool flags[STATUS_FLAG_COUNT];
    uint16_t fault_code; /* Zero unless faulted. */
};

struct summary drop_summary(const struct drop *drop, int64_t now_us);

/* In per cent of full scale. Not given if it is unbound or stale. */
struct optional_decimal drop_percentage(const struct drop *drop, enum quantity_kind kind,
                                        int64_t now_us);
