/* Listening sockets that systemd has opened on this process's behalf. */
#pragma once

#include "base/address.h"

/* Fails if a passed socket has none of these addresses: its clients would wait for ever. */
bool activation_matches(const char *path, const union endpoint *endpoints, size_t endpoint_count,
                        struct error *error);

/* Each returns a non-blocking descriptor for the caller to close, or -1 if none was passed. */
int activation_take_tcp(const union endpoint *endpoint);
int activation_take_unix(const char *path);
