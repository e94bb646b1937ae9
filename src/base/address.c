#include "base/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

#define MAPPED_PREFIX_BITS 96U

bool host_port_parse(const char *text, struct host_port *parsed, struct error *error)
{
    const bool bracketed = text[0] == '[';
    const char *host = bracketed ? text + 1 : text;
    const size_t length = strcspn(host, bracketed ? "]" : ":");
    const char *port = host + length + (bracketed && host[length] ? 1 : 0);
    uint32_t number;

    if (length == 0 || length >= sizeof parsed->host || *port != ':' || strchr(port + 1, ':'))
        return error_set(error, "\"%s\" is not HOST:PORT or [IPV6]:PORT", text);
    if (!text_to_uint(port + 1, 10, UINT16_MAX, &number) || number == 0)
        return error_set(error, "the port in \"%s\" must be from 1 to 65535", text);
    snprintf(parsed->host, sizeof parsed->host, "%.*s", (int)length, host);
    parsed->port = (uint16_t)number;
    return true;
}

static bool parse_host(const char *host, uint16_t port, union endpoint *endpoint,
                       struct error *error)
{
    *endpoint = (union endpoint){.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};
    if (inet_pton(AF_INET6, host, &endpoint->v6.sin6_addr) == 1)
        return true;
    endpoint->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
    if (inet_pton(AF_INET, host, &endpoint->v4.sin_addr) == 1)
        return true;
    return error_set(error, "\"%s\" is not an IPv4 or IPv6 address", host);
}

bool endpoint_parse(const char *text, union endpoint *endpoint, struct error *error)
{
    struct host_port parsed = {0};

    if (!host_port_parse(text, &parsed, error))
        return false;

    const char *host = strcasecmp(parsed.host, "localhost") == 0 ? "127.0.0.1" : parsed.host;
    return parse_host(host, parsed.port, endpoint, error);
}

static struct in6_addr as_ipv6(const union endpoint *endpoint)
{
    struct in6_addr mapped = {.s6_addr = {[10] = 0xFF, [11] = 0xFF}};

    if (endpoint->any.sa_family == AF_INET6)
        return endpoint->v6.sin6_addr;
    memcpy(&mapped.s6_addr[12], &endpoint->v4.sin_addr, sizeof endpoint->v4.sin_addr);
    return mapped;
}

struct endpoint_text endpoint_format(const union endpoint *endpoint)
{
    const struct in6_addr address = as_ipv6(endpoint);
    const unsigned port = ntohs(endpoint->v4.sin_port); /* At the same offset in both families. */
    char host[INET6_ADDRSTRLEN];
    struct endpoint_text out;

    if (IN6_IS_ADDR_V4MAPPED(&address)) {
        inet_ntop(AF_INET, &address.s6_addr[12], host, sizeof host);
        snprintf(out.text, sizeof out.text, "%s:%u", host, port);
    } else {
        inet_ntop(AF_INET6, &address, host, sizeof host);
        snprintf(out.text, sizeof out.text, "[%s]:%u", host, port);
    }
    return out;
}

struct endpoint_text endpoint_format_host(const union endpoint *endpoint)
{
    struct endpoint_text out = endpoint_format(endpoint);

    *strrchr(out.text, ':') = '\0';
    return out;
}

bool subnet_parse(const char *text, struct subnet *subnet, struct error *error)
{
    const size_t length = strcspn(text, "/");
    char host[128];
    union endpoint endpoint;

    snprintf(host, sizeof host, "%.*s", (int)length, text);
    if (!parse_host(host, 0, &endpoint, error))
        return false;

    const uint32_t skipped = endpoint.any.sa_family == AF_INET ? MAPPED_PREFIX_BITS : 0;
    uint32_t bits = 128 - skipped;
    if (text[length] && !text_to_uint(text + length + 1, 10, 128 - skipped, &bits))
        return error_set(error, "the prefix in \"%s\" must be from 0 to %u", text, 128 - skipped);
    *subnet = (struct subnet){as_ipv6(&endpoint), skipped + bits};
    return true;
}

static bool subnet_contains(const struct subnet *subnet, const struct in6_addr *address)
{
    const uint32_t bytes = subnet->prefix_bits / 8;
    const uint32_t bits = subnet->prefix_bits % 8;

    /* An IPv6 subnet, even ::/0, says nothing about IPv4 clients. */
    if (IN6_IS_ADDR_V4MAPPED(address) && subnet->prefix_bits < MAPPED_PREFIX_BITS)
        return false;
    if (memcmp(subnet->base.s6_addr, address->s6_addr, bytes) != 0)
        return false;
    return bits == 0 || (subnet->base.s6_addr[bytes] ^ address->s6_addr[bytes]) >> (8 - bits) == 0;
}

bool subnet_list_contains(const struct subnet_list *list, const union endpoint *endpoint)
{
    const struct in6_addr address = as_ipv6(endpoint);

    for (size_t i = 0; i < list->count; i++) {
        if (subnet_contains(&list->items[i], &address))
            return true;
    }
    return false;
}

bool unix_address_make(const char *path, struct sockaddr_un *address, struct error *error)
{
    const size_t length = strlen(path);

    if (length == 0 || length >= sizeof address->sun_path)
        return error_set(error, "a socket's path must be 1 to %zu bytes long: \"%s\"",
                         sizeof address->sun_path - 1, path);
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    memcpy(address->sun_path, path, length);
    return true;
}
