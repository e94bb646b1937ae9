/* Where the master finds the simulated bus: a pty, or a TCP port like a serial device server's. */
#pragma once

#include "io/listener.h"

/* Starts zeroed, but for the first three members. */
struct sim_endpoint {
    struct loop *loop;
    void (*received)(void *context, const uint8_t *bytes, size_t length);
    void *context;

    struct watch watch;
    struct listener listener;
    int held_slave; /* Keeps the pty from hanging up between masters. */
    const char *link;
    char device[sizeof(struct endpoint_text) + sizeof "tcp:"];
};

/* `link`, which may be NULL, becomes a symbolic link to the pty. Only an old link is replaced. */
bool sim_endpoint_open_pty(struct sim_endpoint *endpoint, const char *link, struct error *error);

/* A new connection displaces the old one. */
bool sim_endpoint_open_tcp(struct sim_endpoint *endpoint, const char *address, struct error *error);

/* What nobody takes is lost, as on a wire. */
void sim_endpoint_send(struct sim_endpoint *endpoint, const uint8_t *bytes, size_t length);

/* After either open, whether or not it succeeded. */
void sim_endpoint_close(struct sim_endpoint *endpoint);
