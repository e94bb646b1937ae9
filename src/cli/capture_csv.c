/* A capture as CSV. */
#include <math.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/wall_time.h"
#include "cli/capture_view.h"
#include "cli/sheet/writer.h"

static void print_title(const json_t *channel)
{
    const char *unit = json_text_of(channel, "unit");
    char title[256];

    snprintf(title, sizeof title, *unit ? "%s (%s)" : "%s%s", json_text_of(channel, "name"), unit);
    text_make_printable(title);
    putchar(',');
    sheet_write_cell(stdout, title);
}

static void print_sample(const struct capture_view *view, size_t sample)
{
    const int64_t offset_ms = capture_offset_ms(view, sample);

    printf("%s,%.3f", wall_format_utc(view->trigger_wall_us + offset_ms * MS_US).text,
           (double)offset_ms / 1000);
    for (size_t channel = 0; channel < view->channel_count; channel++) {
        const double value = capture_value(view, sample, channel);

        putchar(',');
        if (!isnan(value))
            printf("%.15g", value);
    }
    putchar('\n');
}

void capture_print_csv(const json_t *rows)
{
    const struct capture_view view = capture_view_of(json_array_get(rows, 0));

    fputs("time,seconds", stdout);
    for (size_t channel = 0; channel < view.channel_count; channel++)
        print_title(json_array_get(view.channels, channel));
    putchar('\n');
    for (size_t sample = 0; sample < view.sample_count; sample++)
        print_sample(&view, sample);
}
