/* A MaxPak III with the default HSL map: its variables, its sequencing and its faults. */
#pragma once

#include "proto/hsl/frame.h"
#include "sim/sim.h"

#define MAXPAK_INTS       256
#define MAXPAK_BOOL_WORDS 16

/* The drive's side of the dual port: the integers, then the packed booleans. */
struct maxpak_bank {
    uint16_t ints[MAXPAK_INTS];
    uint16_t bool_words[MAXPAK_BOOL_WORDS];
};

/* The bits of HSL_ERROR_FLAGS%. */
enum {
    MAXPAK_TIMEOUT = 1,
    MAXPAK_RX_OVERLAP = 2,
    MAXPAK_TX_OVERLAP = 4,
};

/* In the order of registers 40 to 45. */
enum {
    MAXPAK_ONLINE_INTS,
    MAXPAK_OFFLINE_INTS,
    MAXPAK_ONLINE_BOOLS,
    MAXPAK_OFFLINE_BOOLS,
    MAXPAK_OUTPUT_INTS,
    MAXPAK_OUTPUT_BOOLS,
};

struct maxpak_drive {
    struct sim_drive drive;
    struct maxpak_bank inputs;
    struct maxpak_bank outputs;
    uint16_t totals[HSL_TOTAL_COUNT];
    uint16_t version;
    uint16_t scan_ms;
    uint16_t timeout_ms;
    uint16_t init_fails;

    bool online;
    int64_t diagnosed_us; /* When it will be on-line, or NEVER. */
    bool run_locally;
    uint16_t fault_latches;
    uint16_t error_flags;

    struct hsl_receiver receiver;
    bool connected;
    uint16_t settings[HSL_SETTING_COUNT];
    size_t block;
    int64_t byte_us;
    int64_t timeout_us; /* NEVER while the timeout is off. */
    int64_t scan_us;
    int64_t sent_us;
    uint16_t checksum_errors;
    uint16_t received;
    uint16_t transmitted;
};

static inline struct maxpak_drive *maxpak_of(struct sim_drive *drive)
{
    return (struct maxpak_drive *)drive;
}

void maxpak_power_on(struct sim_drive *drive, int64_t now_us);
void maxpak_run_locally(struct sim_drive *drive, bool run, int64_t now_us);
void maxpak_trip(struct sim_drive *drive, uint32_t code, int64_t now_us);
bool maxpak_get(struct sim_drive *drive, const char *id, double *value, int64_t now_us);
bool maxpak_set(struct sim_drive *drive, const char *id, double value, int64_t now_us);

/* One of its own inputs, which is reported if it changes. */
void maxpak_write(struct maxpak_drive *maxpak, uint16_t *input, uint16_t word, int64_t now_us);

/* Acts on the inputs, and brings the outputs up to date. */
void maxpak_scan(struct maxpak_drive *maxpak, int64_t now_us);

/* Latches FLT_HSL_COMM_L@, which stops the motor. */
void maxpak_link_error(struct maxpak_drive *maxpak, uint16_t flag, int64_t now_us);

uint8_t maxpak_status(const struct maxpak_drive *maxpak);
