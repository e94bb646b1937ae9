/* drivectl scan */
#include <signal.h>
#include <string.h>

#include "base/usage.h"
#include "cli/commands.h"
#include "cli/feed.h"
#include "cli/progress.h"
#include "cli/table.h"
#include "config/config.h"

#define TIMEOUT_S 70 /* The daemon gives up on an address sooner. */

static volatile sig_atomic_t interrupted;

static void on_interrupt(int signal_number)
{
    (void)signal_number;
    interrupted = true;
}

static bool is_finding(const json_t *row, const char *finding)
{
    return strcmp(json_text_of(row, "finding"), finding) == 0;
}

static size_t count_findings(const json_t *rows, const char *finding)
{
    size_t count = 0;

    for (size_t i = 0; i < json_array_size(rows); i++)
        count += is_finding(json_array_get(rows, i), finding);
    return count;
}

static void show_progress(const json_t *addresses, size_t done, const json_t *found)
{
    char activity[48];

    snprintf(activity, sizeof activity, "Scanning, %zu new",
             count_findings(found, "drive") + count_findings(found, "stranger"));
    progress_show(activity, done, json_array_size(addresses));
}

/* Leaves in `*done` how many addresses were answered for. */
static enum exit_status visit(struct feed *feed, const char *bus, const json_t *addresses,
                              json_t *found, size_t *done)
{
    json_t *answer = json_array();
    enum exit_status status = EXIT_DONE;

    for (*done = 0; *done < json_array_size(addresses) && !interrupted; ++*done) {
        show_progress(addresses, *done, found);
        status = feed_call(feed,
                           json_pack("{ss ss ss}", "method", "scan", "bus", bus, "address",
                                     json_text_of(json_array_get(addresses, *done), "address")),
                           answer);
        if (status != EXIT_DONE)
            break;
        if (!is_finding(json_array_get(answer, 0), "nobody"))
            json_array_extend(found, answer);
    }
    progress_hide();
    json_decref(answer);
    return status;
}

static bool is_taken(const json_t *drops, int unit)
{
    for (size_t i = 0; i < json_array_size(drops); i++) {
        if (json_integer_value(json_object_get(json_array_get(drops, i), "unit")) == unit)
            return true;
    }
    return false;
}

/* Gives each new drive a line of configuration, with a unit that none of `drops` has. */
static void propose_drops(json_t *found, const json_t *drops)
{
    int unit = 0;
    json_t *row;
    size_t i;

    json_array_foreach (found, i, row) {
        const char *address = json_text_of(row, "address");

        if (!is_finding(row, "drive"))
            continue;
        do
            unit++;
        while (is_taken(drops, unit));
        if (unit > UNIT_MAX)
            return;
        json_object_set_new(
            row, "config",
            json_sprintf("{ name = \"%.24s_%s\"; profile = \"%s\"; address = \"%s\"; unit = %d; },",
                         json_text_of(row, "bus"), address, json_text_of(row, "profile"), address,
                         unit));
    }
}

static void print_findings(const json_t *rows)
{
    static const struct column columns[] = {
        {"ADDRESS", .key = "address"},
        {"FOUND", .key = "finding"},
        {"DROP", .key = "drop"},
        {"DETAIL", .key = "detail"},
        {0},
    };
    const json_t *row;
    size_t i;

    if (json_array_size(rows) > 0)
        table_print(columns, rows);
    if (count_findings(rows, "drive") == 0) {
        puts("No new drive was recognised.");
        return;
    }
    puts("\nFor the bus's \"drops\", with the profile of its first drop:");
    json_array_foreach (rows, i, row) {
        if (json_object_get(row, "config"))
            printf("  %s\n", json_text_of(row, "config"));
    }
}

static enum exit_status scan(const struct invocation *invocation, struct feed *feed,
                             const json_t *addresses, const json_t *drops)
{
    size_t done;

    sigaction(SIGINT,
              &(struct sigaction){.sa_handler = on_interrupt, .sa_flags = (int)SA_RESETHAND}, NULL);

    const enum exit_status status =
        visit(feed, invocation->words[0], addresses, invocation->rows, &done);
    propose_drops(invocation->rows, drops);
    session_print(invocation->session, invocation->rows, print_findings);
    fflush(stdout);
    if (interrupted) {
        complain(EXIT_REFUSED, "interrupted after %zu of %zu addresses", done,
                 json_array_size(addresses));
        raise(SIGINT); /* So that a calling shell stops too. */
    }
    if (status != EXIT_DONE)
        return session_fail(invocation->session, status, "stopped after %zu of %zu addresses: %s",
                            done, json_array_size(addresses), feed->failure.text);
    return EXIT_DONE;
}

enum exit_status command_scan(const struct invocation *invocation)
{
    struct feed feed = {invocation->session->socket_path, TIMEOUT_S};
    json_t *addresses = json_array();
    json_t *drops = json_array();
    enum exit_status status =
        feed_call(&feed,
                  json_pack("{ss ss ss* ss*}", "method", "scan", "bus", invocation->words[0],
                            "first", invocation_option(invocation, "--from"), "last",
                            invocation_option(invocation, "--to")),
                  addresses);

    if (status == EXIT_DONE)
        status = feed_call(&feed, json_pack("{ss}", "method", "status"), drops);
    if (status == EXIT_DONE)
        status = scan(invocation, &feed, addresses, drops);
    else
        session_fail(invocation->session, status, "%s", feed.failure.text);
    json_decref(drops);
    json_decref(addresses);
    feed_close(&feed);
    return status;
}
