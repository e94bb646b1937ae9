/* drivesim's command line. */
#include <getopt.h>
#include <limits.h>
#include <string.h>

#include "base/text.h"
#include "base/usage.h"
#include "io/line_client.h"
#include "sim/host.h"
#include "sim/orders.h"

#define ORDER_TIMEOUT_S 30

static enum exit_status print_help(void)
{
    puts("Usage: drivesim [OPTION...] FAMILY ADDRESS...\n"
         "       drivesim tell SOCKET ADDRESS|all ORDER\n"
         "Simulate a bus of drives at wire level. An ADDRESS may be a range, such as 10-1F.\n"
         "\n"
         "      --link PATH         make PATH a link to the pty, or a socket for CAN frames\n"
         "      --can INTERFACE     be on a SocketCAN interface\n"
         "      --listen HOST:PORT  be a serial device server, in place of a pty\n"
         "      --control SOCKET    take orders on this socket\n"
         "      --order ORDER       obey one at the start, as in \"all set P.913 1\"; may be "
         "repeated\n"
         "      --baud RATE         pace characters at this rate (default: the family's)\n"
         "      --format 8N1        and with this many bits\n"
         "      --echo              return what the master sends, like some two-wire adapters\n"
         "      --stopped           begin with the motors stopped\n"
         "      --trace             print every request, not only the writes\n"
         "      --seed N            for the random faults (default: 1)\n"
         "  -h, --help              print this help\n"
         "  -V, --version           print the version\n"
         "\n"
         "Families:");
    for (size_t i = 0; sim_families[i]; i++)
        printf("  %-18s %s\n", sim_families[i]->name, sim_families[i]->summary);
    puts("\nOrders:");
    for (size_t i = 0; sim_order_help(i); i++)
        printf("  %s\n", sim_order_help(i));
    return EXIT_DONE;
}

static enum exit_status give_order(struct line_client *client, const char *order)
{
    struct error error;

    if (!line_client_ask(client, order, &error))
        return complain(EXIT_UNREACHABLE, "%s", error.text);
    text_make_printable(client->reply);
    if (strncmp(client->reply, ORDER_REFUSED, strlen(ORDER_REFUSED)) == 0)
        return complain(EXIT_BAD_INPUT, "%s", client->reply + strlen(ORDER_REFUSED));
    if (strncmp(client->reply, ORDER_OBEYED, strlen(ORDER_OBEYED)) != 0)
        return complain(EXIT_UNREACHABLE, "that is not a drivesim's socket");
    if (client->reply[strlen(ORDER_OBEYED)])
        puts(client->reply + strlen(ORDER_OBEYED));
    return EXIT_DONE;
}

static enum exit_status tell(int count, char *words[])
{
    struct line_client client;
    struct error error;
    char order[256] = "";

    if (count < 3)
        return complain(EXIT_BAD_INPUT, "usage: drivesim tell SOCKET ADDRESS|all ORDER");
    for (int i = 1; i < count; i++)
        snprintf(order + strlen(order), sizeof order - strlen(order), "%s ", words[i]);
    text_make_printable(order);

    enum exit_status status = line_client_open(&client, words[0], ORDER_TIMEOUT_S, &error);
    if (status != EXIT_DONE)
        return complain(status, "%s", error.text);
    status = give_order(&client, order);
    line_client_close(&client);
    return status;
}

/* The options that can be checked only once the family is known. */
struct raw_options {
    const char *baud;
    const char *format;
    const char *seed;
};

static enum exit_status simulate(struct host_options *options, const struct raw_options *raw,
                                 int count, char *words[])
{
    struct sim_options *sim = &options->sim;
    struct error error;
    uint32_t seed = 1;

    if (count < 2)
        return complain(EXIT_BAD_INPUT, "give a family and at least one address; see --help");
    for (size_t i = 0; sim_families[i]; i++) {
        if (strcmp(words[0], sim_families[i]->name) == 0)
            sim->family = sim_families[i];
    }
    if (!sim->family)
        return complain(EXIT_BAD_INPUT, "unknown family \"%s\"; see --help", words[0]);
    sim->baud = sim->family->default_baud;
    if (raw->baud && (!text_to_uint(raw->baud, 10, BAUD_MAX, &sim->baud) || sim->baud < BAUD_MIN))
        return complain(EXIT_BAD_INPUT, "--baud must be from %d to %d", BAUD_MIN, BAUD_MAX);
    if (!serial_format_parse(raw->format ? raw->format : sim->family->default_format, &sim->format,
                             &error))
        return complain(EXIT_BAD_INPUT, "%s", error.text);
    if (raw->seed && !text_to_uint(raw->seed, 10, UINT32_MAX, &seed))
        return complain(EXIT_BAD_INPUT, "--seed must be a whole number");
    if (options->link && options->listen)
        return complain(EXIT_BAD_INPUT, "--link and --listen exclude each other");
    if (sim->family->receive_frame ? options->listen || !options->link == !options->interface : options->interface != NULL)
        return complain(EXIT_BAD_INPUT,
                        "a family on CAN takes either --link or --can; no other takes --can");
    sim->seed = seed;
    options->addresses = words + 1;
    options->address_count = (size_t)count - 1;
    return host_run(options);
}

static enum exit_status parse_and_run(int count, char *arguments[])
{
    static const struct option known[] = {
        {"link", required_argument, NULL, 'l'},    {"listen", required_argument, NULL, 'L'},
        {"control", required_argument, NULL, 'c'}, {"baud", required_argument, NULL, 'b'},
        {"format", required_argument, NULL, 'f'},  {"seed", required_argument, NULL, 'S'},
        {"echo", no_argument, NULL, 'e'},          {"stopped", no_argument, NULL, 's'},
        {"trace", no_argument, NULL, 't'},         {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},       {"can", required_argument, NULL, 'C'},
        {"order", required_argument, NULL, 'o'},   {0},
    };
    struct host_options options = {0};
    struct raw_options raw = {0};
    const char **const values[UCHAR_MAX] = {
        ['l'] = &options.link,      ['L'] = &options.listen, ['c'] = &options.control,
        ['b'] = &raw.baud,          ['f'] = &raw.format,     ['S'] = &raw.seed,
        ['C'] = &options.interface,
    };
    bool *const switches[UCHAR_MAX] = {
        ['e'] = &options.sim.echo,
        ['s'] = &options.stopped,
        ['t'] = &options.sim.trace,
    };

    if (count > 1 && strcmp(arguments[1], "tell") == 0)
        return tell(count - 2, arguments + 2);
    for (int option; (option = getopt_long(count, arguments, ":hV", known, NULL)) != -1;) {
        if (option == 'h')
            return print_help();
        if (option == 'V')
            return print_version();
        if (option == 'o' && options.order_count == HOST_ORDERS_MAX)
            return complain(EXIT_BAD_INPUT, "at most %d --order options", HOST_ORDERS_MAX);
        if (option == 'o')
            options.orders[options.order_count++] = optarg;
        else if (values[option])
            *values[option] = optarg;
        else if (switches[option])
            *switches[option] = true;
        else
            return complain_of_option(option, arguments);
    }
    return simulate(&options, &raw, count - optind, arguments + optind);
}

int main(int count, char *arguments[])
{
    return (int)finish_output(parse_and_run(count, arguments));
}
