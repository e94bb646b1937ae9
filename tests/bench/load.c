/*
 * Modbus TCP clients that each ask again as soon as they are answered, and check every answer.
 * Client n reads unit n. It prints one JSON object about the readers alone.
 */
#include <inttypes.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>

#include "common.h"

#define READERS_MAX     64
#define PESTS_OF_A_KIND 4
#define CLIENTS_MAX     (READERS_MAX + 4 * PESTS_OF_A_KIND)
#define SAMPLES_MAX     20000000
#define FIRST_ADDRESS   120
#define PATIENCE_MS     30000

/* Offsets into a frame. */
enum {
    PROTOCOL = 2,
    FUNCTION = 7,
    QUANTITY = 11
};

enum kind {
    READER,
    BUNGLER,  /* Asks for too many registers, as often as it can. */
    WAITER,   /* Reads a drive that does not answer. */
    TRICKLER, /* Sends a byte each millisecond. */
    STRANGER, /* Sends what is not Modbus, and connects again when it is thrown out. */
};

struct client {
    enum kind kind;
    int fd;
    uint8_t request[REQUEST_LENGTH];
    size_t sent;
    int64_t asked_ns;
};

struct load {
    struct sockaddr_in server;
    int epoll_fd;
    struct client clients[CLIENTS_MAX];
    size_t client_count;
    uint32_t *latencies_ns;
    size_t answers;
    size_t failures;
};

static void connect_client(const struct load *load, struct client *client)
{
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = client};

    client->fd = must(socket(AF_INET, SOCK_STREAM, 0), "socket");
    setsockopt(client->fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    must(connect(client->fd, (const struct sockaddr *)&load->server, sizeof load->server),
         "connect");
    must(epoll_ctl(load->epoll_fd, EPOLL_CTL_ADD, client->fd, &event), "epoll_ctl");
}

static void add_client(struct load *load, enum kind kind, int32_t unit)
{
    struct client *client = &load->clients[load->client_count++];

    *client = (struct client){
        .kind = kind,
        .request = {0, 0, 0, 0, 0, 6, (uint8_t)unit, 3, 0, FIRST_ADDRESS, 0, REGISTER_COUNT},
    };
    if (kind == BUNGLER)
        client->request[QUANTITY] = UINT8_MAX;
    if (kind == STRANGER)
        client->request[PROTOCOL] = UINT8_MAX;
    connect_client(load, client);
}

static void ask(struct client *client)
{
    client->request[1]++;
    client->asked_ns = now_ns();
    must((int)send(client->fd, client->request, REQUEST_LENGTH, MSG_NOSIGNAL), "send");
}

static void hear(struct load *load, struct client *client)
{
    uint8_t answer[2 * ANSWER_LENGTH];
    const ssize_t length = recv(client->fd, answer, sizeof answer, 0);

    if (client->kind == STRANGER) {
        close(client->fd);
        client->fd = -1;
        return;
    }
    if (length <= FUNCTION || answer[1] != client->request[1])
        errx(EXIT_FAILURE, "the server has closed a connection, or mixed up its answers");
    if (client->kind == READER && (length != ANSWER_LENGTH || answer[FUNCTION] != 3))
        load->failures++;
    else if (client->kind == READER)
        load->latencies_ns[load->answers++] = (uint32_t)(now_ns() - client->asked_ns);
    if (client->kind != TRICKLER)
        ask(client);
}

/* One stranger at a time, and only each tenth tick, or the ports in TIME_WAIT would run out. */
static void tick(struct load *load, uint32_t number)
{
    bool may_connect = number % 10 == 0;

    for (size_t i = 0; i < load->client_count; i++) {
        struct client *client = &load->clients[i];

        if (client->kind == TRICKLER) {
            send(client->fd, &client->request[client->sent++ % REQUEST_LENGTH], 1, MSG_NOSIGNAL);
        } else if (client->fd < 0 && may_connect) {
            connect_client(load, client);
            ask(client);
            may_connect = false;
        }
    }
}

static void run(struct load *load, int64_t end_ns, size_t answers_max)
{
    int64_t tick_ns = 0;
    uint32_t ticks = 0;

    for (size_t i = 0; i < load->client_count; i++) {
        if (load->clients[i].kind != TRICKLER)
            ask(&load->clients[i]);
    }
    for (int64_t time_ns; (time_ns = now_ns()) < end_ns && load->answers < answers_max;) {
        struct epoll_event batch[CLIENTS_MAX];
        const int length = epoll_wait(load->epoll_fd, batch, CLIENTS_MAX, PATIENCE_MS);

        if (length == 0)
            errx(EXIT_FAILURE, "the server does not answer");
        for (int i = 0; i < length; i++)
            hear(load, batch[i].data.ptr);
        if (time_ns >= tick_ns) {
            tick_ns = time_ns + MS_NS;
            tick(load, ticks++);
        }
    }
}

static int compare_latencies(const void *a, const void *b)
{
    const uint32_t first = *(const uint32_t *)a;
    const uint32_t second = *(const uint32_t *)b;

    return (first > second) - (first < second);
}

static void report(struct load *load, int64_t took_ns)
{
    qsort(load->latencies_ns, load->answers, sizeof *load->latencies_ns, compare_latencies);
    printf("{\"answers\":%zu,\"failures\":%zu,\"took_ns\":%" PRId64 ",\"p99_ns\":%" PRIu32 "}\n",
           load->answers, load->failures, took_ns, load->latencies_ns[load->answers * 99 / 100]);
}

int main(int count, char *arguments[])
{
    static uint32_t latencies_ns[SAMPLES_MAX + CLIENTS_MAX];
    struct load load = {.latencies_ns = latencies_ns};

    if (count < 5 || count > 6 || number_in(arguments[2]) > READERS_MAX ||
        number_in(arguments[4]) > SAMPLES_MAX)
        errx(EXIT_FAILURE, "usage: load PORT READERS MOST_MS MOST_ANSWERS [DEAD_UNIT]\n"
                           "With a dead unit, four clients of each bad kind join in.");
    load.server = loopback(number_in(arguments[1]));
    load.epoll_fd = must(epoll_create1(0), "epoll_create1");
    for (int32_t unit = 1; unit <= number_in(arguments[2]); unit++)
        add_client(&load, READER, unit);
    for (int i = 0; count == 6 && i < PESTS_OF_A_KIND; i++) {
        for (enum kind kind = BUNGLER; kind <= STRANGER; kind++)
            add_client(&load, kind, kind == WAITER ? number_in(arguments[5]) : 1);
    }

    const int64_t began_ns = now_ns();
    run(&load, began_ns + number_in(arguments[3]) * MS_NS, (size_t)number_in(arguments[4]));
    report(&load, now_ns() - began_ns);
    return EXIT_SUCCESS;
}
