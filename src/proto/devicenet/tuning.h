/*
 * Writing a FlexPak's tunable. Bit 14 of the control word makes the drive take every tunable and
 * configuration register from the card, so each is first given its present value.
 */
#pragma once

#include "proto/devicenet/poll_io.h"

enum tuning_step {
    TUNING_IDLE,
    TUNING_CHECK_SOURCE,
    TUNING_CHECK_SCOPE,
    TUNING_READ_PRESENT,
    TUNING_LOAD,
    TUNING_AWAIT_SYNC,
    TUNING_AWAIT_VERDICT,
    TUNING_READ_BACK,
};

/* Starts zeroed, but for `io`. */
struct tuning {
    struct poll_io *io;
    enum tuning_step step;
    struct job job;
    size_t index; /* The parameter being read or loaded. */
    uint16_t word;
    int64_t due_us;
    int64_t limit_us;
    int64_t held_until_us; /* Bit 14 stays up until then, even after the job is over. */

    /* What has been written to registers that cannot be read back. */
    bool written[FLEXPAK_REGISTERS];
    uint16_t written_words[FLEXPAK_REGISTERS];

    /* Where the card holds a word that the drive has taken, since the polls began. */
    bool taken[FLEXPAK_REGISTERS];
};

void tuning_begin(struct tuning *tuning, const struct job *job, int64_t now_us);

/* Call at every scan and poll reply while the explicit client is free. It may begin a request. */
void tuning_advance(struct tuning *tuning, int64_t now_us);

/* That request has ended. */
void tuning_take_outcome(struct tuning *tuning, int64_t now_us);

/* Fails the write, if there is one, and lowers bit 14. */
void tuning_abort(struct tuning *tuning, const char *cause, int64_t now_us);

/* The polls have ended, so there is no telling what the card holds. */
void tuning_forget_card(struct tuning *tuning);

/* False if reading it would give only what the card holds, which the drive may never have taken. */
bool tuning_can_read(const struct tuning *tuning, const struct param *param);

/* The register that holds what the drive really uses: the read-back twin, if one is in reach. */
uint8_t tuning_register_to_read(const struct param *param, const struct connection *connection);
