/* A capture as an SVG picture: one panel for each channel, over a common time axis. */
#include <math.h>

#include "base/macros.h"
#include "base/text.h"
#include "base/wall_time.h"
#include "cli/capture_view.h"

#define WIDTH         960
#define LEFT          90
#define RIGHT         (WIDTH - 30)
#define HEADING       92
#define PANEL_HEIGHT  130
#define PANEL_PITCH   (PANEL_HEIGHT + 34)
#define FOOTING       24
#define TIME_STEPS    10
#define VALUE_STEPS   4
#define VALUE_LIMIT   1e100 /* Far beyond any drive's, and far short of an overflow. */
#define TRIGGER_COLOR "#c62828"

struct axis {
    double low;
    double high;
    double step;
    double start_px;
    double end_px;
};

static double axis_px(const struct axis *axis, double value)
{
    return axis->start_px +
           (value - axis->low) / (axis->high - axis->low) * (axis->end_px - axis->start_px);
}

/* NaN beyond the last. The slack keeps a tick at either end from being lost to rounding. */
static double axis_tick(const struct axis *axis, int index)
{
    const double slack = 1e-6;
    const double multiple = ceil(axis->low / axis->step - slack) + index;

    return multiple <= axis->high / axis->step + slack ? multiple * axis->step : NAN;
}

/* 1, 2 or 5 times a power of ten. */
static double round_step(double least)
{
    const double power = pow(10, floor(log10(least)));

    if (least <= power)
        return power;
    if (least <= 2 * power)
        return 2 * power;
    return least <= 5 * power ? 5 * power : 10 * power;
}

static double seconds_at(const struct capture_view *view, size_t sample)
{
    return (double)capture_offset_ms(view, sample) / 1000;
}

static double period_s(const struct capture_view *view)
{
    return (double)view->every_ms / 1000;
}

static struct axis time_axis(const struct capture_view *view)
{
    const double low = seconds_at(view, 0) - period_s(view) / 2;
    const double high = fmax(seconds_at(view, view->sample_count - 1), 0) + period_s(view) / 2;

    return (struct axis){low, high, round_step((high - low) / TIME_STEPS), LEFT, RIGHT};
}

static double drawn_value(const struct capture_view *view, size_t sample, size_t channel)
{
    const double value = capture_value(view, sample, channel);

    return fabs(value) < VALUE_LIMIT ? value : NAN;
}

static struct axis value_axis(const struct capture_view *view, size_t channel, double top_px)
{
    double low = NAN;
    double high = NAN;

    for (size_t i = 0; i < view->sample_count; i++) {
        low = fmin(low, drawn_value(view, i, channel));
        high = fmax(high, drawn_value(view, i, channel));
    }
    if (isnan(low))
        low = high = 0;

    /* The margin keeps a trace off the frame, and gives a flat one some room. */
    const bool flat = high - low <= fmax(fabs(high) * 1e-9, 1e-9);
    const double margin = flat ? fmax(fabs(high) / 10, 1) : (high - low) / 12;
    low -= margin;
    high += margin;
    return (struct axis){low, high, round_step((high - low) / (VALUE_STEPS + 1)),
                         top_px + PANEL_HEIGHT, top_px};
}

PRINTF_LIKE(4)
static void print_text(double x, double y, const char *attributes, const char *format, ...)
{
    char text[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    printf("<text x='%.1f' y='%.1f' %s>", x, y, attributes);
    for (const char *c = text; *c; c++) {
        if (*c == '<' || *c == '>' || *c == '&')
            printf("&#%d;", *c);
        else
            putchar(*c);
    }
    puts("</text>");
}

static void draw_grid(const struct axis *time, const struct axis *values)
{
    double tick;

    for (int i = 0; !isnan(tick = axis_tick(time, i)); i++)
        printf("<path d='M%.1f %.1fv%d' stroke='#ddd'/>\n", axis_px(time, tick), values->end_px,
               PANEL_HEIGHT);
    for (int i = 0; !isnan(tick = axis_tick(values, i)); i++) {
        printf("<path d='M%d %.1fH%d' stroke='#ddd'/>\n", LEFT, axis_px(values, tick), RIGHT);
        print_text(LEFT - 8, axis_px(values, tick) + 4, "text-anchor='end'", "%.11g", tick);
    }
    printf("<rect x='%d' y='%.1f' width='%d' height='%d' fill='none' stroke='#555'/>\n", LEFT,
           values->end_px, RIGHT - LEFT, PANEL_HEIGHT);
}

static void shade_gaps(const struct capture_view *view, size_t channel, const struct axis *time,
                       double top_px)
{
    for (size_t first = 0, end; first < view->sample_count; first = end + 1) {
        for (end = first; end < view->sample_count && isnan(drawn_value(view, end, channel));)
            end++;
        if (end == first)
            continue;

        const double left = axis_px(time, seconds_at(view, first) - period_s(view) / 2);
        const double right = axis_px(time, seconds_at(view, end) - period_s(view) / 2);
        printf("<rect class='gap' x='%.1f' y='%.1f' width='%.1f' height='%d' fill='#e8e8e8'/>\n",
               left, top_px, right - left, PANEL_HEIGHT);
    }
}

/* No line crosses a gap. A stroke of no length shows a sample between two gaps as a dot. */
static void draw_trace(const struct capture_view *view, size_t channel, const struct axis *time,
                       const struct axis *values)
{
    bool pen_is_down = false;

    fputs("<path class='trace' fill='none' stroke='#1565c0' stroke-width='2' "
          "stroke-linecap='round' stroke-linejoin='round' d='",
          stdout);
    for (size_t i = 0; i < view->sample_count; i++) {
        const double value = drawn_value(view, i, channel);

        if (!isnan(value))
            printf(pen_is_down ? "L%.1f %.1f" : "M%.1f %.1fh0", axis_px(time, seconds_at(view, i)),
                   axis_px(values, value));
        pen_is_down = !isnan(value);
    }
    puts("'/>");
}

static void draw_panel(const struct capture_view *view, size_t channel, const struct axis *time)
{
    const json_t *names = json_array_get(view->channels, channel);
    const char *unit = json_text_of(names, "unit");
    const double top_px = HEADING + (double)channel * PANEL_PITCH;
    const struct axis values = value_axis(view, channel, top_px);

    print_text(LEFT, top_px - 7, "font-weight='bold'", *unit ? "%s (%s)" : "%s%s",
               json_text_of(names, "name"), unit);
    shade_gaps(view, channel, time, top_px);
    draw_grid(time, &values);
    printf("<path d='M%.1f %.1fv%d' stroke='" TRIGGER_COLOR "' stroke-dasharray='5 3'/>\n",
           axis_px(time, 0), top_px, PANEL_HEIGHT);
    draw_trace(view, channel, time, &values);
}

static void draw_heading(const struct capture_view *view, const struct axis *time)
{
    const bool cut_short = json_is_true(json_object_get(view->row, "cut_short"));

    print_text(LEFT, 26, "font-size='17' font-weight='bold'", "%s, capture %lld, %s",
               json_text_of(view->row, "drop"),
               json_integer_value(json_object_get(view->row, "number")),
               wall_format_utc(view->trigger_wall_us).text);
    print_text(LEFT, 46, "", "%s%s", json_text_of(view->row, "cause"),
               cut_short ? " (cut short)" : "");
    print_text(axis_px(time, 0), HEADING - 24, "text-anchor='middle' fill='" TRIGGER_COLOR "'",
               "trigger");
}

static void draw_time_labels(const struct capture_view *view, const struct axis *time, double y)
{
    double tick;

    for (int i = 0; !isnan(tick = axis_tick(time, i)); i++)
        print_text(axis_px(time, tick), y, "text-anchor='middle'", "%.10g", tick);
    print_text((LEFT + RIGHT) / 2.0, y + 24, "text-anchor='middle'",
               "seconds from the trigger; a sample every %lld ms; grey is no data",
               (long long)view->every_ms);
}

void capture_print_svg(const json_t *rows)
{
    const struct capture_view view = capture_view_of(json_array_get(rows, 0));
    const struct axis time = time_axis(&view);
    const int bottom = HEADING + (int)view.channel_count * PANEL_PITCH;

    printf("<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
           "font-family='sans-serif' font-size='13'>\n"
           "<rect width='100%%' height='100%%' fill='white'/>\n",
           WIDTH, bottom + FOOTING, WIDTH, bottom + FOOTING);
    draw_heading(&view, &time);
    for (size_t channel = 0; channel < view.channel_count; channel++)
        draw_panel(&view, channel, &time);
    draw_time_labels(&view, &time, bottom - PANEL_PITCH + PANEL_HEIGHT + 18);
    puts("</svg>");
}
