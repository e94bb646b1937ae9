/* drivectl's command line. */
#include <getopt.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/usage.h"
#include "cli/commands.h"
#include "config/config.h"

#define SUMMARY_COLUMN 35

static const struct subcommand {
    const char *name;
    const char *synopsis;
    const char *summary;
    enum exit_status (*run)(const struct invocation *invocation);
    int least_words;
    int most_words;
    const char *options;
} commands[] = {
    {"status", "[DROP]", "links and states, or all about one drop", command_status, 0, 1, NULL},
    {"top", "[DROP]", "a live view of every bus and drop", command_top, 0, 1, NULL},
    {"watch", "[--every MS] [--count N] DROP PARAM...", "stream values", command_watch, 2, INT_MAX,
     "--every= --count="},
    {"scan", "[--from A] [--to A] BUS", "find drives, by reads alone", command_scan, 1, 1,
     "--from= --to="},
    {"get", "DROP PARAM...", "read parameters, by name or native id", command_get, 2, INT_MAX,
     NULL},
    {"set", "[--force] DROP PARAM VALUE", "write one, in its own unit", command_set, 3, 3,
     "--force"},
    {"params", "DROP [PATTERN]", "list parameters and their Modbus addresses", command_params, 1, 2,
     NULL},
    {"start", "DROP...", "start them all, or if one cannot, none", command_start, 1, UNIT_MAX,
     NULL},
    {"stop", "DROP...", "stop each, even if another fails", command_stop, 1, UNIT_MAX, NULL},
    {"reset", "DROP...", "clear a fault or a tripped fail-safe", command_reset, 1, UNIT_MAX, NULL},
    {"speed", "DROP PERCENT", "set the speed setpoint", command_speed, 2, 2, NULL},
    {"events", "[--follow]", "links, faults, alarms and the audit", command_events, 0, 0,
     "--follow"},
    {"record", "[ACTION DROP [NUMBER]]", "trip recorder: list, arm, disarm, trigger, export",
     command_record, 0, 3, NULL},
    {"plot", "DROP [NUMBER]", "print a capture as an SVG picture", command_plot, 1, 2, NULL},
    {"monitor", "[--pcap FILE] BUS", "live traffic, decoded; also --hex, --count N",
     command_monitor, 1, 1, "--pcap= --hex --count="},
    {"reload", "", "read the configuration again", command_reload, 0, 0, NULL},
    {"download", "DROP", "take a stopped drive off-line to load values", command_download, 1, 1,
     NULL},
    {"backup", "DROP FILE", "write a drive's settings to a CSV file", command_backup, 2, 2, NULL},
    {"diff", "DROP FILE", "compare a drive with a backup", command_diff, 2, 2, NULL},
    {"restore", "[--yes] [--save] DROP FILE", "write what differs to a stopped drive",
     command_restore, 2, 2, "--yes --save"},
    {"map", "[--format kepware] [DROP]", "print the SCADA tag list as CSV", command_map, 0, 1,
     "--format="},
};

static enum exit_status print_help(void)
{
    puts("Usage: drivectl [-s SOCKET] [--json] COMMAND [ARGUMENT...]\n"
         "Watch and command drives through drivemasterd.\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const int width = printf("  %s %s", commands[i].name, commands[i].synopsis);
        const bool fits = width < SUMMARY_COLUMN;

        printf("%s%*s%s\n", fits ? "" : "\n", SUMMARY_COLUMN - (fits ? width : 0), "",
               commands[i].summary);
    }
    puts("\n"
         "  -s, --socket SOCKET  default: $DRIVEMASTER_SOCKET, or " DEFAULT_CONTROL_SOCKET "\n"
         "      --json           print one JSON object a line\n"
         "  -h, --help           print this help\n"
         "  -V, --version        print the version\n"
         "\n"
         "Exit status: 0 done, 1 refused, 2 bad usage or input, 3 no answer from the drive,\n"
         "4 daemon not reachable, 5 not permitted.");
    return EXIT_DONE;
}

static enum exit_status run_command(const struct subcommand *command, struct session *session,
                                    int count, char *words[])
{
    struct invocation invocation = {.session = session, .words = words};
    struct error error;

    for (int i = 0; i < count; i++) {
        if (!text_is_printable(words[i]))
            return session_fail(session, EXIT_BAD_INPUT, "\"%s\" is not printable text", words[i]);
        if (strcmp(words[i], "--help") == 0)
            return print_help();
        if (strcmp(words[i], "--json") == 0)
            session->json = true;
        else
            words[invocation.count++] = words[i];
    }
    if (!invocation_parse(&invocation, command->options, &error))
        return session_fail(session, EXIT_BAD_INPUT, "%s %s", command->name, error.text);
    if (invocation.count < command->least_words || invocation.count > command->most_words)
        return session_fail(session, EXIT_BAD_INPUT, "usage: drivectl [-s SOCKET] %s %s",
                            command->name, command->synopsis);
    invocation.rows = json_array();

    const enum exit_status status = command->run(&invocation);
    json_decref(invocation.rows);
    line_client_close(&session->client);
    return status;
}

static enum exit_status find_and_run(struct session *session, int count, char *words[])
{
    struct suggestion suggestion = {.typed = words[0]};

    if (count == 0)
        return session_fail(session, EXIT_BAD_INPUT, "no command given; see --help");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(words[0], commands[i].name) == 0)
            return run_command(&commands[i], session, count - 1, words + 1);
        suggestion_offer(&suggestion, commands[i].name);
    }
    return session_fail(session, EXIT_BAD_INPUT, "unknown command \"%s\"%s", words[0],
                        suggestion.best ? suggestion_phrase(&suggestion) : "; see --help");
}

static enum exit_status parse_and_run(int count, char *arguments[])
{
    static const struct option known[] = {
        {"socket", required_argument, NULL, 's'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    const char *from_environment = getenv("DRIVEMASTER_SOCKET");
    struct session session = {
        .socket_path =
            from_environment && *from_environment ? from_environment : DEFAULT_CONTROL_SOCKET,
    };

    for (int option; (option = getopt_long(count, arguments, "+:s:hV", known, NULL)) != -1;) {
        switch (option) {
        case 's':
            session.socket_path = optarg;
            break;
        case 'j':
            session.json = true;
            break;
        case 'h':
            return print_help();
        case 'V':
            return print_version();
        default:
            return complain_of_option(option, arguments);
        }
    }
    return find_and_run(&session, count - optind, arguments + optind);
}

int main(int count, char *arguments[])
{
    return (int)finish_output(parse_and_run(count, arguments));
}
