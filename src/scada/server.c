#include "scada/server.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "io/listener.h"
#include "scada/backlog.h"
#include "scada/reply.h"

/* A client that was answered this recently outlasts any flood of silent connections. */
#define ACTIVE_US (60 * SECOND_US)

struct client {
    struct scada_server *server;
    TAILQ_ENTRY(client) link;
    struct watch watch;
    union endpoint peer;
    struct endpoint_text name;
    bool waiting; /* For a drive. Later frames stay in the backlog, so answers keep their order. */
    bool input_ended;
    int64_t answered_us;
    struct backlog backlog;
    struct transaction transaction;
};

struct scada_server {
    struct loop *loop;
    const struct modbus_config *config;
    const struct plant *plant;
    modbus_t *modbus; /* Only ever encodes and sends. */
    struct listener listeners[LISTENERS_MAX];
    TAILQ_HEAD(, client) clients; /* Longest idle first. */
    size_t client_count;
    struct log_limit log_limit;
};

static void log_client(struct scada_server *server, const char *name, const char *news)
{
    if (log_limit_allows(&server->log_limit, clock_now_us()))
        log_message(LOG_NOTICE, "Modbus client %s %s", name, news);
}

/* `news` is NULL when the client itself has left. */
static void close_client(struct client *client, const char *news)
{
    struct scada_server *server = client->server;

    if (news)
        log_client(server, client->name.text, news);
    transaction_cancel(&client->transaction, clock_now_us());
    loop_close(server->loop, &client->watch);
    TAILQ_REMOVE(&server->clients, client, link);
    server->client_count--;
    free(client);
}

/* False if that was the end of the client. */
static bool send_answer(struct client *client)
{
    struct scada_server *server = client->server;

    if (!reply_send(server->modbus, client->watch.fd, &client->transaction)) {
        const bool full = errno == EAGAIN || errno == EMBBADDATA;

        close_client(client, full ? "closed: it does not read its answers" : NULL);
        return false;
    }
    client->answered_us = clock_now_us();
    TAILQ_REMOVE(&server->clients, client, link);
    TAILQ_INSERT_TAIL(&server->clients, client, link);
    return true;
}

static void serve(struct client *client, int64_t now_us)
{
    const uint8_t *frame;
    struct arrival arrival;

    while (!client->waiting) {
        const size_t length = backlog_take(&client->backlog, &frame, &arrival, now_us);

        if (length == FRAME_NOT_MODBUS || (length == FRAME_INCOMPLETE && client->input_ended)) {
            close_client(client, length ? "closed: what it sent is not Modbus TCP" : NULL);
            return;
        }
        if (length == FRAME_INCOMPLETE)
            break;
        client->waiting = !transaction_begin(&client->transaction, frame, length, arrival, now_us);
        if (!client->waiting && !send_answer(client))
            return;
    }
    if (client->waiting)
        backlog_stamp(&client->backlog, now_us);

    const bool deaf = client->input_ended || backlog_is_full(&client->backlog);
    loop_set_events(client->server->loop, &client->watch, deaf ? 0 : EPOLLIN);
}

static void on_transaction_done(struct transaction *transaction, int64_t now_us)
{
    struct client *client = CONTAINER_OF(transaction, struct client, transaction);

    client->waiting = false;
    if (send_answer(client))
        serve(client, now_us);
}

static void on_readable(struct watch *watch, uint32_t events)
{
    struct client *client = CONTAINER_OF(watch, struct client, watch);
    size_t room;
    uint8_t *space = backlog_space(&client->backlog, &room);
    const ssize_t length = recv(watch->fd, space, room, 0);

    if (events & (EPOLLHUP | EPOLLERR) || (length < 0 && errno != EAGAIN)) {
        close_client(client, NULL);
    } else if (length >= 0) {
        client->input_ended = length == 0;
        backlog_received(&client->backlog, (size_t)length);
        serve(client, clock_now_us());
    }
}

static struct client *least_missed(struct scada_server *server, int64_t now_us)
{
    struct client *longest_idle = NULL;
    struct client *client;

    TAILQ_FOREACH (client, &server->clients, link) {
        if (!client->waiting && now_us - client->answered_us > ACTIVE_US)
            return client;
        if (!client->waiting && !longest_idle)
            longest_idle = client;
    }
    return longest_idle ? longest_idle : TAILQ_FIRST(&server->clients);
}

static void apply_config(struct client *client)
{
    client->transaction.config = client->server->config;
    client->transaction.may_write =
        subnet_list_contains(&client->server->config->allow_write, &client->peer);
}

static void on_accepted(void *context, int fd, const union endpoint *peer)
{
    struct scada_server *server = context;

    if (!subnet_list_contains(&server->config->allow, peer)) {
        log_client(server, endpoint_format_host(peer).text, "refused: it is not in modbus.allow");
        close(fd);
        return;
    }

    struct client *client = must_alloc(1, sizeof *client);
    client->server = server;
    client->peer = *peer;
    client->answered_us = LONG_AGO;
    client->name = endpoint_format_host(peer);
    client->watch.ready = on_readable;
    client->transaction.plant = server->plant;

    client->transaction.client = client->name.text;
    apply_config(client);
    client->transaction.done = on_transaction_done;
    if (!loop_watch(server->loop, &client->watch, fd, EPOLLIN)) {
        free(client);
        return;
    }
    if (server->client_count >= server->config->max_clients)
        close_client(least_missed(server, clock_now_us()),
                     "closed to make room: modbus.max_clients is reached");
    TAILQ_INSERT_TAIL(&server->clients, client, link);
    server->client_count++;
}

static bool listens_on_ipv4(const struct modbus_config *config)
{
    for (size_t i = 0; i < config->listen_count; i++) {
        if (config->listen[i].any.sa_family == AF_INET)
            return true;
    }
    return false;
}

struct scada_server *scada_server_open(struct loop *loop, const struct modbus_config *config,
                                       const struct plant *plant, struct error *error)
{
    struct scada_server *server = must_alloc(1, sizeof *server);

    server->loop = loop;
    server->config = config;
    server->plant = plant;
    server->modbus = must_have(modbus_new_tcp(NULL, 0));
    TAILQ_INIT(&server->clients);
    for (size_t i = 0; i < config->listen_count; i++) {
        struct listener *listener = &server->listeners[i];

        listener->accepted = on_accepted;
        listener->context = server;
        if (!listener_open_tcp(listener, loop, &config->listen[i], listens_on_ipv4(config),
                               error)) {
            scada_server_close(server);
            return NULL;
        }
        log_message(LOG_INFO, "serving Modbus TCP on %s", endpoint_format(&config->listen[i]).text);
    }
    return server;
}

void scada_server_reconfigure(struct scada_server *server, const struct modbus_config *config)
{
    server->config = config;
    for (struct client *client = TAILQ_FIRST(&server->clients), *next; client; client = next) {
        next = TAILQ_NEXT(client, link);
        apply_config(client);
        if (!subnet_list_contains(&config->allow, &client->peer))
            close_client(client, "closed: it is no longer in modbus.allow");
    }
}

void scada_server_close(struct scada_server *server)
{
    if (!server)
        return;
    for (struct client *client = TAILQ_FIRST(&server->clients), *next; client; client = next) {
        next = TAILQ_NEXT(client, link);
        close_client(client, NULL);
    }
    for (size_t i = 0; i < LISTENERS_MAX; i++)
        listener_close(&server->listeners[i]);
    modbus_free(server->modbus);
    free(server);
}
