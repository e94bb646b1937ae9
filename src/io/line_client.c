#include "io/line_client.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/address.h"
#include "base/memory.h"

enum exit_status line_client_open(struct line_client *client, const char *path, int timeout_s,
                                  struct error *error)
{
    const struct timeval timeout = {.tv_sec = timeout_s};
    struct sockaddr_un address;

    *client = (struct line_client){0};
    if (!unix_address_make(path, &address, error))
        return EXIT_BAD_INPUT;

    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) < 0 ||
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) < 0 ||
        connect(fd, (const struct sockaddr *)&address, sizeof address) < 0) {
        const bool denied = errno == EACCES || errno == EPERM;

        error_set(error, "cannot connect to %s: %s; %s", path, strerror(errno),
                  denied ? "are you in the socket's group?" : "is the server running?");
        if (fd >= 0)
            close(fd);
        return denied ? EXIT_NOT_PERMITTED : EXIT_UNREACHABLE;
    }
    client->stream = must_have(fdopen(fd, "r"));
    return EXIT_DONE;
}

static bool send_all(int fd, const char *text)
{
    for (size_t left = strlen(text); left > 0;) {
        const ssize_t sent = send(fd, text, left, MSG_NOSIGNAL);

        if (sent < 0)
            return false;
        text += sent;
        left -= (size_t)sent;
    }
    return true;
}

bool line_client_ask(struct line_client *client, const char *line, struct error *error)
{
    const int fd = fileno(client->stream);

    /* A server that has closed already may have left a line to say why. */
    if ((!send_all(fd, line) || !send_all(fd, "\n")) && errno != EPIPE)
        return error_set(error, "cannot send the request: %s", strerror(errno));

    const ssize_t length = getline(&client->reply, &client->reply_capacity, client->stream);
    if (length > 0 && client->reply[length - 1] == '\n') {
        client->reply[length - 1] = '\0';
        return true;
    }
    if (ferror(client->stream) && errno == EAGAIN)
        return error_set(error, "the server did not answer in time");
    return error_set(error, "the server closed the connection without an answer");
}

void line_client_close(struct line_client *client)
{
    if (client->stream)
        fclose(client->stream);
    free(client->reply);
}
