#include "io/lookup.h"

#include <netdb.h>
#include <stdio.h>
#include <string.h>

#include "io/background.h"

static void resolve(struct lookup_result *result, int flags)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV | flags};
    struct addrinfo *found = NULL;
    char port[sizeof "65535"];

    snprintf(port, sizeof port, "%u", result->target.port);
    result->status = getaddrinfo(result->target.host, port, &hints, &found);
    for (const struct addrinfo *entry = found; entry; entry = entry->ai_next) {
        if (result->count < LOOKUP_ENDPOINTS_MAX && entry->ai_addrlen <= sizeof(union endpoint))
            memcpy(&result->endpoints[result->count++], entry->ai_addr, entry->ai_addrlen);
    }
    if (found)
        freeaddrinfo(found);
}

static void look_up(void *task)
{
    resolve(task, 0);
}

bool lookup_numeric(const struct host_port *target, struct lookup_result *result)
{
    *result = (struct lookup_result){*target};
    resolve(result, AI_NUMERICHOST);
    return result->status == 0;
}

int lookup_start(const struct host_port *target)
{
    return background_start(look_up, &(struct lookup_result){*target},
                            sizeof(struct lookup_result));
}
