/* Declares tests. Each registers itself, so that none can be written and then left unrun. */
#pragma once

#include <check.h>

#include "rig.h"

void test_register(const char *file, const TTest *test);

/* One file's tests can be run alone: CK_RUN_CASE=scheduler build/plain/tests/unit/run */
#define TEST(name)                                                                                 \
    static const TTest *name;                                                                      \
    __attribute__((constructor)) static void name##_register(void)                                 \
    {                                                                                              \
        test_register(__FILE__, name);                                                             \
    }                                                                                              \
    START_TEST(name)

#define assert_contains(text, part)                                                                \
    ck_assert_msg(strstr(text, part), "\"%s\" lacks \"%s\"", text, part)

#define assert_between(value, low, high)                                                           \
    do {                                                                                           \
        const double actual = (double)(value);                                                     \
        ck_assert_msg(actual >= (low) && actual <= (high), #value " is %g, not %g to %g", actual,  \
                      (double)(low), (double)(high));                                              \
    } while (0)
