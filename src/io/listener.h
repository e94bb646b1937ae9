/* Listening sockets. */
#pragma once

#include "base/address.h"
#include "base/log.h"
#include "base/loop.h"

struct listener {
    /* Set by the owner. It receives a non-blocking descriptor; `peer` means nothing on Unix. */
    void (*accepted)(void *context, int fd, const union endpoint *peer);
    void *context;
    bool packets; /* SOCK_SEQPACKET, on a Unix socket. */

    struct loop *loop;
    struct watch watch;
    struct timer pause;
    struct log_limit log_limit;
    bool passed;              /* By systemd. */
    struct sockaddr_un bound; /* Zeroed, unless there is a socket file to remove. */
};

/* Both kinds take the socket that systemd has passed for their address, if there is one. */

/* An IPv6 wildcard takes IPv4 clients too, unless `v6_only`. */
bool listener_open_tcp(struct listener *listener, struct loop *loop, const union endpoint *endpoint,
                       bool v6_only, struct error *error);

/* The socket has mode 0660. One left by a dead process is replaced; nothing else ever is. */
bool listener_open_unix(struct listener *listener, struct loop *loop, const char *path,
                        struct error *error);

/* Does nothing to a listener that is zeroed or failed to open. */
void listener_close(struct listener *listener);
