/* drivectl watch */
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/text.h"
#include "cli/commands.h"
#include "cli/feed.h"
#include "cli/table.h"

#define TIMEOUT_S        70 /* Longer than the daemon can be configured to wait for a drive. */
#define DEFAULT_EVERY_MS 500
#define EVERY_MS_MAX     3600000
#define COLUMN_WIDTH     22

struct watch {
    const struct invocation *invocation;
    struct feed feed;
    bool has_heading;
};

struct stamp {
    char text[32];
};

/* In UTC for programs, and local for people. */
static struct stamp stamp_now(bool for_programs)
{
    struct timespec wall;
    struct tm parts;
    struct stamp stamp;

    clock_gettime(CLOCK_REALTIME, &wall);
    (for_programs ? gmtime_r : localtime_r)(&wall.tv_sec, &parts);

    const size_t length =
        strftime(stamp.text, sizeof stamp.text, for_programs ? "%FT%T" : "%T", &parts);
    snprintf(stamp.text + length, sizeof stamp.text - length, ".%03d%s",
             (int)(wall.tv_nsec / 1000000), for_programs ? "Z" : "");
    return stamp;
}

static void print_line(const char *first, const json_t *rows,
                       void (*format)(const json_t *row, struct cell *cell))
{
    const size_t count = json_array_size(rows);

    printf("%-12s", first);
    for (size_t i = 0; i < count; i++) {
        struct cell cell;

        format(json_array_get(rows, i), &cell);
        text_make_printable(cell.text);
        printf("  %-*s", i + 1 < count ? COLUMN_WIDTH : 0, cell.text);
    }
    putchar('\n');
}

static void format_name(const json_t *row, struct cell *cell)
{
    cell_from_json(json_object_get(row, "name"), cell);
}

static void format_value(const json_t *row, struct cell *cell)
{
    snprintf(cell->text, sizeof cell->text, "%s (%lld ms)", json_text_of(row, "text"),
             json_integer_value(json_object_get(row, "age_ms")));
}

static void print_for_people(struct watch *watch, const json_t *rows)
{
    if (json_array_size(rows) == 0) {
        printf("%s  NO DATA: %s\n", stamp_now(false).text, watch->feed.failure.text);
        return;
    }
    if (!watch->has_heading)
        print_line("TIME", rows, format_name);
    watch->has_heading = true;
    print_line(stamp_now(false).text, rows, format_value);
}

static void print_for_programs(const struct watch *watch, json_t *rows)
{
    const struct stamp stamp = stamp_now(true);
    json_t *row;
    size_t i;

    if (json_array_size(rows) == 0)
        json_array_append_new(rows,
                              json_pack("{ss sn so}", "drop", watch->invocation->words[0], "value",
                                        "error", json_printable(watch->feed.failure.text)));
    json_array_foreach (rows, i, row) {
        json_object_set_new(row, "time", json_string(stamp.text));
        json_print_line(row);
    }
}

static enum exit_status fetch(struct watch *watch)
{
    const struct invocation *invocation = watch->invocation;
    json_t *names = json_array();

    for (int i = 1; i < invocation->count; i++)
        json_array_append_new(names, json_string(invocation->words[i]));
    return feed_call(
        &watch->feed,
        json_pack("{ss ss so}", "method", "get", "drop", invocation->words[0], "params", names),
        invocation->rows);
}

static void sleep_until(int64_t due_us)
{
    const struct timespec due = {due_us / SECOND_US, due_us % SECOND_US * 1000};

    clock_nanosleep(PROJECT_CLOCK, TIMER_ABSTIME, &due, NULL);
}

/* A `count` of 0 is endless. Once it has begun, it rides out a restart of the daemon. */
static enum exit_status stream(struct watch *watch, int64_t every_us, uint32_t count)
{
    const struct session *session = watch->invocation->session;
    int64_t due_us = clock_now_us();

    for (uint64_t sample = 1;; sample++) {
        const enum exit_status status = fetch(watch);

        if (status == EXIT_BAD_INPUT || status == EXIT_NOT_PERMITTED ||
            (status == EXIT_UNREACHABLE && sample == 1))
            return session_fail(session, status, "%s", watch->feed.failure.text);
        if (session->json)
            print_for_programs(watch, watch->invocation->rows);
        else
            print_for_people(watch, watch->invocation->rows);
        if (fflush(stdout) != 0 || sample == count)
            return status;
        due_us = later(due_us + every_us, clock_now_us());
        sleep_until(due_us);
    }
}

static bool read_number(const struct invocation *invocation, const char *option, uint32_t max,
                        uint32_t *number)
{
    const char *text = invocation_option(invocation, option);

    if (!text || (text_to_uint(text, 10, max, number) && *number > 0))
        return true;
    session_fail(invocation->session, EXIT_BAD_INPUT, "%s must be a number from 1 to %u", option,
                 max);
    return false;
}

enum exit_status command_watch(const struct invocation *invocation)
{
    struct watch watch = {invocation, {invocation->session->socket_path, TIMEOUT_S}};
    uint32_t every_ms = DEFAULT_EVERY_MS;
    uint32_t count = 0;

    if (!read_number(invocation, "--every", EVERY_MS_MAX, &every_ms) ||
        !read_number(invocation, "--count", INT32_MAX, &count))
        return EXIT_BAD_INPUT;

    const enum exit_status status = stream(&watch, every_ms * MS_US, count);
    feed_close(&watch.feed);
    return status;
}
