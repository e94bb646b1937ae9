/* One bus of any protocol, for tests that must hold on all of them. */
#pragma once

#include "suites.h"

#define BENCH_COUNT  7
#define BENCH_GAUGES 2

extern const struct bench {
    const char *protocol;
    const char *bus_settings;
    const char *drop_settings;
    const char *gauges[BENCH_GAUGES]; /* Set at the drive, from 0 to 255, and changed by nothing. */
    const char *setpoint;
    bool is_point_to_point;
} benches[BENCH_COUNT];

extern const char *const bench_drops[4];

/* Starts `count` writable drops, or one if that is all the bus takes. Returns how many. */
size_t bench_start(const struct bench *bench, size_t count, const char *drop_settings);

/* Runs until every drop's status is valid. */
void bench_await_valid(void);

/* A test that runs once on each bench. */
#define ON_BENCH(name, suffix, index)                                                              \
    TEST(name##_over_##suffix)                                                                     \
    {                                                                                              \
        name(&benches[index]);                                                                     \
    }

#define ON_EVERY_SHARED_BUS(name)                                                                  \
    static void name(const struct bench *bench);                                                   \
    ON_BENCH(name, ansi, 0)                                                                        \
    ON_BENCH(name, ct_ansi, 1)                                                                     \
    ON_BENCH(name, rtu, 2)                                                                         \
    ON_BENCH(name, ascii, 3)                                                                       \
    ON_BENCH(name, tcp, 4)                                                                         \
    ON_BENCH(name, devicenet, 5)                                                                   \
    static void name(const struct bench *bench)

#define ON_EVERY_BUS(name)                                                                         \
    static void name(const struct bench *bench);                                                   \
    ON_BENCH(name, hsl, 6)                                                                         \
    ON_EVERY_SHARED_BUS(name)
