/* A Unix socket on which each line from a peer gets one line in reply, in order. */
#pragma once

#include <stddef.h>

#include "base/loop.h"

#define LINE_SERVER_PEERS_MAX 32 /* Beyond it, an idle peer makes room. */
#define LINE_SERVER_LINE_MAX  16384

struct line_server;
struct line_peer;

struct line_handler {
    /* Each peer has this much zeroed memory for the handler's use. */
    size_t session_size;

    /* Optional. Returns NULL to admit the peer, or the one line that turns it away. */
    const char *(*admit)(void *context, int fd, void *session);

    /* Call line_peer_reply, now or later. `line` is NULL if it was too long or held a NUL. */
    void (*received)(void *context, struct line_peer *peer, void *session, char *line);

    /* Optional. The peer has gone, and must not be replied to. */
    void (*closed)(void *session);
};

struct line_server *line_server_open(struct loop *loop, const char *path,
                                     const struct line_handler *handler, void *context,
                                     struct error *error);
void line_server_close(struct line_server *server);

/* `line` has no newline. The peer stays valid until the caller returns to the loop. */
void line_peer_reply(struct line_peer *peer, const char *line);
