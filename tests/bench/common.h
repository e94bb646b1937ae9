/* What the benchmark's small programs share. They use none of the daemon's code. */
#pragma once

#include <err.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

/* FC 3 for ten registers, and its answer. */
#define REGISTER_COUNT 10
#define REQUEST_LENGTH 12
#define ANSWER_LENGTH  (9 + 2 * REGISTER_COUNT)

#define MS_NS     INT64_C(1000000)
#define SECOND_NS INT64_C(1000000000)

static inline int64_t now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND_NS + now.tv_nsec;
}

static inline int must(int result, const char *what)
{
    if (result < 0)
        err(EXIT_FAILURE, "%s", what);
    return result;
}

static inline int32_t number_in(const char *text)
{
    char *end;
    const long number = strtol(text, &end, 10);

    if (end == text || *end || number < 0 || number > INT32_MAX)
        errx(EXIT_FAILURE, "\"%s\" is not a count", text);
    return (int32_t)number;
}

static inline struct sockaddr_in loopback(int32_t port)
{
    return (struct sockaddr_in){AF_INET, htons((uint16_t)port), {htonl(INADDR_LOOPBACK)}};
}

/* For SIGTERM. */
static inline void leave(int signal_number)
{
    (void)signal_number;
    _exit(EXIT_SUCCESS);
}
