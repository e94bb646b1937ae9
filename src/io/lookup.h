/* Name look-up that cannot stall the loop. */
#pragma once

#include <stddef.h>

#include "base/address.h"

#define LOOKUP_ENDPOINTS_MAX 8

struct lookup_result {
    struct host_port target;
    int status; /* getaddrinfo's. */
    size_t count;
    union endpoint endpoints[LOOKUP_ENDPOINTS_MAX];
};

/* An address in figures needs no waiting. False for a name. */
bool lookup_numeric(const struct host_port *target, struct lookup_result *result);

/* Returns a descriptor that yields one struct lookup_result, or -1. Close it to lose interest. */
int lookup_start(const struct host_port *target);
