#include "base/clock.h"

int64_t clock_now_us(void)
{
    struct timespec now;

    clock_gettime(PROJECT_CLOCK, &now);
    return now.tv_sec * SECOND_US + now.tv_nsec / 1000;
}
