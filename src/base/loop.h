/* The event loop: descriptors through epoll, any number of timers on one timerfd. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/epoll.h>
#include <sys/queue.h>

#include "base/error.h"

struct loop;

/* Watches and timers are embedded in their owners, which recover themselves by CONTAINER_OF. */
struct watch {
    void (*ready)(struct watch *watch, uint32_t events);
    int fd;
    uint32_t events;
};

struct timer {
    void (*expired)(struct timer *timer, int64_t now_us);
    int64_t due_us;
    bool armed;
    TAILQ_ENTRY(timer) link;
};

/* Blocks SIGINT, SIGTERM and SIGHUP for loop_run, so call it before any thread is started. */
struct loop *loop_create(struct error *error);
void loop_destroy(struct loop *loop);

/* Returns the signal that ended it, or 0 after loop_stop. It may be run again. */
int loop_run(struct loop *loop);
void loop_stop(struct loop *loop);

/* Takes `fd`. If that fails, it closes `fd` and sets errno. */
bool loop_watch(struct loop *loop, struct watch *watch, int fd, uint32_t events);
void loop_set_events(struct loop *loop, struct watch *watch, uint32_t events);

/* Ends the watch and gives its descriptor back, leaving -1. Safe from within any callback. */
int loop_release(struct loop *loop, struct watch *watch);

/* Releases and closes the descriptor, if there is one. */
void loop_close(struct loop *loop, struct watch *watch);

/* Replaces the timer's deadline; NEVER cancels it. Descriptors are served before timers. */
void loop_set_timer(struct loop *loop, struct timer *timer, int64_t due_us);
