/* Getting, keeping and giving up the connections to one slave. */
#pragma once

#include "proto/devicenet/explicit.h"
#include "proto/devicenet/options.h"

enum connection_step {
    STEP_PAUSED,
    STEP_OPEN_UCMM,
    STEP_OPEN_UCMM_AGAIN,
    STEP_ALLOCATE,
    STEP_RELEASE_STALE,
    STEP_IDENTIFY,
    STEP_READ_SCOPE,
    STEP_READ_INPUT_SIZE,
    STEP_READ_OUTPUT_SIZE,
    STEP_SET_STROBE_RATE,
    STEP_SET_POLL_RATE,
    STEP_RELEASE_STROBE, /* These three renew the strobe connection while the polls go on. */
    STEP_ALLOCATE_STROBE,
    STEP_RESET_STROBE_RATE,
    STEP_READY,
    STEP_RELEASE,
    STEP_CLOSE_UCMM,
};

struct connection {
    struct drop *drop;
    struct explicit_client client;
    enum connection_step step;
    bool step_sent;
    int64_t resume_us; /* While paused. */
    int64_t used_us;   /* When the slave last answered an explicit message. */
    uint32_t misses;

    bool polling; /* The I/O connections are set up. */
    bool mending; /* Only the explicit connection is being set up again. */
    bool uses_ucmm;
    bool lacks_ucmm; /* It was Group 2 Only last time, so the two seconds of asking are saved. */
    uint16_t ucmm_instance;
    struct route route;
    enum dn_body_format format;
    uint8_t stale; /* Connections still to be released. */
    bool released_stale;
    size_t attribute; /* Of the identity, by index. */
    struct error identity;

    uint32_t register_count; /* BASIC or FULL. */
    struct poll_sizes sizes;
    int64_t packet_rate_us;
};

void connection_init(struct connection *connection, struct drop *drop, struct outbox *outbox);

/* Starts afresh at `resume_us`, which may be NEVER. With a cause, the drop is lost until then. */
void connection_restart(struct connection *connection, const char *cause, int64_t resume_us,
                        int64_t now_us);

/* Releases what is allocated. It is over when the connection is paused. */
void connection_leave(struct connection *connection);

/* Does what is due while it is not ready. Returns when to be called again. */
int64_t connection_advance(struct connection *connection, int64_t now_us);

/* While it is ready and its client idle. */
void connection_get(struct connection *connection, uint8_t attribute, int64_t now_us);
void connection_set(struct connection *connection, uint8_t attribute, uint16_t word,
                    int64_t now_us);
void connection_keep_alive(struct connection *connection, int64_t now_us);

/* Likewise. It is ready again when that is over, whether or not the slave agreed. */
void connection_renew_strobe(struct connection *connection);

/* Call once for each Get, Set or keep-alive that has ended. It may start to mend the connection. */
void connection_note_outcome(struct connection *connection, int64_t now_us);

/* The word that a Get returned. False if the outcome is anything else. */
bool connection_word(const struct connection *connection, uint16_t *word);

/* How long a slave may take to answer. */
int64_t connection_timeout_us(const struct connection *connection);

/* Why the last request failed. */
struct error connection_failure(const struct connection *connection, int64_t now_us);
