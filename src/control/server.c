#include "control/server.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "control/methods.h"

#define NO_RIGHT "you are in neither control.watch_group nor control.command_group"

struct control_server {
    struct loop *loop;
    struct reload_status *reload;
    struct capture_store *captures;
    struct line_server *lines;
    const struct control_config *config;
    const struct plant *plant;
};

static const char *admit(void *context, int fd, void *session)
{
    const struct control_server *server = context;
    struct call *call = session;

    call->loop = server->loop;
    call->credentials.passed_open_socket = control_socket_mode(server->config) & S_IWOTH;
    if (credentials_read(fd, &call->credentials) &&
        credentials_right(&call->credentials, server->config) != RIGHT_NONE)
        return NULL;
    return "{\"ok\":false,\"code\":\"not_permitted\",\"error\":\"" NO_RIGHT "\"}";
}

static void on_line(void *context, struct line_peer *peer, void *session, char *line)
{
    const struct control_server *server = context;
    struct call *call = session;
    const enum right right = credentials_right(&call->credentials, server->config);
    json_error_t error;

    call->plant = server->plant;
    call->config = server->config;
    call->reload = server->reload;
    call->captures = server->captures;
    call->peer = peer;
    call->may_command = right == RIGHT_COMMAND;
    call->began_us = clock_now_us();
    call->message = line ? json_loads(line, JSON_REJECT_DUPLICATES, &error) : NULL;
    if (right == RIGHT_NONE)
        call_fail(call, CALL_NOT_PERMITTED, NO_RIGHT);
    else if (!line)
        call_fail(call, CALL_BAD_REQUEST, "a line must be text, of under %d bytes",
                  LINE_SERVER_LINE_MAX);
    else if (!call->message)
        call_fail(call, CALL_BAD_REQUEST, "not JSON: %s", error.text);
    else if (!json_is_object(call->message))
        call_fail(call, CALL_BAD_REQUEST, "a request must be a JSON object");
    else
        method_dispatch(call, call->began_us);
}

static void on_closed(void *session)
{
    call_abandon(session, clock_now_us());
}

void control_server_reconfigure(struct control_server *server, const struct control_config *config)
{
    server->config = config;
    if (chmod(config->socket, control_socket_mode(config)) < 0)
        log_message(LOG_WARNING, "cannot set the mode of %s: %s", config->socket, strerror(errno));
}

struct control_server *control_server_open(struct loop *loop, const struct control_config *config,
                                           const struct plant *plant, struct reload_status *reload,
                                           struct capture_store *captures, struct error *error)
{
    static const struct line_handler handler = {sizeof(struct call), admit, on_line, on_closed};
    struct control_server *server = must_alloc(1, sizeof *server);

    *server = (struct control_server){
        .loop = loop, .reload = reload, .captures = captures, .plant = plant};
    server->lines = line_server_open(loop, config->socket, &handler, server, error);
    if (!server->lines) {
        free(server);
        return NULL;
    }
    control_server_reconfigure(server, config);
    return server;
}

void control_server_close(struct control_server *server)
{
    if (server)
        line_server_close(server->lines);
    free(server);
}
