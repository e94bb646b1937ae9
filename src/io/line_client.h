/* The blocking other end of a line server, for command-line tools. */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "base/exit_status.h"

struct line_client {
    FILE *stream;
    char *reply; /* The last one, without its newline. */
    size_t reply_capacity;
};

enum exit_status line_client_open(struct line_client *client, const char *path, int timeout_s,
                                  struct error *error);
bool line_client_ask(struct line_client *client, const char *line, struct error *error);
void line_client_close(struct line_client *client);
