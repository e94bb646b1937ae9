#include "control/server.h"

#include <stdlib.h>

#include "base/clock.h"
#include "control/methods.h"

struct control_server {
    struct line_server *lines;
    const struct control_config *config;
    const struct plant *plant;
};

static void on_line(void *context, struct line_peer *peer, void *session, char *line)
{
    const struct control_server *server = context;
    struct call *call = session;
    json_error_t error;

    call->plant = server->plant;
    call->config = server->config;
    call->peer = peer;
    call->message = line ? json_loads(line, JSON_REJECT_DUPLICATES, &error) : NULL;
    if (!line)
        call_fail(call, CALL_BAD_REQUEST, "a line must be text, of under %d bytes",
                  LINE_SERVER_LINE_MAX);
    else if (!call->message)
        call_fail(call, CALL_BAD_REQUEST, "not JSON: %s", error.text);
    else if (!json_is_object(call->message))
        call_fail(call, CALL_BAD_REQUEST, "a request must be a JSON object");
    else
        method_dispatch(call, clock_now_us());
}

static void on_closed(void *session)
{
    struct call *call = session;

    request_cancel(&call->request);
    json_decref(call->message);
}

struct control_server *control_server_open(struct loop *loop, const struct control_config *config,
                                           const struct plant *plant, struct error *error)
{
    static const struct line_handler handler = {sizeof(struct call), on_line, on_closed};
    struct control_server *server = must_alloc(1, sizeof *server);

    server->config = config;
    server->plant = plant;
    server->lines = line_server_open(loop, config->socket, &handler, server, error);
    if (server->lines)
        return server;
    free(server);
    return NULL;
}

void control_server_close(struct control_server *server)
{
    if (server)
        line_server_close(server->lines);
    free(server);
}
