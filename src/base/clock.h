/* Every time in the project is microseconds on one monotonic clock. */
#pragma once

#include <stdint.h>
#include <time.h>

/* Unlike CLOCK_MONOTONIC it counts a suspend, so values cannot wake up looking young. */
#define PROJECT_CLOCK CLOCK_BOOTTIME

#define NEVER     INT64_MAX
#define LONG_AGO  (INT64_MIN / 2) /* Halved, so that an age taken from it cannot overflow. */
#define MS_US     INT64_C(1000)
#define SECOND_US INT64_C(1000000)

int64_t clock_now_us(void);

static inline int64_t earlier(int64_t a_us, int64_t b_us)
{
    return a_us < b_us ? a_us : b_us;
}

static inline int64_t later(int64_t a_us, int64_t b_us)
{
    return a_us > b_us ? a_us : b_us;
}
