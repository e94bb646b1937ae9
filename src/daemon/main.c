/* drivemasterd's command line. */
#include <getopt.h>
#include <stdio.h>

#include "base/usage.h"
#include "daemon/check.h"
#include "daemon/daemon.h"
#include "daemon/memory_lock.h"

static const char help[] =
    "Usage: drivemasterd [-c FILE] [--mlock] [--check [--json]]\n"
    "Be the master of legacy motor drives, and serve them over Modbus TCP and a Unix socket.\n"
    "\n"
    "  -c, --config FILE  the configuration (default: " DEFAULT_CONFIG_FILE ")\n"
    "      --mlock        keep the daemon in RAM\n"
    "      --check        validate it, print each bus's expected load, and open no port\n"
    "      --json         with --check: print one JSON object\n"
    "  -h, --help         print this help\n"
    "  -V, --version      print the version\n"
    "\n"
    "Exit status: 0 done, 1 could not start, 2 bad usage or configuration.\n";

struct options {
    const char *config_path;
    bool lock_memory;
    bool check;
    bool json;
};

static enum exit_status run(const struct options *options)
{
    static const struct config_environment environment = {known_protocols, PROFILE_DIRECTORY};
    struct problems problems = {0};
    struct config *config = config_load(options->config_path, &environment, &problems);
    const enum exit_status status = config ? EXIT_DONE : EXIT_BAD_INPUT;

    if (config && !options->check)
        return daemon_run(config, options->config_path, &environment);
    if (config)
        check_print_report(config, options->json);
    else
        check_print_problems(&problems, options->json);
    config_free(config);
    problems_release(&problems);
    return status;
}

static enum exit_status parse_and_run(int count, char *arguments[])
{
    static const struct option known[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'C'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {"mlock", no_argument, NULL, 'L'},
        {0},
    };
    struct options options = {.config_path = DEFAULT_CONFIG_FILE};

    for (int option; (option = getopt_long(count, arguments, ":c:hV", known, NULL)) != -1;) {
        switch (option) {
        case 'c':
            options.config_path = optarg;
            break;
        case 'L':
            options.lock_memory = true;
            break;
        case 'C':
            options.check = true;
            break;
        case 'j':
            options.json = true;
            break;
        case 'h':
            fputs(help, stdout);
            return EXIT_DONE;
        case 'V':
            return print_version();
        default:
            return complain_of_option(option, arguments);
        }
    }
    if (optind < count)
        return complain(EXIT_BAD_INPUT, "unexpected \"%s\"; a file is given with -c",
                        arguments[optind]);
    if (options.json && !options.check)
        return complain(EXIT_BAD_INPUT, "--json goes with --check");

    struct error error;
    if (options.lock_memory && !memory_lock(&error))
        return complain(EXIT_REFUSED, "%s", error.text);
    return run(&options);
}

int main(int count, char *arguments[])
{
    return (int)finish_output(parse_and_run(count, arguments));
}
