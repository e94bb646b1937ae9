/* Network addresses as users write them. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/un.h>

#include "base/error.h"

/* HOST:PORT or [IPV6]:PORT, not yet looked up. */
struct host_port {
    char host[256];
    uint16_t port;
};

/* An IPv4 or IPv6 address with a port. */
union endpoint {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct endpoint_text {
    char text[INET6_ADDRSTRLEN + sizeof "[]:65535"];
};

/* IPv4 is kept in its IPv6-mapped form, so one comparison serves both. */
struct subnet {
    struct in6_addr base;
    uint32_t prefix_bits;
};

struct subnet_list {
    const struct subnet *items;
    size_t count;
};

bool host_port_parse(const char *text, struct host_port *parsed, struct error *error);

/* The host must be a literal address, or "localhost". */
bool endpoint_parse(const char *text, union endpoint *endpoint, struct error *error);
struct endpoint_text endpoint_format(const union endpoint *endpoint);

/* Without the port. */
struct endpoint_text endpoint_format_host(const union endpoint *endpoint);

/* ADDRESS or ADDRESS/BITS. */
bool subnet_parse(const char *text, struct subnet *subnet, struct error *error);
bool subnet_list_contains(const struct subnet_list *list, const union endpoint *endpoint);

bool unix_address_make(const char *path, struct sockaddr_un *address, struct error *error);
