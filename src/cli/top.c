/* drivectl top. It only looks: no key commands a drive. */
#include <curses.h>
#include <locale.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "cli/commands.h"
#include "cli/feed.h"
#include "cli/top_view.h"

#define REFRESH_MS     250
#define TIMEOUT_S      1 /* A daemon that hangs leaves its last values on the screen this long. */
#define LOAD_WINDOW_MS 1000
#define ESCAPE         27
#define ESCAPE_WAIT_MS 50

struct top {
    struct feed feed;
    struct top_view view;
    json_t *wire_ms; /* By the name of the bus, as at `measured_us`. */
    int64_t measured_us;
};

static void measure_loads(struct top *top, int64_t now_us)
{
    const int64_t window_ms = (now_us - top->measured_us) / MS_US;
    const json_t *row;
    size_t i;

    if (window_ms < LOAD_WINDOW_MS && json_array_size(top->view.rows) > 0)
        return;

    json_t *present = json_object();
    json_object_clear(top->view.loads);
    json_array_foreach (top->view.rows, i, row) {
        const char *bus = json_text_of(row, "bus");
        json_t *total = json_object_get(json_object_get(row, "counters"), "wire_ms");
        const json_t *before = json_object_get(top->wire_ms, bus);
        const json_int_t used_ms = json_integer_value(total) - json_integer_value(before);

        json_object_set(present, bus, total);
        if (before && used_ms >= 0) /* A reload starts the count again. */
            json_object_set_new(top->view.loads, bus,
                                json_integer(100 * earlier(used_ms, window_ms) / window_ms));
    }
    json_decref(top->wire_ms);
    top->wire_ms = present;
    top->measured_us = now_us;
}

static enum exit_status fetch(struct top *top)
{
    const enum exit_status status =
        feed_call(&top->feed, json_pack("{ss}", "method", "status"), top->view.rows);
    const size_t count = json_array_size(top->view.rows);

    if (count > 0 && top->view.selected >= count)
        top->view.selected = count - 1;
    measure_loads(top, clock_now_us());
    return status;
}

static void move_selection(struct top_view *view, int64_t by)
{
    const int64_t last = (int64_t)json_array_size(view->rows) - 1;

    if (last >= 0)
        view->selected = (size_t)later(0, earlier(last, (int64_t)view->selected + by));
}

static void obey(struct top_view *view, int key)
{
    if (key == KEY_UP || key == 'k')
        move_selection(view, -1);
    else if (key == KEY_DOWN || key == 'j')
        move_selection(view, 1);
    else if (key == KEY_PPAGE || key == KEY_NPAGE)
        move_selection(view, key == KEY_PPAGE ? -LINES / 2 : LINES / 2);
    else if (key == '\n' || key == KEY_ENTER)
        view->detailed = !view->detailed;
    else if (key == ESCAPE)
        view->detailed = false;
}

static bool terminal_has_gone(void)
{
    struct pollfd input = {STDIN_FILENO};

    return poll(&input, 1, 0) > 0;
}

/* Takes all that was typed, so that keys cannot pile up behind a slow daemon. False to quit. */
static bool take_keys(struct top_view *view)
{
    timeout(REFRESH_MS);
    for (int key; (key = getch()) != ERR; timeout(0)) {
        if (key == 'q')
            return false;
        obey(view, key);
    }
    return !terminal_has_gone();
}

static enum exit_status show(struct top *top, const struct session *session)
{
    SCREEN *screen = newterm(NULL, stdout, stdin);

    if (!screen)
        return session_fail(session, EXIT_BAD_INPUT, "cannot use this terminal; check TERM");
    cbreak();
    noecho();
    curs_set(0);
    keypad(stdscr, true);
    set_escdelay(ESCAPE_WAIT_MS);
    top_view_set_up_colours();
    for (top_view_draw(&top->view); take_keys(&top->view); top_view_draw(&top->view))
        fetch(top);
    endwin();
    delscreen(screen);
    return EXIT_DONE;
}

static enum exit_status select_drop(struct top *top, const char *name)
{
    json_t *named = json_array();
    const enum exit_status status =
        feed_call(&top->feed, json_pack("{ss ss}", "method", "status", "drop", name), named);

    for (size_t i = 0; i < json_array_size(top->view.rows); i++) {
        if (strcmp(json_text_of(json_array_get(top->view.rows, i), "drop"),
                   json_text_of(json_array_get(named, 0), "drop")) == 0)
            top->view.selected = i;
    }
    top->view.detailed = true;
    json_decref(named);
    return status;
}

enum exit_status command_top(const struct invocation *invocation)
{
    const struct session *session = invocation->session;

    if (session->json || !isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return session_fail(session, EXIT_BAD_INPUT,
                            "top needs a terminal; scripts can use status or watch");
    setlocale(LC_CTYPE, "");

    struct top top = {
        .feed = {session->socket_path, TIMEOUT_S},
        .view = {invocation->rows, json_object(), top.feed.failure.text},
        .measured_us = LONG_AGO,
    };
    enum exit_status status = fetch(&top);
    if (status == EXIT_DONE && invocation->count > 0)
        status = select_drop(&top, invocation->words[0]);
    if (status == EXIT_DONE)
        status = show(&top, session);
    else
        session_fail(session, status, "%s", top.feed.failure.text);
    json_decref(top.wire_ms);
    json_decref(top.view.loads);
    feed_close(&top.feed);
    return status;
}
