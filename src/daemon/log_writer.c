#include "daemon/log_writer.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

#include "base/log.h"

#define QUEUE_BYTES  (1024 * 1024) /* About 2000 messages. */
#define STOP_GRACE_S 2

struct record {
    unsigned lost_before;
    struct log_entry entry;
};

_Static_assert(sizeof(struct record) <= PIPE_BUF, "a pipe must take a record whole or not at all");

static int queue[2];
static pthread_t thread;
static log_sink *write_entry;
static unsigned lost;

static void write_to_journal(const struct log_entry *entry)
{
    /* The first NULL ends the fields. */
    sd_journal_send("MESSAGE=%s", entry->message, "PRIORITY=%d", entry->priority,
                    "SYSLOG_IDENTIFIER=drivemasterd", "DRIVEMASTER_EVENT=%s",
                    entry->event ? entry->event : "none", *entry->bus ? "DRIVEMASTER_BUS=%s" : NULL,
                    entry->bus, *entry->drop ? "DRIVEMASTER_DROP=%s" : NULL, entry->drop, NULL);
}

/* Not through stdio, which exit() would wait for if this is stalled. */
static void write_to_stderr(const struct log_entry *entry)
{
    const char *level = entry->priority == LOG_WARNING ? "warning: " : "";
    char line[sizeof entry->message + sizeof "warning: \n"];
    const int length = snprintf(line, sizeof line, "%s%s\n",
                                entry->priority < LOG_WARNING ? "error: " : level, entry->message);

    while (write(STDERR_FILENO, line, (size_t)length) < 0 && errno == EINTR)
        continue;
}

/* The variable alone is not enough: a child inherits it even with its stderr redirected. */
static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char identity[48];

    if (!stream || fstat(STDERR_FILENO, &status) < 0)
        return false;
    snprintf(identity, sizeof identity, "%llu:%llu", (unsigned long long)status.st_dev,
             (unsigned long long)status.st_ino);
    return strcmp(stream, identity) == 0;
}

static void *drain_queue(void *unused)
{
    struct record record;

    (void)unused;
    while (read(queue[0], &record, sizeof record) == sizeof record) {
        if (record.lost_before > 0) {
            struct log_entry notice = {.priority = LOG_WARNING};

            snprintf(notice.message, sizeof notice.message, "the log was stalled: %u messages lost",
                     record.lost_before);
            write_entry(&notice);
        }
        write_entry(&record.entry);
    }
    return NULL;
}

static void enqueue(const struct log_entry *entry)
{
    const struct record record = {lost, *entry};

    lost = write(queue[1], &record, sizeof record) == sizeof record ? 0 : lost + 1;
}

bool log_writer_start(struct error *error)
{
    write_entry = stderr_is_journal() ? write_to_journal : write_to_stderr;
    if (pipe2(queue, O_CLOEXEC) < 0 || fcntl(queue[1], F_SETFL, O_NONBLOCK) < 0)
        return error_set(error, "cannot start the log: %s", strerror(errno));
    fcntl(queue[1], F_SETPIPE_SZ, QUEUE_BYTES);

    const int cause = pthread_create(&thread, NULL, drain_queue, NULL);
    if (cause != 0)
        return error_set(error, "cannot start the log: %s", strerror(cause));
    log_set_sink(enqueue);
    return true;
}

void log_writer_stop(void)
{
    struct timespec deadline;

    log_set_sink(NULL);
    close(queue[1]);
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += STOP_GRACE_S;
    pthread_clockjoin_np(thread, NULL, CLOCK_MONOTONIC, &deadline);
}
