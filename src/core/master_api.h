/* What a protocol's master may ask of the core. */
#pragma once

#include "core/bus.h"

enum job_kind {
    JOB_READ,
    JOB_PROBE, /* A read of a drop that has not answered yet, or failed to last time. */
    JOB_WRITE,
    JOB_INQUIRY, /* It has no drop, and ends as core/inquiry.h says. */
};

struct job {
    enum job_kind kind;
    struct drop *drop;
    size_t index;
    const struct param *param;
    struct decimal value; /* To be written; the master puts here what it has read. */
    int64_t started_us;
    uint64_t ticket; /* Names the write's request, which may be gone by the end of the job. */
};

enum job_outcome {
    JOB_DONE,
    JOB_MISSING, /* The drive has no such parameter. */
    JOB_REFUSED,
    JOB_SILENT,
    JOB_GARBLED,
};

/* Take a job only when it can go on the wire at once: until then it can still be withdrawn. */
bool bus_take_job(struct bus *bus, struct job *job, int64_t now_us);

/* Whether a read of it is about to be asked for, so that it pays to fetch it along with a job. */
bool drop_wants(const struct drop *drop, size_t index, int64_t now_us);

/* A quick way to know that no drop has missed an exchange. False proves nothing. */
static inline bool bus_is_known_sound(const struct bus *bus)
{
    return bus->scheduler.all_sound;
}

/* One attempt has ended; the core decides on retries. `cause` is needed unless it is done. */
void job_finish(const struct job *job, enum job_outcome outcome, const char *cause, int64_t now_us);

/* Whether a write's client still waits. A master that has held the job back asks first. */
bool job_is_wanted(const struct job *job);

/* False if the port did not take it. */
bool bus_send(struct bus *bus, const uint8_t *bytes, size_t length);

/* For what arrives outside a job. `sampled_us` is the earliest that the drive can have sent it. */
void drop_store(struct drop *drop, size_t index, struct decimal value, int64_t sampled_us);
void drop_heard(struct drop *drop, int64_t now_us);
void drop_lost(struct drop *drop, const char *cause, int64_t now_us);
