/* The least that any epoll server must do: a receive, and a send of an answer's size. */
#include <netinet/tcp.h>
#include <sys/epoll.h>

#include "common.h"

#define BATCH_MAX 64

static void watch(int epoll_fd, int fd)
{
    struct epoll_event event = {.events = EPOLLIN, .data.fd = fd};

    must(epoll_ctl(epoll_fd, EPOLL_CTL_ADD, fd, &event), "epoll_ctl");
}

static void answer(int fd)
{
    uint8_t frame[ANSWER_LENGTH] = {0};

    if (recv(fd, frame, sizeof frame, 0) != REQUEST_LENGTH ||
        send(fd, frame, sizeof frame, MSG_NOSIGNAL) != sizeof frame)
        close(fd);
}

int main(int count, char *arguments[])
{
    if (count != 2)
        errx(EXIT_FAILURE, "usage: echo_server PORT");

    const struct sockaddr_in address = loopback(number_in(arguments[1]));
    const int listener = must(socket(AF_INET, SOCK_STREAM, 0), "socket");
    const int epoll_fd = must(epoll_create1(0), "epoll_create1");

    signal(SIGTERM, leave);
    setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    must(bind(listener, (const struct sockaddr *)&address, sizeof address), "bind");
    must(listen(listener, SOMAXCONN), "listen");
    watch(epoll_fd, listener);
    for (;;) {
        struct epoll_event batch[BATCH_MAX];
        const int length = epoll_wait(epoll_fd, batch, BATCH_MAX, -1);

        for (int i = 0; i < length; i++) {
            if (batch[i].data.fd == listener)
                watch(epoll_fd, must(accept(listener, NULL, NULL), "accept"));
            else
                answer(batch[i].data.fd);
        }
    }
}
