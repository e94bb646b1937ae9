#include "cli/capture_view.h"

#include <math.h>

struct capture_view capture_view_of(const json_t *row)
{
    const json_t *channels = json_object_get(row, "channels");
    const json_t *samples = json_object_get(row, "samples");

    return (struct capture_view){
        .row = row,
        .channels = channels,
        .samples = samples,
        .channel_count = json_array_size(channels),
        .sample_count = json_array_size(samples),
        .trigger_wall_us = json_integer_value(json_object_get(row, "time_us")),
        .every_ms = json_integer_value(json_object_get(row, "every_ms")),
        .pre_trigger = json_integer_value(json_object_get(row, "pre_trigger")),
    };
}

int64_t capture_offset_ms(const struct capture_view *view, size_t sample)
{
    return ((int64_t)sample - view->pre_trigger) * view->every_ms;
}

double capture_value(const struct capture_view *view, size_t sample, size_t channel)
{
    const json_t *value = json_array_get(json_array_get(view->samples, sample), channel);

    return json_is_number(value) ? json_number_value(value) : NAN;
}
