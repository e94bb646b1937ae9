/* The control socket: one JSON object a line each way. See docs/control-socket.md. */
#pragma once

#include "base/loop.h"
#include "control/reload_status.h"
#include "core/plant.h"
#include "io/capture_store.h"

struct control_server;

struct control_server *control_server_open(struct loop *loop, const struct control_config *config,
                                           const struct plant *plant, struct reload_status *reload,
                                           struct capture_store *captures, struct error *error);

/* The socket's path must be the same. Peers stay connected, and get their new rights. */
void control_server_reconfigure(struct control_server *server, const struct control_config *config);

/* Takes NULL too. */
void control_server_close(struct control_server *server);
