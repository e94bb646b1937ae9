/* What the DeviceNet tests share. The examples in them have the master at MAC 0, the slave at 5. */
#pragma once

#include "suites.h"

#define SENT rig.lines[0].sent

#define DEVICENET(bus_settings, drop_settings)                                                     \
    "buses = ({ name = \"net\"; protocol = \"devicenet\"; device = \"can0\"; " bus_settings        \
    " drops = ({ name = \"a\"; profile = \"flexpak3000\"; address = 5; unit = 1; " drop_settings   \
    " }); });"

/* `count` writable drops, named d1, d2... at those MACs and units. */
void start_slaves(size_t count, const char *bus_settings, const char *drop_settings);

void await_online(const char *drop);

/* "42B: 00 8E 32 00" */
struct can_frame frame_from(const char *text);
void feed_frame(const char *text);

#define MOTOR (&rig_drive("a")->motor)

/* In BASIC, these have no read-back. */
#define INITIALS                                                                                   \
    "{ id = 46; initial = 1; }, { id = 53; initial = 1; }, { id = 54; initial = 1; },"             \
    "{ id = 55; initial = 1; }, { id = 56; initial = 1; }, { id = 58; initial = 1; },"             \
    "{ id = 59; initial = 1; }, { id = 60; initial = 1; }, { id = 61; initial = 1; },"

/* These are for one drop, "a", and return once it is online. */
void start_with(const char *text, const char *keypad_order);
void start_tunable(void);
void start_full(const char *bus_settings);

void run_motor(void);
