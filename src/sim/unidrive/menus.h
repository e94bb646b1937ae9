/* Which parameters a simulated Unidrive SP has. Each is known by menu * 100 + parameter. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define PR_END 9200

/* A run of parameters that are alike. Values are whole numbers, without the decimal point. */
struct pr_run {
    uint16_t first;
    uint16_t last;
    bool writable;
    int32_t min;
    int32_t max;
    uint8_t decimals;
    int32_t preset;
};

/* NULL if there is no such parameter. */
const struct pr_run *pr_describe(uint32_t pr);
