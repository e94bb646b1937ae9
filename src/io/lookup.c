#include "io/lookup.h"

#include <errno.h>
#include <netdb.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"

struct lookup {
    struct host_port target;
    int fd;
};

static void *look_up(void *argument)
{
    struct lookup *lookup = argument;
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct lookup_result result = {0};
    struct addrinfo *found = NULL;
    char port[sizeof "65535"];

    snprintf(port, sizeof port, "%u", lookup->target.port);
    result.status = getaddrinfo(lookup->target.host, port, &hints, &found);
    for (const struct addrinfo *entry = found; entry; entry = entry->ai_next) {
        if (result.count < LOOKUP_ENDPOINTS_MAX && entry->ai_addrlen <= sizeof(union endpoint))
            memcpy(&result.endpoints[result.count++], entry->ai_addr, entry->ai_addrlen);
    }
    if (found)
        freeaddrinfo(found);
    send(lookup->fd, &result, sizeof result, MSG_NOSIGNAL);
    close(lookup->fd);
    free(lookup);
    return NULL;
}

int lookup_start(const struct host_port *target)
{
    int ends[2];
    pthread_t thread;

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) < 0)
        return -1;

    struct lookup *lookup = must_alloc(1, sizeof *lookup);
    *lookup = (struct lookup){*target, ends[1]};

    const int cause = pthread_create(&thread, NULL, look_up, lookup);
    if (cause != 0) {
        close(ends[0]);
        close(ends[1]);
        free(lookup);
        errno = cause;
        return -1;
    }
    pthread_detach(thread);
    return ends[0];
}
