/* Where the master finds the simulated bus: a pty, a TCP port, a CAN interface or a Unix socket. */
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
    char device[128];
};

/* `link`, which may be NULL, becomes a symbolic link to the pty. Only an old link is replaced. */
bool sim_endpoint_open_pty(struct sim_endpoint *endpoint, const char *link, struct error *error);

/* A new connection displaces the old one. */
bool sim_endpoint_open_tcp(struct sim_endpoint *endpoint, const char *address, struct error *error);

/* For CAN frames: a packet socket, on which a new connection displaces the old; or an interface. */
bool sim_endpoint_open_packets(struct sim_endpoint *endpoint, const char *path,
                               struct error *error);
bool sim_endpoint_open_can(struct sim_endpoint *endpoint, const char *interface,
                           struct error *error);

/* What nobody takes is lost, as on a wire. */
void sim_endpoint_send(struct sim_endpoint *endpoint, const uint8_t *bytes, size_t length);

/* After any open, whether or not it succeeded. */
void sim_endpoint_close(struct sim_endpoint *endpoint);
