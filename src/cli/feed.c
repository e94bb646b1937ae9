#include "cli/feed.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/text.h"

void feed_close(struct feed *feed)
{
    line_client_close(&feed->client);
    feed->client = (struct line_client){0};
}

static enum exit_status take_answer(struct feed *feed, json_t *rows)
{
    json_t *answer = json_loads(feed->client.reply, 0, NULL);
    const json_t *ok = json_object_get(answer, "ok");
    enum exit_status status = EXIT_DONE;

    if (json_is_true(ok)) {
        json_array_extend(rows, json_object_get(answer, "result"));
    } else if (json_is_false(ok)) {
        status = session_status_of(answer);
        error_set(&feed->failure, "%s", json_text_of(answer, "error"));
    } else {
        status = EXIT_UNREACHABLE;
        error_set(&feed->failure, "%s is not drivemasterd's socket", feed->socket_path);
    }
    json_decref(answer);
    return status;
}

enum exit_status feed_call(struct feed *feed, json_t *request, json_t *rows)
{
    char *line = must_have(json_dumps(request, JSON_LINE));
    enum exit_status status = EXIT_DONE;

    json_array_clear(rows);
    feed->failure.text[0] = '\0';
    if (!feed->client.stream)
        status =
            line_client_open(&feed->client, feed->socket_path, feed->timeout_s, &feed->failure);
    if (status == EXIT_DONE)
        status = line_client_ask(&feed->client, line, &feed->failure) ? take_answer(feed, rows)
                                                                      : EXIT_UNREACHABLE;

    /* Or a late answer would pass for the next call's. */
    if (status == EXIT_UNREACHABLE)
        feed_close(feed);
    text_make_printable(feed->failure.text);
    json_decref(request);
    free(line);
    return status;
}
