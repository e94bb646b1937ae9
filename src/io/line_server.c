#include "io/line_server.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "io/listener.h"

/* A peer that sent a line this recently outlasts any flood of silent connections. */
#define ACTIVE_US (60 * SECOND_US)

struct line_peer {
    struct line_server *server;
    TAILQ_ENTRY(line_peer) link;
    struct watch watch;
    struct timer next_turn;
    int64_t asked_us;
    bool awaits_reply;
    bool input_ended;
    bool overlong;
    char *output;
    size_t output_length;
    size_t output_sent;
    size_t input_length;
    char input[LINE_SERVER_LINE_MAX];
    max_align_t session[];
};

struct line_server {
    struct loop *loop;
    struct listener listener;
    const struct line_handler *handler;
    void *context;
    TAILQ_HEAD(, line_peer) peers; /* Longest idle first. */
    size_t peer_count;
};

static void close_peer(struct line_peer *peer)
{
    struct line_server *server = peer->server;

    if (server->handler->closed)
        server->handler->closed(peer->session);
    loop_set_timer(server->loop, &peer->next_turn, NEVER);
    loop_close(server->loop, &peer->watch);
    TAILQ_REMOVE(&server->peers, peer, link);
    server->peer_count--;
    free(peer->output);
    free(peer);
}

void line_peer_reply(struct line_peer *peer, const char *line)
{
    peer->output_length = strlen(line) + 1;
    peer->output_sent = 0;
    peer->output = must_alloc(peer->output_length, 1);
    memcpy(peer->output, line, peer->output_length - 1);
    peer->output[peer->output_length - 1] = '\n';
    peer->awaits_reply = false;
    loop_set_timer(peer->server->loop, &peer->next_turn, clock_now_us());
}

static bool send_output(struct line_peer *peer)
{
    const ssize_t sent = send(peer->watch.fd, peer->output + peer->output_sent,
                              peer->output_length - peer->output_sent, MSG_NOSIGNAL);

    if (sent < 0)
        return errno == EAGAIN;
    peer->output_sent += (size_t)sent;
    if (peer->output_sent == peer->output_length) {
        free(peer->output);
        peer->output = NULL;
    }
    return true;
}

static bool receive_input(struct line_peer *peer)
{
    const ssize_t length = recv(peer->watch.fd, peer->input + peer->input_length,
                                sizeof peer->input - peer->input_length, 0);

    if (length < 0)
        return errno == EAGAIN;
    peer->input_length += (size_t)length;
    peer->input_ended = length == 0;
    if (peer->input_ended && (peer->input_length > 0 || peer->overlong))
        peer->input[peer->input_length++] = '\n';
    return true;
}

static bool hand_over_line(struct line_peer *peer)
{
    struct line_server *server = peer->server;
    char *end = memchr(peer->input, '\n', peer->input_length);

    if (!end) {
        if (peer->input_length == sizeof peer->input) {
            peer->overlong = true;
            peer->input_length = 0;
        }
        return false;
    }
    *end = '\0';

    const size_t length = (size_t)(end - peer->input);
    const bool sound = !peer->overlong && strlen(peer->input) == length;
    TAILQ_REMOVE(&server->peers, peer, link);
    TAILQ_INSERT_TAIL(&server->peers, peer, link);
    peer->overlong = false;
    peer->asked_us = clock_now_us();
    peer->awaits_reply = true;
    server->handler->received(server->context, peer, peer->session, sound ? peer->input : NULL);
    peer->input_length -= length + 1;
    memmove(peer->input, end + 1, peer->input_length);
    return true;
}

/* One line a turn, and none while a reply is unsent: a peer that never reads only stalls itself. */
static void take_turn(struct line_peer *peer)
{
    struct loop *loop = peer->server->loop;

    if (peer->output && !send_output(peer)) {
        close_peer(peer);
        return;
    }
    if (peer->output)
        loop_set_events(loop, &peer->watch, EPOLLOUT);
    else if (peer->awaits_reply || hand_over_line(peer))
        loop_set_events(loop, &peer->watch, 0);
    else if (!peer->input_ended)
        loop_set_events(loop, &peer->watch, EPOLLIN);
    else
        close_peer(peer);
}

static void on_next_turn(struct timer *timer, int64_t now_us)
{
    (void)now_us;
    take_turn(CONTAINER_OF(timer, struct line_peer, next_turn));
}

static void on_ready(struct watch *watch, uint32_t events)
{
    struct line_peer *peer = CONTAINER_OF(watch, struct line_peer, watch);

    if (events & (EPOLLHUP | EPOLLERR) || (events & EPOLLIN && !receive_input(peer)))
        close_peer(peer);
    else
        take_turn(peer);
}

static struct line_peer *least_missed(struct line_server *server, int64_t now_us)
{
    struct line_peer *longest_idle = NULL;
    struct line_peer *peer;

    TAILQ_FOREACH (peer, &server->peers, link) {
        if (!peer->awaits_reply && now_us - peer->asked_us > ACTIVE_US)
            return peer;
        if (!peer->awaits_reply && !longest_idle)
            longest_idle = peer;
    }
    return longest_idle ? longest_idle : TAILQ_FIRST(&server->peers);
}

static void on_accepted(void *context, int fd, const union endpoint *address)
{
    struct line_server *server = context;
    struct line_peer *peer = must_alloc(1, sizeof *peer + server->handler->session_size);
    const char *refusal =
        server->handler->admit ? server->handler->admit(server->context, fd, peer->session) : NULL;

    (void)address;
    if (refusal) {
        dprintf(fd, "%s\n", refusal);
        close(fd);
        free(peer);
        return;
    }
    peer->server = server;
    peer->asked_us = LONG_AGO;
    peer->watch.ready = on_ready;
    peer->next_turn.expired = on_next_turn;
    if (!loop_watch(server->loop, &peer->watch, fd, EPOLLIN)) {
        free(peer);
        return;
    }
    if (server->peer_count == LINE_SERVER_PEERS_MAX)
        close_peer(least_missed(server, clock_now_us()));
    TAILQ_INSERT_TAIL(&server->peers, peer, link);
    server->peer_count++;
}

struct line_server *line_server_open(struct loop *loop, const char *path,
                                     const struct line_handler *handler, void *context,
                                     struct error *error)
{
    struct line_server *server = must_alloc(1, sizeof *server);

    server->loop = loop;
    server->handler = handler;
    server->context = context;
    server->listener.accepted = on_accepted;
    server->listener.context = server;
    TAILQ_INIT(&server->peers);
    if (!listener_open_unix(&server->listener, loop, path, error)) {
        free(server);
        return NULL;
    }
    return server;
}

void line_server_close(struct line_server *server)
{
    if (!server)
        return;
    for (struct line_peer *peer = TAILQ_FIRST(&server->peers), *next; peer; peer = next) {
        next = TAILQ_NEXT(peer, link);
        close_peer(peer);
    }
    listener_close(&server->listener);
    free(server);
}
