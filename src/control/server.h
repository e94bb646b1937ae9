/* The control socket: one JSON object a line each way. See docs/control-socket.md. */
#pragma once

#include "base/loop.h"
#include "core/plant.h"

struct control_server;

struct control_server *control_server_open(struct loop *loop, const struct control_config *config,
                                           const struct plant *plant, struct error *error);

/* Takes NULL too. */
void control_server_close(struct control_server *server);
