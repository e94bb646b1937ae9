/* A Modbus TCP server as libmodbus is meant to be used: select, modbus_receive, modbus_reply. */
#include <modbus.h>
#include <netinet/tcp.h>
#include <sys/select.h>

#include "common.h"

#define REGISTERS 1000

struct server {
    modbus_t *modbus;
    modbus_mapping_t *mapping;
    int listener;
    int highest_fd;
    fd_set watched;
};

static void watch(struct server *server, int fd)
{
    FD_SET(fd, &server->watched);
    if (fd > server->highest_fd)
        server->highest_fd = fd;
}

static void answer(struct server *server, int fd)
{
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];

    modbus_set_socket(server->modbus, fd);

    const int length = modbus_receive(server->modbus, request);
    if (length < 0 || modbus_reply(server->modbus, request, length, server->mapping) < 0) {
        FD_CLR(fd, &server->watched);
        close(fd);
    }
}

int main(int count, char *arguments[])
{
    if (count != 2)
        errx(EXIT_FAILURE, "usage: select_server PORT");

    struct server server = {
        .modbus = modbus_new_tcp("127.0.0.1", number_in(arguments[1])),
        .mapping = modbus_mapping_new(0, 0, REGISTERS, 0),
    };

    signal(SIGTERM, leave);
    server.listener = must(modbus_tcp_listen(server.modbus, SOMAXCONN), "listen");
    setsockopt(server.listener, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    watch(&server, server.listener);
    for (;;) {
        fd_set ready = server.watched;

        must(select(server.highest_fd + 1, &ready, NULL, NULL, NULL), "select");
        for (int fd = 0; fd <= server.highest_fd; fd++) {
            if (FD_ISSET(fd, &ready) && fd == server.listener)
                watch(&server, must(accept(fd, NULL, NULL), "accept"));
            else if (FD_ISSET(fd, &ready))
                answer(&server, fd);
        }
    }
}
