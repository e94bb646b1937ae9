#include "cli/top_view.h"

#include <curses.h>
#include <stdarg.h>
#include <string.h>
#include <time.h>

#include "base/macros.h"
#include "base/text.h"
#include "cli/status.h"

#define BODY_TOP       2 /* Below the title and the headings. */
#define NAME_WIDTH_MIN 8
#define FIXED_WIDTH    46 /* The columns between the name and the note. */
#define NOTE_WIDTH_MIN 20
#define KEY_WIDTH      17
#define MEMBER_WIDTH   39

enum colour {
    COLOUR_GOOD = 1,
    COLOUR_BAD,
};

void top_view_set_up_colours(void)
{
    if (start_color() == ERR || use_default_colors() == ERR)
        return;
    init_pair(COLOUR_GOOD, COLOR_GREEN, -1);
    init_pair(COLOUR_BAD, COLOR_RED, -1);
}

static attr_t alarming(void)
{
    return COLOR_PAIR(COLOUR_BAD) | A_BOLD;
}

/* Fills `width` columns. Text that is cut ends in '>', so that part of a number cannot mislead. */
static void put(int y, int x, int width, attr_t look, const char *format, ...) PRINTF_LIKE(5);
static void put(int y, int x, int width, attr_t look, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    size_t length = 0;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    for (int used = 0; text[length] && used < width; used++)
        length += text_decode_utf8(text + length, &(uint32_t){0});
    attrset((int)look);
    mvhline(y, x, ' ' | look, width);
    mvaddnstr(y, x, text, (int)length);
    if (text[length])
        mvaddch(y, x + width - 1, '>');
    attrset(A_NORMAL);
}

/* Returns the line below the last. */
static int put_wrapped(int y, int x, attr_t look, const char *text)
{
    const size_t width = (size_t)(COLS > x ? COLS - x : 1);

    for (; *text && y < LINES - 1; y++) {
        const char *space = strlen(text) > width ? memrchr(text, ' ', width + 1) : NULL;
        const size_t length = space ? (size_t)(space - text) : strnlen(text, width);

        put(y, x, (int)width, look, "%.*s", (int)length, text);
        text += length + (space != NULL);
    }
    return y;
}

static json_int_t counter(const json_t *row, const char *name)
{
    return json_integer_value(json_object_get(json_object_get(row, "counters"), name));
}

static attr_t look_of(const json_t *row)
{
    if (strcmp(json_text_of(row, "link"), "offline") == 0 ||
        strcmp(json_text_of(row, "failsafe"), "tripped") == 0 ||
        json_is_true(json_object_get(row, "faulted")) ||
        json_is_true(json_object_get(row, "stop_owed")))
        return alarming();
    return json_is_true(json_object_get(row, "running")) ? COLOR_PAIR(COLOUR_GOOD) : A_NORMAL;
}

static void draw_bus(const struct top_view *view, int y, const json_t *row)
{
    const json_t *load = json_object_get(view->loads, json_text_of(row, "bus"));
    const json_int_t errors = counter(row, "parity_errors") + counter(row, "framing_errors") +
                              counter(row, "overruns") + counter(row, "bus_errors") +
                              counter(row, "bus_offs") + counter(row, "queue_fulls");
    struct cell percent;

    cell_from_json(load, &percent);
    put(y, 0, COLS, A_BOLD, "%s: %s, load %s%s, %lld line errors, on %s", json_text_of(row, "bus"),
        json_text_of(row, "protocol"), percent.text, load ? " %" : "", errors,
        json_text_of(row, "device"));
}

static void draw_drop(int y, int name_width, const json_t *row, bool selected)
{
    const attr_t look = look_of(row) | (selected ? A_REVERSE : A_NORMAL);
    struct cell state;
    struct cell speed;
    struct cell current;
    struct cell note;

    status_format_state(row, &state);
    status_format_speed(row, &speed);
    status_format_current(row, &current);
    status_format_note(row, &note);
    put(y, 0, name_width, look, " %s", json_text_of(row, "drop"));
    put(y, name_width, COLS - name_width, look, " %-10s %-7s %9s %9s %6lld %s",
        json_text_of(row, "link"), state.text, speed.text, current.text,
        counter(row, "timeouts") + counter(row, "bad_frames"), note.text);
}

static bool begins_bus(const json_t *rows, size_t i)
{
    return i == 0 || strcmp(json_text_of(json_array_get(rows, i), "bus"),
                            json_text_of(json_array_get(rows, i - 1), "bus")) != 0;
}

static int measure_names(const json_t *rows)
{
    int width = NAME_WIDTH_MIN;

    for (size_t i = 0; i < json_array_size(rows); i++) {
        const int needed = 1 + (int)strlen(json_text_of(json_array_get(rows, i), "drop"));

        width = needed > width ? needed : width;
    }
    while (width > NAME_WIDTH_MIN && width + FIXED_WIDTH + NOTE_WIDTH_MIN > COLS)
        width--;
    return width;
}

static void scroll_to_selection(struct top_view *view)
{
    const int height = LINES - BODY_TOP - 1;
    int line = (int)view->selected;

    for (size_t i = 0; i <= view->selected; i++)
        line += begins_bus(view->rows, i);
    if (view->scrolled > line - 1)
        view->scrolled = line - 1;
    if (view->scrolled < line - height + 1)
        view->scrolled = line - height + 1;
}

static bool is_in_body(int y)
{
    return y >= BODY_TOP && y < LINES - 1;
}

static void draw_overview(struct top_view *view)
{
    const int name_width = measure_names(view->rows);

    put(1, 0, COLS, A_UNDERLINE, "%-*s %-10s %-7s %9s %9s %6s %s", name_width, " DROP", "LINK",
        "STATE", "SPEED", "CURRENT", "ERRORS", "NOTE");
    scroll_to_selection(view);

    int y = BODY_TOP - view->scrolled;
    for (size_t i = 0; i < json_array_size(view->rows); i++, y++) {
        const json_t *row = json_array_get(view->rows, i);

        if (begins_bus(view->rows, i) && is_in_body(y++))
            draw_bus(view, y - 1, row);
        if (is_in_body(y))
            draw_drop(y, name_width, row, i == view->selected);
    }
}

static void draw_members(int y, int x, const json_t *object, const char *const *keys)
{
    for (; *keys && is_in_body(y); keys++, y++) {
        const json_t *value = json_object_get(object, *keys);
        struct cell cell;

        status_format_member(
            *keys, value ? value : json_object_get(json_object_get(object, "counters"), *keys),
            &cell);
        put(y, x, COLS / 2 - 1 < MEMBER_WIDTH ? COLS / 2 - 1 : MEMBER_WIDTH, A_NORMAL, " %-*s %s",
            KEY_WIDTH, *keys, cell.text);
    }
}

static void draw_detail(const struct top_view *view)
{
    static const char *const drive_keys[] = {
        "status_valid", "ready",   "running",          "reverse",   "faulted",
        "fault_code",   "warning", "at_current_limit", "setpoint",  "reference",
        "speed",        "current", "failsafe",         "stop_owed", NULL};
    static const char *const link_keys[] = {"profile",       "address",  "unit",    "writable",
                                            "last_reply_ms", "requests", "replies", "timeouts",
                                            "bad_frames",    "refusals", "writes",  "outages",
                                            "port_openings", NULL};
    static const char *const remarks[] = {"reason", "fault", "last_refusal", "caveat"};
    const json_t *row = json_array_get(view->rows, view->selected);
    int y = 3;

    draw_bus(view, 1, row);
    put(2, 0, COLS, look_of(row), " %s is %s", json_text_of(row, "drop"),
        json_text_of(row, "link"));
    for (size_t i = 0; i < COUNT_OF(remarks); i++) {
        if (!*json_text_of(row, remarks[i]))
            continue;
        put(y, 0, KEY_WIDTH, A_NORMAL, " %s", remarks[i]);
        y = put_wrapped(y, KEY_WIDTH + 2, A_NORMAL, json_text_of(row, remarks[i]));
    }
    draw_members(y + 1, 0, row, drive_keys);
    draw_members(y + 1, COLS / 2 < MEMBER_WIDTH ? COLS / 2 : MEMBER_WIDTH, row, link_keys);
}

static void draw_frame(const struct top_view *view)
{
    const size_t count = json_array_size(view->rows);
    size_t online = 0;
    size_t alarms = 0;
    char clock[16];

    for (size_t i = 0; i < count; i++) {
        online += strcmp(json_text_of(json_array_get(view->rows, i), "link"), "online") == 0;
        alarms += look_of(json_array_get(view->rows, i)) == alarming();
    }
    strftime(clock, sizeof clock, "%T", localtime_r(&(time_t){time(NULL)}, &(struct tm){0}));
    if (count == 0)
        put(0, 0, COLS, alarming(), "drivemaster %s  NO DATA", clock);
    else
        put(0, 0, COLS, A_BOLD, "drivemaster %s  %zu of %zu online, %zu in trouble", clock, online,
            count, alarms);
    put(LINES - 1, 0, COLS, A_REVERSE,
        " Up/Down select   Enter %s   q quit   (- is stale or unknown)",
        view->detailed ? "back" : "detail");
}

void top_view_draw(struct top_view *view)
{
    erase();
    if (json_array_size(view->rows) == 0)
        put_wrapped(BODY_TOP, 0, alarming(), view->failure);
    else if (view->detailed)
        draw_detail(view);
    else
        draw_overview(view);
    draw_frame(view);
    refresh();
}
