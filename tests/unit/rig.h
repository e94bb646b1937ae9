/*
 * The real core and masters, joined to simulated drives on a virtual clock. Every test runs in a
 * process of its own, so there is one rig and it is global.
 */
#pragma once

#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "scada/transaction.h"
#include "sim/orders.h"

#define RIG_BUSES_MAX 8

/* One PL/X line at 19200 baud. */
#define PLX_BUS(settings, drops)                                                                   \
    "buses = ({ name = \"line\"; protocol = \"ansi\"; device = \"tty\"; baud = 19200; " settings   \
    " drops = (" drops "); });"

#define PLX_DROP(name, address, unit, settings)                                                    \
    "{ name = \"" name "\"; profile = \"plx\"; address = \"" address "\"; unit = " #unit           \
    "; " settings " },"

#define WRITABLE "writable = true;"

/* Leaves one parameter, 131, to be read, every 30 minutes. */
#define IDLE                                                                                       \
    "max_age_ms = 3600000; poll = (); common = { ready = \"\"; running = \"\"; faulted = \"\"; "   \
    "reverse = \"\"; at_current_limit = \"\"; reference = \"\"; current = \"\"; setpoint = \"\"; " \
    "fault_code = \"\"; };"

struct rig_line {
    struct bus *bus;
    struct sim *sim;
    int64_t due_us;
    bool reopening;
    bool cut; /* Nothing passes between master and simulator; the test plays the drives. */

    bool full; /* The port takes nothing. */

    /* What the master has sent since rig_forget_traffic: "<EOT>11", or "42C: 00 0E\n" on CAN. */
    char sent[8192];
    size_t bytes_sent;
    size_t bytes_received;
};

extern struct rig {
    int64_t now_us;
    uint64_t seed; /* Set before rig_start. */
    const struct protocol *const *protocols;
    const char *client; /* The address of the Modbus client. */
    struct config *config;
    struct problems problems;
    struct plant plant;
    struct rig_line lines[RIG_BUSES_MAX];
    char directory[32];
    char log[65536];
    size_t log_lines;
} rig;

/* Returns the file's path. */
const char *rig_write_file(const char *name, const void *bytes, size_t length);

/* Both return "" or, if the file is bad, its first problem as "NAME:LINE: message". */
const char *rig_load_file(const char *path);
const char *rig_load(const char *text);

/* Loads, gives every drop a simulated drive with its motor stopped, and opens the ports. */
void rig_start(const char *text);
void rig_stop(void);

/* Back to how rig_start left it, clock included, without the cost of loading again. */
void rig_rewind(void);

/* Replaces a bus with a new one: in order, as a reload does; or as after a kill -9. */
void rig_restart_bus(size_t index, bool is_reload);

/* rig_start for `count` PL/X drops on one line, named d0, d1... at units 1, 2... */
void rig_start_many(size_t count, const char *bus_settings, const char *drop_settings);

/* Handles the next event, or moves the clock to `limit_us` if that comes first. */
void rig_step(int64_t limit_us);
void rig_run_ms(int64_t duration_ms);

#define rig_run_until(condition, limit_ms)                                                         \
    do {                                                                                           \
        const int64_t limit_us = rig.now_us + (limit_ms)*MS_US;                                    \
        while (!(condition) && rig.now_us < limit_us)                                              \
            rig_step(limit_us);                                                                    \
        ck_assert_msg(condition, "not within %d ms: %s", (int)(limit_ms), #condition);             \
    } while (0)

struct drop *rig_drop(const char *name);
struct sim_drive *rig_drive(const char *name);
struct slot *rig_slot(const char *drop, const char *param);

/* An order for the drop's simulated drive. Returns the answer. */
const char *rig_tell(const char *drop, const char *order);
double rig_drive_value(const char *drop, const char *id);

/* Hands bytes to the first bus's master, as if a drive had sent them. */
void rig_feed(const char *bytes, size_t length);
#define RIG_FEED(literal) rig_feed(literal, sizeof(literal) - 1)

void rig_forget_traffic(void);

/* Submits with a deadline of 900 ms, and past the start interlock. `value` is NULL for a read. */
void rig_submit(struct request *request, const char *drop, const char *param, const char *value);
enum result rig_await(struct request *request);

/* These wait for the result. rig_get returns the value as text, or the cause of failure. */
const char *rig_get(const char *drop, const char *param);
enum result rig_set(const char *drop, const char *param, const char *value);
extern struct request rig_last_request;

/* Serves a Modbus request for a client that may write, and returns the answer's PDU in hex. */
const char *rig_modbus(uint8_t unit, const char *pdu_in_hex);

/* Reads one register that must be readable. */
uint16_t rig_register(uint8_t unit, uint16_t address);
