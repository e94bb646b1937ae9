/* The FlexPak's regulator, and the registers that it shares with its network card. */
#pragma once

#include "sim/sim.h"

#define REGULATOR_SCAN_US 20000

enum {
    REGISTER_CONTROL = 32,
    REGISTER_REFERENCE = 33,
    REGISTER_FIELD = 37
};

enum control_source {
    SOURCE_KEYPAD = 1,
    SOURCE_NETWORK = 3
};

/* What is set at the keypad, and outlives a power cycle. */
struct keypad {
    uint16_t source;      /* P.000 */
    uint16_t loss_action; /* P.901 */
    uint16_t full;        /* P.910 */
    uint16_t config_poll; /* P.913 */
};

struct regulator {
    struct sim_drive *drive;
    struct keypad keypad;
    uint16_t card[256];     /* What the master has written. */
    uint16_t settings[256]; /* What the drive uses, at the numbers of the write registers. */
    bool strobe;

    bool network_active;
    bool network_seen;
    int64_t powered_us;
    uint32_t scans;
    uint16_t fast_inputs; /* The control word as last sampled: every scan, */
    uint16_t slow_inputs; /* every fifth, */
    uint16_t rare_inputs; /* and every twenty-fifth. */
    bool strobe_sampled;

    bool running;
    bool jogging;
    double reference;
    uint16_t tune_status;
    uint16_t faults;
    bool network_alarm;
    uint32_t saves;
};

void regulator_power_on(struct regulator *regulator, int64_t now_us);
void regulator_scan(struct regulator *regulator, int64_t now_us);

/* The card tells the regulator when polls begin and end. */
void regulator_set_network(struct regulator *regulator, bool active);

bool regulator_is_writable(uint32_t number);
uint16_t regulator_read(const struct regulator *regulator, uint32_t number);

/* Where the setting behind a register, or behind its read-back, is kept. NULL for anything else. */
uint16_t *regulator_setting(struct regulator *regulator, uint32_t number);
