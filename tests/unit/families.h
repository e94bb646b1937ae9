/* One writable drop of every family, each on its own bus, at units 1 to FAMILY_COUNT. */
#pragma once

#include "suites.h"

#define FAMILY_COUNT 7

#define PLX_COMMANDS                                                                               \
    "common = { start = \"307=1\"; stop = \"307=0\"; reset = [\"183=1\", \"183=0\"]; };"

extern const struct family {
    const char *drop;
    const char *run_param; /* Its native way to run: */
    uint16_t run_word;     /* this value starts it, */
    uint16_t stop_word;    /* and this stops it. */
    const char *setpoint;
} families[FAMILY_COUNT];

/* `settings` go into every drop. Returns once every status is valid. */
void start_families(const char *settings);

bool motor_runs(const struct family *family);
