/* A whole capture from the daemon, and the two ways of printing it. */
#pragma once

#include "base/json.h"

/* It borrows from the row. */
struct capture_view {
    const json_t *row;
    const json_t *channels;
    const json_t *samples;
    size_t channel_count;
    size_t sample_count;
    int64_t trigger_wall_us;
    int64_t every_ms;
    int64_t pre_trigger;
};

struct capture_view capture_view_of(const json_t *row);

/* From the trigger. */
int64_t capture_offset_ms(const struct capture_view *view, size_t sample);

/* NaN in a gap. */
double capture_value(const struct capture_view *view, size_t sample, size_t channel);

/* For session_print: `rows` holds one capture. */
void capture_print_csv(const json_t *rows);
void capture_print_svg(const json_t *rows);
