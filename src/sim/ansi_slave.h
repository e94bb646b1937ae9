/* The slave's side of ANSI X3.28-2.5-B1: addressing, selection, and the ACK and NAK polls. */
#pragma once

#include "sim/sim.h"

#define ANSI_SLAVE_TEXT_MAX 40

enum ansi_selection_fault {
    SELECTION_SOUND,
    SELECTION_BAD_CHECKSUM,
    SELECTION_TOO_LONG,
};

struct ansi_slave_dialect {
    size_t name_length;
    bool lifts_checksum;   /* Adds 32 to one below 32. */
    bool takes_broadcasts; /* A 0 for the unit, or for both digits: it obeys, and says nothing. */

    /* False for an unknown name. `data` has room for ANSI_SLAVE_TEXT_MAX bytes. */
    bool (*poll)(struct sim_drive *drive, const char *name, char *data, int64_t now_us);

    /* Changes `name` to the next in the drive's table. */
    void (*scroll)(struct sim_drive *drive, char *name);

    /* The same for BS, to the one before. NULL if the drive ignores BS. */
    void (*scroll_back)(struct sim_drive *drive, char *name);

    /* Returns NULL to acknowledge, or why not. */
    const char *(*select)(struct sim_drive *drive, const char *name, const char *data,
                          enum ansi_selection_fault fault, int64_t now_us);
};

/* Starts zeroed. */
struct ansi_slave {
    enum {
        SLAVE_NOT_ADDRESSED,
        SLAVE_IN_ADDRESS,
        SLAVE_IN_POLL,
        SLAVE_IN_SELECTION,
        SLAVE_AT_CHECKSUM,
        SLAVE_POLLED,
        SLAVE_SELECTED,
    } state;
    char text[ANSI_SLAVE_TEXT_MAX];
    size_t length;
    uint8_t checksum;
    bool broadcast;
};

/* The drive's label is its address: two characters. */
void ansi_slave_receive(struct ansi_slave *slave, const struct ansi_slave_dialect *dialect,
                        struct sim_drive *drive, uint8_t byte, int64_t now_us);
