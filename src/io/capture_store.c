#include "io/capture_store.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/wall_time.h"
#include "io/background.h"
#include "io/capture_files.h"

#define JOBS_MAX       256 /* Every drop of a full plant may trip at once. */
#define QUERIES_MAX    8   /* So that questions cannot crowd out captures. */
#define CLOSE_LIMIT_US (3 * SECOND_US)

struct store_job {
    struct capture_query query; /* A save uses only its `drop`. */
    bool is_save;
    struct capture *capture;
    int64_t trigger_wall_us;

    uint32_t saved_as;
    json_t *rows;
    struct error error;
};

/* The thread's own copy. It has the capture too, so it can be left behind on a disk that hangs. */
struct task {
    struct store_job job;
    char state_dir[PATH_MAX];
};

struct capture_store {
    struct loop *loop;
    char state_dir[PATH_MAX];
    struct watch finished;
    struct store_job jobs[JOBS_MAX]; /* By ticket, round and round. */
    uint64_t last_ticket;
    uint64_t done_ticket;
    struct error failure;
    struct log_limit failure_log_limit;
};

static struct store_job *job_of(struct capture_store *store, uint64_t ticket)
{
    return &store->jobs[ticket % JOBS_MAX];
}

static uint64_t backlog(const struct capture_store *store)
{
    return store->last_ticket - store->done_ticket;
}

static void work(void *argument)
{
    struct task *task = argument;
    struct store_job *job = &task->job;
    const struct capture_query *query = &job->query;

    if (job->is_save)
        job->saved_as =
            capture_files_save(task->state_dir, job->capture, job->trigger_wall_us, &job->error);
    else if (query->wants_list)
        job->rows = capture_files_list(task->state_dir, query->drop, &job->error);
    else
        job->rows = capture_files_load(task->state_dir, query->drop, query->number, query->from,
                                       &job->error);
    free(job->capture);
    job->capture = NULL;
}

static void note_loss(struct capture_store *store, const char *drop, const char *cause)
{
    error_set(&store->failure, "a capture of %s was lost: %.190s", drop, cause);
    if (log_limit_allows(&store->failure_log_limit, clock_now_us()))
        log_about(LOG_ERR, NULL, drop, "a capture was lost: %s", cause);
}

static void conclude(struct capture_store *store)
{
    const struct store_job *job = job_of(store, ++store->done_ticket);

    if (job->saved_as) {
        store->failure.text[0] = '\0';
        log_about(LOG_INFO, NULL, job->query.drop, "saved capture %u", job->saved_as);
    } else if (job->is_save) {
        note_loss(store, job->query.drop, job->error.text);
    }
}

static void start_next(struct capture_store *store)
{
    while (store->finished.fd < 0 && backlog(store) > 0) {
        struct store_job *job = job_of(store, store->done_ticket + 1);
        struct task task = {*job};

        memcpy(task.state_dir, store->state_dir, sizeof task.state_dir);

        const int fd = background_start(work, &task, sizeof task);
        if (fd < 0)
            free(job->capture);
        job->capture = NULL;
        if (fd < 0 || !loop_watch(store->loop, &store->finished, fd, EPOLLIN)) {
            error_set(&job->error, "%s", strerror(errno));
            conclude(store);
        }
    }
}

static void on_finished(struct watch *watch, uint32_t events)
{
    struct capture_store *store = CONTAINER_OF(watch, struct capture_store, finished);
    struct store_job *job = job_of(store, store->done_ticket + 1);
    struct task task;

    (void)events;
    if (read(watch->fd, &task, sizeof task) == sizeof task)
        *job = task.job;
    else
        error_set(&job->error, "the outcome is unknown");
    loop_close(store->loop, watch);
    conclude(store);
    start_next(store);
}

static uint64_t enqueue(struct capture_store *store, const struct store_job *job)
{
    struct store_job *place = job_of(store, ++store->last_ticket);

    json_decref(place->rows);
    *place = *job;
    start_next(store);
    return store->last_ticket;
}

void capture_store_save(void *context, struct capture *capture)
{
    struct capture_store *store = context;
    struct store_job job = {
        .is_save = true,
        .capture = capture,
        .trigger_wall_us = capture->trigger_us + wall_offset_us(),
    };

    memcpy(job.query.drop, capture->drop, sizeof job.query.drop);
    if (backlog(store) < JOBS_MAX) {
        enqueue(store, &job);
        return;
    }
    note_loss(store, capture->drop, "the disk is not keeping up");
    free(capture);
}

const char *capture_store_failure(const struct capture_store *store)
{
    return *store->failure.text ? store->failure.text : NULL;
}

uint64_t capture_store_ask(struct capture_store *store, const struct capture_query *query)
{
    return backlog(store) < QUERIES_MAX ? enqueue(store, &(struct store_job){*query}) : 0;
}

bool capture_store_collect(struct capture_store *store, uint64_t ticket, json_t **rows,
                           struct error *error)
{
    struct store_job *job = job_of(store, ticket);

    *rows = NULL;
    if (ticket > store->done_ticket)
        return false;
    if (store->last_ticket - ticket >= JOBS_MAX) {
        error_set(error, "the answer made way for new captures; ask again");
        return true;
    }
    *rows = job->rows;
    *error = job->error;
    job->rows = NULL;
    return true;
}

void capture_store_move(struct capture_store *store, const char *state_dir)
{
    snprintf(store->state_dir, sizeof store->state_dir, "%s", state_dir);
}

struct capture_store *capture_store_open(struct loop *loop, const char *state_dir)
{
    struct capture_store *store = must_alloc(1, sizeof *store);

    store->loop = loop;
    store->finished = (struct watch){.ready = on_finished, .fd = -1};
    capture_store_move(store, state_dir);
    return store;
}

void capture_store_close(struct capture_store *store)
{
    const int64_t limit_us = clock_now_us() + CLOSE_LIMIT_US;

    while (backlog(store) > 0 && poll(&(struct pollfd){store->finished.fd, POLLIN}, 1,
                                      (int)(later(limit_us - clock_now_us(), 0) / MS_US)) > 0)
        on_finished(&store->finished, EPOLLIN);
    if (backlog(store) > 0)
        log_message(LOG_ERR, "%s does not answer, so captures may be lost", store->state_dir);
    loop_close(store->loop, &store->finished);
    for (size_t i = 0; i < JOBS_MAX; i++) {
        free(store->jobs[i].capture);
        json_decref(store->jobs[i].rows);
    }
    free(store);
}
