#include "base/loop.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"

#define BATCH_MAX 64

struct loop {
    int epoll_fd;
    struct watch alarm;
    struct watch signals;
    int64_t alarm_us;
    TAILQ_HEAD(timer_list, timer) timers; /* Soonest first. */
    struct epoll_event batch[BATCH_MAX];
    int batch_length;
    bool running;
    int stop_signal;
};

static void on_alarm(struct watch *watch, uint32_t events)
{
    (void)events;
    CONTAINER_OF(watch, struct loop, alarm)->alarm_us = NEVER;
}

static void on_signal(struct watch *watch, uint32_t events)
{
    struct loop *loop = CONTAINER_OF(watch, struct loop, signals);
    struct signalfd_siginfo signal;

    (void)events;
    if (read(watch->fd, &signal, sizeof signal) == sizeof signal) {
        loop->stop_signal = (int)signal.ssi_signo;
        loop->running = false;
    }
}

static int open_signal_fd(void)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    return signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
}

struct loop *loop_create(struct error *error)
{
    struct loop *loop = must_alloc(1, sizeof *loop);

    loop->alarm = (struct watch){.ready = on_alarm, .fd = -1};
    loop->signals = (struct watch){.ready = on_signal, .fd = -1};
    loop->alarm_us = NEVER;
    TAILQ_INIT(&loop->timers);
    loop->epoll_fd = epoll_create1(EPOLL_CLOEXEC);

    /* The alarm is edge-triggered, which saves reading it. */
    if (loop->epoll_fd < 0 || !loop_watch(loop, &loop->signals, open_signal_fd(), EPOLLIN) ||
        !loop_watch(loop, &loop->alarm, timerfd_create(PROJECT_CLOCK, TFD_NONBLOCK | TFD_CLOEXEC),
                    EPOLLIN | EPOLLET)) {
        error_set(error, "cannot create the event loop: %s", strerror(errno));
        loop_destroy(loop);
        return NULL;
    }
    return loop;
}

void loop_destroy(struct loop *loop)
{
    loop_close(loop, &loop->alarm);
    loop_close(loop, &loop->signals);
    if (loop->epoll_fd >= 0)
        close(loop->epoll_fd);
    free(loop);
}

bool loop_watch(struct loop *loop, struct watch *watch, int fd, uint32_t events)
{
    struct epoll_event event = {.events = events, .data.ptr = watch};

    if (fd < 0)
        return false;
    if (epoll_ctl(loop->epoll_fd, EPOLL_CTL_ADD, fd, &event) < 0) {
        const int cause = errno;

        close(fd);
        errno = cause;
        return false;
    }
    watch->fd = fd;
    watch->events = events;
    return true;
}

void loop_set_events(struct loop *loop, struct watch *watch, uint32_t events)
{
    struct epoll_event event = {.events = events, .data.ptr = watch};

    if (watch->events != events)
        epoll_ctl(loop->epoll_fd, EPOLL_CTL_MOD, watch->fd, &event);
    watch->events = events;
}

int loop_release(struct loop *loop, struct watch *watch)
{
    const int fd = watch->fd;

    for (int i = 0; i < loop->batch_length; i++) {
        if (loop->batch[i].data.ptr == watch)
            loop->batch[i].data.ptr = NULL;
    }
    epoll_ctl(loop->epoll_fd, EPOLL_CTL_DEL, fd, NULL);
    watch->fd = -1;
    return fd;
}

void loop_close(struct loop *loop, struct watch *watch)
{
    if (watch->fd >= 0)
        close(loop_release(loop, watch));
}

void loop_set_timer(struct loop *loop, struct timer *timer, int64_t due_us)
{
    struct timer *next;

    if (timer->armed)
        TAILQ_REMOVE(&loop->timers, timer, link);
    timer->due_us = due_us;
    timer->armed = due_us != NEVER;
    if (!timer->armed)
        return;
    TAILQ_FOREACH (next, &loop->timers, link) {
        if (next->due_us > due_us) {
            TAILQ_INSERT_BEFORE(next, timer, link);
            return;
        }
    }
    TAILQ_INSERT_TAIL(&loop->timers, timer, link);
}

/* Returns the timeout for epoll_wait. An alarm that is already set for earlier is left to ring. */
static int prepare_to_wait(struct loop *loop)
{
    const struct timer *first = TAILQ_FIRST(&loop->timers);

    if (!first)
        return -1;
    if (first->due_us <= clock_now_us())
        return 0;
    if (first->due_us < loop->alarm_us) {
        const struct itimerspec alarm = {
            .it_value = {.tv_sec = (time_t)(first->due_us / SECOND_US),
                         .tv_nsec = (long)(first->due_us % SECOND_US * 1000)},
        };

        timerfd_settime(loop->alarm.fd, TFD_TIMER_ABSTIME, &alarm, NULL);
        loop->alarm_us = first->due_us;
    }
    return -1;
}

static void serve_descriptors(struct loop *loop)
{
    loop->batch_length = epoll_wait(loop->epoll_fd, loop->batch, BATCH_MAX, prepare_to_wait(loop));
    for (int i = 0; i < loop->batch_length; i++) {
        struct watch *watch = loop->batch[i].data.ptr;

        if (watch)
            watch->ready(watch, loop->batch[i].events);
    }
    loop->batch_length = 0;
}

/* Bounded, so that a timer which keeps re-arming itself cannot shut the descriptors out. */
static void serve_timers(struct loop *loop)
{
    const int64_t start_us = clock_now_us();

    for (int served = 0; served < BATCH_MAX; served++) {
        struct timer *timer = TAILQ_FIRST(&loop->timers);

        if (!timer || timer->due_us > start_us)
            return;
        loop_set_timer(loop, timer, NEVER);
        timer->expired(timer, clock_now_us());
    }
}

int loop_run(struct loop *loop)
{
    loop->running = true;
    loop->stop_signal = 0;
    while (loop->running) {
        serve_descriptors(loop);
        serve_timers(loop);
    }
    return loop->stop_signal;
}

void loop_stop(struct loop *loop)
{
    loop->running = false;
}
