/* The ANSI X3.28 master, for every dialect. */
#pragma once

#include "config/config.h"
#include "proto/ansi/codec.h"
#include "proto/protocol.h"

/* A drive's reason for a NAK. */
struct nak_cause {
    const char *text;
    bool worth_retrying; /* The request was damaged on its way, rather than wrong. */
};

/* Locations number the drive's table so that ACK moves from one to the next. */
struct ansi_dialect {
    struct ansi_framing framing;
    int64_t least_gap_us;
    bool scrolls_back;     /* BS asks for the parameter before. */
    bool has_fixed_format; /* A reply has a sign, and all of its parameter's places. */
    struct ansi_name (*name_at)(uint32_t location);
    void (*format_data)(const struct param *param, struct decimal value,
                        char data[ANSI_DATA_MAX + 1]);

    /* Two parameters that are never polled, so that their replies stand out from all others. */
    uint32_t greeting_location;
    uint32_t witness_location;

    /* Optional: the meaning of the witness's value after a NAK. */
    struct nak_cause (*explain_nak)(int64_t code);
};

struct ansi_bus_options {
    bool fast_poll;
};

extern const struct setting ansi_bus_settings[];

static inline bool ansi_uses_fast_poll(const struct bus_config *bus)
{
    return ((const struct ansi_bus_options *)bus->options)->fast_poll;
}

int64_t ansi_read_cost_us(const struct ansi_dialect *dialect, const struct drop_config *drop,
                          const struct param *param, struct read_run *run);

void *ansi_master_create(const struct ansi_dialect *dialect, struct bus *bus);
void ansi_master_destroy(void *state);
void ansi_master_receive(void *state, const uint8_t *bytes, size_t length, int64_t now_us);
void ansi_master_receive_damage(void *state, int64_t now_us);
int64_t ansi_master_run(void *state, int64_t now_us);
int64_t ansi_master_leave(void *state, int64_t now_us);

/* The members of struct protocol that all dialects share. */
#define ANSI_MASTER_OPERATIONS                                                                     \
    .bus_options = {ansi_bus_settings, sizeof(struct ansi_bus_options)}, .scan_radix = 16,         \
    .destroy = ansi_master_destroy, .receive = ansi_master_receive,                                \
    .receive_damage = ansi_master_receive_damage, .run = ansi_master_run,                          \
    .leave = ansi_master_leave
