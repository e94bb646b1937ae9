/* drivectl monitor */
#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "base/usage.h"
#include "base/wall_time.h"
#include "cli/commands.h"
#include "cli/pcap.h"

struct monitor {
    struct session *session;
    const char *bus;
    const char *pcap_path;
    FILE *pcap;
    bool shows_bytes;
    uint64_t frames_left;
    json_t *batch; /* The latest, which says where to go on from. */
};

static const char *mark_of(const char *kind)
{
    if (strcmp(kind, "sent") == 0)
        return ">";
    return strcmp(kind, "damage") == 0 ? "!" : "<";
}

static void print_frame(const struct monitor *monitor, const json_t *frame)
{
    const int64_t time_us = json_integer_value(json_object_get(frame, "time_us"));
    const char *drop = json_text_of(frame, "drop");
    const char *bytes = json_text_of(frame, "bytes");

    if (monitor->session->json) {
        json_print_line(frame);
        return;
    }
    printf("%s %s %-10s %s", wall_format_local(time_us, "%T").text,
           mark_of(json_text_of(frame, "kind")), *drop ? drop : "-", json_text_of(frame, "text"));
    if (monitor->shows_bytes && *bytes)
        printf("  [%s]", bytes);
    putchar('\n');
}

/* In its place among the frames, so that a saved listing shows where it is incomplete. */
static void print_notice(const struct monitor *monitor, const char *kind, json_t *text,
                         json_int_t lost)
{
    json_t *notice = json_pack("{ss so so*}", "kind", kind, "text", text, "count",
                               lost ? json_integer(lost) : NULL);

    if (monitor->session->json)
        json_print_line(notice);
    else
        printf("-- %s\n", json_text_of(notice, "text"));
    json_decref(notice);
}

static bool has_changed(const struct monitor *monitor, const json_t *batch, const char *key)
{
    return monitor->batch &&
           !json_equal(json_object_get(monitor->batch, key), json_object_get(batch, key));
}

static void print_notices(const struct monitor *monitor, const json_t *batch)
{
    const json_int_t lost = json_integer_value(json_object_get(batch, "lost"));
    const char *port_failure = json_text_of(batch, "port_failure");

    if (has_changed(monitor, batch, "epoch"))
        print_notice(monitor, "restart",
                     json_string("a reload has restarted the bus; frames may be missing"), 0);
    if (*port_failure && (!monitor->batch || has_changed(monitor, batch, "port_failure")))
        print_notice(monitor, "port", json_string(port_failure), 0);
    if (lost > 0)
        print_notice(monitor, "lost",
                     json_sprintf("%lld frames were lost here: the reader was too slow", lost),
                     lost);
}

static enum exit_status fail_to_write(const struct monitor *monitor)
{
    return session_fail(monitor->session, EXIT_REFUSED, "cannot write %s: %s", monitor->pcap_path,
                        strerror(errno));
}

/* The file is opened only once the bus is known to exist, so a slip does not empty it. */
static enum exit_status prepare_pcap(struct monitor *monitor, const json_t *batch)
{
    if (has_changed(monitor, batch, "can"))
        return session_fail(monitor->session, EXIT_REFUSED,
                            "%s is now another kind of bus, so %s ends here", monitor->bus,
                            monitor->pcap_path);
    if (monitor->pcap)
        return EXIT_DONE;
    monitor->pcap = fopen(monitor->pcap_path, "we");
    return monitor->pcap && pcap_write_header(monitor->pcap, batch) ? EXIT_DONE
                                                                    : fail_to_write(monitor);
}

static enum exit_status show_batch(struct monitor *monitor, json_t *batch)
{
    const json_t *frames = json_object_get(batch, "frames");
    const enum exit_status status = monitor->pcap_path ? prepare_pcap(monitor, batch) : EXIT_DONE;

    if (status != EXIT_DONE)
        return status;
    print_notices(monitor, batch);
    for (size_t i = 0; i < json_array_size(frames) && monitor->frames_left > 0; i++) {
        if (monitor->pcap && !pcap_write_frame(monitor->pcap, batch, json_array_get(frames, i)))
            return fail_to_write(monitor);
        print_frame(monitor, json_array_get(frames, i));
        monitor->frames_left--;
    }
    json_decref(monitor->batch);
    monitor->batch = json_incref(batch);
    return EXIT_DONE;
}

static enum exit_status follow(struct monitor *monitor, json_t *rows)
{
    enum exit_status status = EXIT_DONE;

    /* finish_output reports a failure to print. */
    while (status == EXIT_DONE && monitor->frames_left > 0 && fflush(stdout) == 0) {
        json_t *request = json_pack("{ss ss sO* sO*}", "method", "monitor", "bus", monitor->bus,
                                    "epoch", json_object_get(monitor->batch, "epoch"), "after",
                                    json_object_get(monitor->batch, "after"));

        json_array_clear(rows);
        status = session_call(monitor->session, request, rows);
        if (status == EXIT_DONE)
            status = show_batch(monitor, json_array_get(rows, 0));
    }
    return status;
}

enum exit_status command_monitor(const struct invocation *invocation)
{
    const char *count_text = invocation_option(invocation, "--count");
    uint32_t count = 0;

    if (count_text && (!text_to_uint(count_text, 10, UINT32_MAX, &count) || count == 0))
        return session_fail(invocation->session, EXIT_BAD_INPUT,
                            "--count takes a number of frames, not \"%s\"", count_text);

    struct monitor monitor = {
        .session = invocation->session,
        .bus = invocation->words[0],
        .pcap_path = invocation_option(invocation, "--pcap"),
        .shows_bytes = invocation_option(invocation, "--hex") != NULL,
        .frames_left = count ? count : UINT64_MAX,
    };
    enum exit_status status = follow(&monitor, invocation->rows);
    if (monitor.pcap && fclose(monitor.pcap) != 0 && status == EXIT_DONE)
        status = fail_to_write(&monitor);
    json_decref(monitor.batch);
    return status;
}
