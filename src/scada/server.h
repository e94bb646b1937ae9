/* The Modbus TCP server: listeners, admission, and each client's connection. */
#pragma once

#include "base/loop.h"
#include "core/plant.h"

struct scada_server;

struct scada_server *scada_server_open(struct loop *loop, const struct modbus_config *config,
                                       const struct plant *plant, struct error *error);

/* The listeners stay as they are. Clients stay connected, unless they are no longer allowed. */
void scada_server_reconfigure(struct scada_server *server, const struct modbus_config *config);

/* Takes NULL too. */
void scada_server_close(struct scada_server *server);
