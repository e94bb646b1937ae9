#include "io/lookup.h"

#include <netdb.h>
#include <stdio.h>
#include <string.h>

#include "io/background.h"

static void look_up(void *task)
{
    struct lookup_result *result = task;
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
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

int lookup_start(const struct host_port *target)
{
    return background_start(look_up, &(struct lookup_result){*target},
                            sizeof(struct lookup_result));
}
