/* One slave: shares its explicit connection among jobs, tuning and the keep-alive. */
#pragma once

#include "proto/devicenet/tuning.h"

struct node {
    struct drop *drop;
    struct connection connection;
    struct poll_io io;
    struct tuning tuning;
    enum {
        USER_NONE,
        USER_JOB,
        USER_TUNING,
        USER_KEEP_ALIVE
    } user; /* Of the explicit client. */
    struct job job;
    struct job waiting_job; /* For the explicit client, */
    bool job_waits;         /* if this is set. */
    bool leaving;
    uint32_t replies_at_leaving;
    struct error logged_identity;
    struct log_limit strobe_log_limit;
};

void node_init(struct node *node, struct drop *drop, struct outbox *outbox);

/* Forgets the connections and the outputs. See connection_restart. */
void node_restart(struct node *node, const char *cause, int64_t resume_us, int64_t now_us);

void node_receive(struct node *node, const struct can_frame *frame, int64_t now_us);

/* A job that the node's `holds_reads` and `holds_writes` have let through. */
void node_take_job(struct node *node, const struct job *job, int64_t now_us);

/* Returns when to be called again, apart from scans. */
int64_t node_advance(struct node *node, int64_t now_us);

/* Sends a stop, and once the drive has had it, releases the connections. */
void node_leave(struct node *node, int64_t now_us);
bool node_has_left(const struct node *node);
