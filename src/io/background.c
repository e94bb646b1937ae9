#include "io/background.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"

struct background {
    void (*work)(void *task);
    int fd;
    size_t size;
    max_align_t task[];
};

static void *run(void *argument)
{
    struct background *background = argument;

    background->work(background->task);
    send(background->fd, background->task, background->size, MSG_NOSIGNAL);
    close(background->fd);
    free(background);
    return NULL;
}

int background_start(void (*work)(void *task), const void *task, size_t size)
{
    int ends[2];
    pthread_t thread;

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) < 0)
        return -1;

    struct background *background = must_alloc(1, sizeof *background + size);
    *background = (struct background){work, ends[1], size};
    memcpy(background->task, task, size);

    const int cause = pthread_create(&thread, NULL, run, background);
    if (cause != 0) {
        close(ends[0]);
        close(ends[1]);
        free(background);
        errno = cause;
        return -1;
    }
    pthread_detach(thread);
    return ends[0];
}
