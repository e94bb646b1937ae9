/* A bare timerfd loop on an absolute schedule. At the end it prints when it woke, in nanoseconds.
 */
#include <inttypes.h>
#include <stdio.h>
#include <sys/timerfd.h>

#include "common.h"

#define WAKES_MAX 100000

int main(int count, char *arguments[])
{
    static int64_t wakes_ns[WAKES_MAX];
    size_t wake_count = 0;

    if (count != 3)
        errx(EXIT_FAILURE, "usage: ticker PERIOD_US DURATION_MS");

    const struct timespec period = {.tv_nsec = number_in(arguments[1]) * 1000L};
    const int64_t end_ns = now_ns() + number_in(arguments[2]) * MS_NS;
    const int timer = must(timerfd_create(CLOCK_MONOTONIC, 0), "timerfd_create");

    must(timerfd_settime(timer, 0, &(struct itimerspec){period, period}, NULL), "timerfd_settime");
    while (now_ns() < end_ns && wake_count < WAKES_MAX) {
        uint64_t expirations;

        must((int)read(timer, &expirations, sizeof expirations), "read");
        wakes_ns[wake_count++] = now_ns();
    }
    for (size_t i = 0; i < wake_count; i++)
        printf("%" PRId64 "\n", wakes_ns[i]);
    return EXIT_SUCCESS;
}
