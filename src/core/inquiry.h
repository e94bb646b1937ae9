/*
 * Asks who is at an address that no drop has: one step of a scan. A bus has room for one inquiry.
 * On a serial line each job is one read, so nothing waits longer for it than for a probe.
 */
#pragma once

#include "base/error.h"
#include "config/config.h"

struct bus;

enum finding {
    FINDING_NOBODY,
    FINDING_DRIVE,    /* It has the parameter that was asked for. */
    FINDING_STRANGER, /* It answers, but lacks that. */
    FINDING_UNCLEAR,
};

/* Starts zeroed. */
struct inquiry {
    enum {
        INQUIRY_NONE,
        INQUIRY_WAITING,
        INQUIRY_ON_THE_WIRE,
        INQUIRY_ANSWERED,
    } state;
    uint32_t address;
    bool confirming; /* The finding awaits a second read. */
    enum finding finding;
    struct error detail; /* The identity, or why it is unclear. */
    int64_t sent_us;
    int64_t ended_us;
    int64_t gate_us; /* The drops have the bus until then. */
};

const char *finding_name(enum finding finding);

/* Fails if the protocol cannot scan, or if the wait at an empty address would harm a drop. */
bool inquiry_is_possible(const struct bus *bus, struct error *error);

/* Call until it returns true; the finding is then in bus->inquiry. No drop may have the address. */
bool inquiry_pursue(struct bus *bus, uint32_t address, int64_t now_us);

/* For masters. One of these ends each JOB_INQUIRY. */
void inquiry_finish(struct bus *bus, enum finding finding, const char *detail, int64_t now_us);
void inquiry_ask_to_confirm(struct bus *bus, enum finding finding, const char *detail,
                            int64_t now_us);
