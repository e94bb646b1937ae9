/* One bus: its drops, its queues and its master. It knows no descriptor and no clock. */
#pragma once

#include "core/inquiry.h"
#include "core/line_fault.h"
#include "core/request.h"
#include "core/scheduler.h"

/* Whoever carries the bus's bytes: a port and the loop, or a test's virtual wire. */
struct bus_carrier {
    bool (*send)(void *context, const uint8_t *bytes, size_t length);

    /* Asks for bus_run, soon but not from within this call. */
    void (*wake)(void *context);

    /* Asks for the port to be closed, and bus_port_opened or bus_port_failed to follow. */
    void (*reopen)(void *context);
};

struct bus {
    const struct bus_config *config;
    const struct bus_carrier *carrier;
    void *carrier_context;
    struct drop *drops;
    size_t drop_count;
    void *master; /* NULL while the port is closed. */
    struct scheduler scheduler;
    struct inquiry inquiry;
    struct tap *tap; /* NULL until someone monitors the bus. */

    /* So that a character or a value costs the same however many drops there are. */
    SLIST_HEAD(, drop) stirred;
    int64_t supervision_due_us;
    SLIST_HEAD(, drop) recorded;

    struct request_queue writes;
    struct request_queue reads;
    struct request_queue finished;
    uint64_t last_ticket;

    bool leaving;
    bool mute; /* Nothing has answered for so long that the port is being reopened. */
    int64_t opened_us;
    int64_t event_us; /* The time that the master was last given, and so that of what it sends. */
    struct error port_failure;
    uint32_t port_openings;
    uint32_t line_faults[LINE_FAULT_COUNT];
    int64_t sending_us; /* Time on the wire, in all. */
    int64_t receiving_us;
    int64_t mute_logged_us;
    struct log_limit port_log_limit;
};

struct bus *bus_create(const struct bus_config *config, const struct bus_carrier *carrier,
                       void *carrier_context);

/* No request may be pending. */
void bus_destroy(struct bus *bus);

/* Events from the port. Call bus_run after each. */
void bus_port_opened(struct bus *bus, int64_t now_us);
void bus_port_failed(struct bus *bus, const char *cause, int64_t now_us);
void bus_receive(struct bus *bus, const uint8_t *bytes, size_t length, int64_t now_us);
void bus_receive_damage(struct bus *bus, enum line_fault fault, int64_t now_us);

/* Does all that is due, and tells clients of their results. Returns when to be called again. */
int64_t bus_run(struct bus *bus, int64_t now_us);

/* Fails what is queued, and begins a shutdown, which is over when bus_run returns NEVER. */
void bus_leave(struct bus *bus, int64_t now_us);

/* How long the wire has been busy; on a point-to-point link, in its busier direction. */
int64_t bus_wire_us(const struct bus *bus);

void bus_wake(struct bus *bus);

/* Within the core: something has happened to the drop that its supervision may have to act on. */
void bus_stir(struct drop *drop);

/* Within the core: an exchange has failed, perhaps because the port has silently died. */
void bus_note_miss(struct bus *bus, int64_t now_us);
