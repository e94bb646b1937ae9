/* Simulated Unidrives, for tests that must hold over each of their protocols. */
#pragma once

#include "suites.h"

#define CT_ANSI "ct-ansi"
#define RTU     "modbus-rtu"
#define ASCII   "modbus-ascii"

#define OVER_EVERY_PROTOCOL(name)                                                                  \
    static void name(const char *protocol);                                                        \
    TEST(name##_over_ct_ansi)                                                                      \
    {                                                                                              \
        name(CT_ANSI);                                                                             \
    }                                                                                              \
    TEST(name##_over_rtu)                                                                          \
    {                                                                                              \
        name(RTU);                                                                                 \
    }                                                                                              \
    TEST(name##_over_ascii)                                                                        \
    {                                                                                              \
        name(ASCII);                                                                               \
    }                                                                                              \
    static void name(const char *protocol)

/* Leaves only 10.40 to be read, every 30 minutes. */
#define UNIDRIVE_IDLE                                                                              \
    "max_age_ms = 3600000; poll = (); common = { reference = \"\"; speed = \"\"; current = \"\"; " \
    "setpoint = \"\"; fault_code = \"\"; };"

/* One line at 19200 baud, with drops d0, d1... at addresses 11, 12... and units 1, 2... */
const char *unidrive_line(const char *protocol, size_t count, const char *bus_settings,
                          const char *drop_settings);

/* Starts that line, and runs it for a second. */
void unidrive_start(const char *protocol, size_t count, const char *bus_settings,
                    const char *drop_settings);
