/*
 * The input is the lines of one client of the control socket. Each must get one answer, in JSON.
 * This file takes the place of io/line_server.c and base/clock.c, to keep to the virtual clock.
 */
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "control/call.h"
#include "control/server.h"
#include "fuzz.h"
#include "plants.h"

#define PATIENCE_US (60 * SECOND_US)

struct line_peer {
    bool awaits_reply;
};

static struct line_server {
    const struct line_handler *handler;
    void *context;
    struct control_server *owner;
    int ends[2]; /* Only for the peer's credentials. */
} lines;

static struct capture_store *captures;

int64_t clock_now_us(void)
{
    return rig.now_us;
}

struct line_server *line_server_open(struct loop *loop, const char *path,
                                     const struct line_handler *handler, void *context,
                                     struct error *error)
{
    (void)loop;
    (void)path;
    (void)error;
    lines.handler = handler;
    lines.context = context;
    return &lines;
}

void line_server_close(struct line_server *server)
{
    server->handler = NULL;
}

void line_peer_reply(struct line_peer *peer, const char *line)
{
    json_t *answer = json_loads(line, JSON_ALLOW_NUL, NULL);
    const json_t *ok = json_object_get(answer, "ok");

    ck_assert_msg(peer->awaits_reply, "a second answer: %s", line);
    ck_assert_msg(json_is_boolean(ok) && !strchr(line, '\n'), "a bad answer: %s", line);
    ck_assert_msg(json_is_true(ok) || *json_text_of(answer, "error"), "no reason: %s", line);
    peer->awaits_reply = false;
    json_decref(answer);
}

static void reload_at_once(struct reload_status *status, const char *who, int64_t now_us)
{
    (void)now_us;
    snprintf(status->report, sizeof status->report, "reloaded for %s", who);
}

static void close_captures(void)
{
    capture_store_close(captures);
}

static void open_server(void)
{
    static struct reload_status reload = {.ask = reload_at_once};
    static struct control_config config;
    struct error error;
    sigset_t signals;

    /* The loop blocks signals that libFuzzer needs. */
    sigprocmask(SIG_SETMASK, NULL, &signals);
    struct loop *loop = must_have(loop_create(&error));
    sigprocmask(SIG_SETMASK, &signals, NULL);

    json_object_seed(1);
    config = rig.config->control;
    config.socket = rig_write_file("control.sock", "", 0);
    captures = capture_store_open(loop, "/nonexistent");
    ck_assert_int_eq(atexit(close_captures), 0);
    lines.owner =
        must_have(control_server_open(loop, &config, &rig.plant, &reload, captures, &error));
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, lines.ends), 0);
}

/* A call that waits on the loop's timer is left waiting, and the client hangs up on it. */
static void ask(struct line_peer *peer, struct call *call, struct input text)
{
    const int64_t limit_us = rig.now_us + PATIENCE_US;
    char *line = memchr(text.bytes, '\0', text.length)
                     ? NULL
                     : must_have(strndup((const char *)text.bytes, text.length));

    peer->awaits_reply = true;
    lines.handler->received(lines.context, peer, call, line);
    free(line);
    while (peer->awaits_reply && !call->timer.armed) {
        ck_assert_msg(rig.now_us < limit_us, "a call was never answered");
        rig_step(limit_us);
    }
}

FUZZ_TARGET(control)
{
    fuzz_start_rig(SERVED_PLANT);
    rig_run_ms(SERVED_WARM_MS);
    if (!lines.owner)
        open_server();

    struct line_peer peer = {0};
    struct call *call = must_alloc(1, lines.handler->session_size);

    ck_assert_ptr_null(lines.handler->admit(lines.context, lines.ends[0], call));
    while (input.length > 0 && !peer.awaits_reply)
        ask(&peer, call, input_take_until(&input, '\n'));
    lines.handler->closed(call);
    free(call);
}
