/*
 * A bus of simulated drives. They follow the manuals and share no protocol code with the masters,
 * so that one mistake cannot pass at both ends. Like a master, a simulation makes no system calls.
 */
#pragma once

#include <linux/can.h>
#include <stddef.h>

#include "base/error.h"
#include "base/serial_format.h"
#include "sim/motor.h"

#define SIM_DRIVES_MAX    247
#define SIM_TURNAROUND_US 1000 /* From the end of a request to its reply. */

struct sim;
struct sim_drive;

struct sim_family {
    const char *name;
    const char *summary;
    size_t drive_size; /* Of the family's own struct, which starts with struct sim_drive. */
    uint32_t default_baud;
    const char *default_format;
    uint32_t address_base; /* 10 or 16. */
    uint32_t address_min;
    uint32_t address_max;
    bool awaits_master; /* It is not started from its own panel when the simulation begins. */

    /* Gives the state after switching on: default settings, motor stopped. */
    void (*power_on)(struct sim_drive *drive, int64_t now_us);
    void (*receive)(struct sim_drive *drive, uint8_t byte, int64_t now_us);

    /* In place of `receive`, for a family on CAN. Its baud is the bit rate. */
    void (*receive_frame)(struct sim_drive *drive, const struct can_frame *frame, int64_t now_us);

    /* Optional: runs the drive's own timers, and returns when to be called again. */
    int64_t (*advance)(struct sim_drive *drive, int64_t now_us);

    /* Optional, in place of that: works out on demand what has happened by itself. */
    void (*catch_up)(struct sim_drive *drive, int64_t now_us);

    /* What a person can do at the drive itself. */
    void (*run_locally)(struct sim_drive *drive, bool run, int64_t now_us);
    void (*trip)(struct sim_drive *drive, uint32_t code, int64_t now_us); /* 0 resets. */
    bool (*get)(struct sim_drive *drive, const char *id, double *value, int64_t now_us);
    bool (*set)(struct sim_drive *drive, const char *id, double value, int64_t now_us);
    bool (*remove)(struct sim_drive *drive, const char *id);
};

/* Ends with NULL. */
extern const struct sim_family *const sim_families[];

struct sim_faults {
    bool silent;
    uint32_t late_ms;
    uint32_t late_count; /* How many replies are still to be late. */
    uint32_t corrupt_percent;
    uint32_t noise_percent;
    uint32_t lose_percent;
    uint32_t repeat_percent;
    uint32_t deaf_ms; /* It misses a request that begins this soon after any reply. */
};

struct sim_drive {
    struct sim *sim;
    uint32_t address;
    char label[8];
    struct sim_faults faults;
    struct motor motor;
    uint32_t reads;
    uint32_t writes;
};

struct sim_options {
    const struct sim_family *family;
    uint32_t baud;
    struct serial_format format;
    bool echo;
    bool trace; /* Report every request and reply, not just what changes a drive. */
    uint64_t seed;

    void (*send)(void *context, const uint8_t *bytes, size_t length);
    void (*report)(void *context, const char *text); /* May be NULL. */
    void *context;
};

struct sim {
    struct sim_options options;
    struct sim_drive *drives[SIM_DRIVES_MAX];
    size_t drive_count;
    struct wire *wire; /* One of these two is NULL. */
    struct can_wire *can_wire;
    uint64_t random_state;
};

struct sim *sim_create(const struct sim_options *options);
void sim_destroy(struct sim *sim);

/* An address, or a range such as 10-1F. */
bool sim_add_drives(struct sim *sim, const char *addresses, int64_t now_us, struct error *error);
struct sim_drive *sim_find_drive(const struct sim *sim, const char *address);

/* Bytes from the master, or one struct can_frame. Call sim_run afterwards. */
void sim_receive(struct sim *sim, const uint8_t *bytes, size_t length, int64_t now_us);

/* Returns when to be called again. */
int64_t sim_run(struct sim *sim, int64_t now_us);

/* For the families. */

/* `checksum_at` is the index of a byte to spoil for the `corrupt` fault. */
void sim_reply(struct sim_drive *drive, const uint8_t *bytes, size_t length, size_t checksum_at,
               int64_t now_us);
void sim_report(const struct sim_drive *drive, const char *format, ...) PRINTF_LIKE(2);

#define sim_trace(drive, ...)                                                                      \
    ((drive)->sim->options.trace ? sim_report(drive, __VA_ARGS__) : (void)0)

/* From the seed, so that a run can be repeated. */
uint32_t sim_random(struct sim *sim, uint32_t below);
bool sim_happens(struct sim *sim, uint32_t percent);

/* By how much the `late` fault delays the reply that is about to go. */
int64_t sim_take_delay_us(struct sim_drive *drive);
