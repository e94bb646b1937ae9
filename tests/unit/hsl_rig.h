/* One High Speed Link on the rig: the drop "m" at unit 1, with a tap on each wire. */
#pragma once

#include "proto/hsl/frame.h"
#include "suites.h"

#define HSL_BUS(bus_settings, drop_settings)                                                       \
    "buses = ({ name = \"link\"; protocol = \"hsl\"; device = \"tty\"; " bus_settings              \
    " drops = ({ name = \"m\"; profile = \"maxpak3\"; unit = 1; " drop_settings " }); });"

#define PROVISIONAL "framing = \"provisional\";"

/* The manual's first example. */
#define EXAMPLE_1 "ticks = 44; tx_ints = 33; tx_bools = 6; rx_ints = 9; rx_bools = 24;"

#define TAP_MAX 4096

/* The whole frames that went one way. */
struct tap {
    struct hsl_receiver receiver;
    size_t count;
    struct tapped {
        int64_t time_us;
        uint8_t kind;
        uint16_t block;
        size_t length;
    } frames[TAP_MAX];
    bool cut; /* The tap still sees them, but the far end does not. */
};

extern struct tap to_drive;
extern struct tap from_drive;

/*
 * A writable drop whose first `ints` and `bools` inputs have values. An integer's is its register's
 * number, and SEQ_DRIVE_EN@ alone is on. References are left out. It stops the rig.
 */
const char *hsl_rig_config(const char *settings, unsigned ints, unsigned bools);

void hsl_rig_start(const char *text);

/* Starts the manual's first example, and waits until the drop is online. */
void hsl_rig_start_example(const char *more_settings);

void hsl_rig_await_online(void);
void hsl_rig_run_motor(void);
bool hsl_rig_motor_runs(void);
void hsl_rig_forget(void);
size_t tap_count(const struct tap *tap, unsigned kind);

/* Hands a frame to the master, as if the drive had sent it. Zero for `length` is all of it. */
void hsl_rig_feed(const struct hsl_message *message, size_t length);
