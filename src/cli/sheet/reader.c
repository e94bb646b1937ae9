#include "cli/sheet/reader.h"

#include <csv.h>
#include <iconv.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "config/text_file.h"

#define ABSENT         SIZE_MAX
#define NO_BREAK_SPACE "\xC2\xA0"
#define MINUS_SIGN     "\xE2\x88\x92" /* What Nordic locales write for '-'. */

/* One try at the text, with one delimiter. */
struct scan {
    const char *const *titles;
    struct arena *arena;
    struct error *error;
    bool failed;

    size_t header_width; /* 0 until the header has been found. */
    size_t positions[SHEET_COLUMNS_MAX];
    const char *repeated_title;

    size_t line;
    size_t width; /* Of the row so far. */
    size_t previous_width;
    bool seems_cut; /* The latest row is shorter than the one before, and ends at a wanted cell. */
    struct sheet_row row;
    struct sheet_row **tail;
};

static bool is_utf8(const char *text)
{
    uint32_t code_point;
    size_t length = 1;

    while (*text && (length = text_decode_utf8(text, &code_point)) > 0)
        text += length;
    return length > 0;
}

/* Numbers and ids are the same in every code page; a name from another one will not match. */
static const char *from_code_page(char *text, struct arena *arena)
{
    iconv_t converter = iconv_open("UTF-8", "WINDOWS-1252");
    size_t left = strlen(text);
    size_t room = 3 * left;
    char *converted = arena_alloc(arena, room + 1, 1);
    char *end = converted;

    if ((intptr_t)converter == -1)
        return text;
    while (iconv(converter, &text, &left, &end, &room) == (size_t)-1) {
        *end++ = '?';
        room--;
        text++;
        left--;
    }
    iconv_close(converter);
    return converted;
}

/* Without the spaces around it, or the apostrophe that marks a cell as text. */
static const char *clean_cell(char *text)
{
    for (char *space = text; (space = strstr(space, NO_BREAK_SPACE));)
        space[0] = space[1] = ' ';
    text = text_trim(text);
    if (strncmp(text, MINUS_SIGN, strlen(MINUS_SIGN)) == 0) {
        text += strlen(MINUS_SIGN) - 1;
        *text = '-';
    }
    return text + (*text == '\'');
}

static void take_title(struct scan *scan, const char *text)
{
    for (size_t i = 0; scan->titles[i]; i++) {
        if (strcasecmp(text, scan->titles[i]) != 0)
            continue;
        if (scan->positions[i] != ABSENT)
            scan->repeated_title = scan->titles[i];
        scan->positions[i] = scan->width;
    }
}

static void take_cell(struct scan *scan, const char *text)
{
    if (scan->width >= scan->header_width && *text)
        scan->failed = !error_set(
            scan->error, "line %zu has more cells than the header; is a decimal comma unquoted?",
            scan->line);
    for (size_t i = 0; scan->titles[i]; i++) {
        if (scan->positions[i] == scan->width)
            scan->row.cells[i] = arena_printf(scan->arena, "%s", text);
    }
}

static void on_cell(void *bytes, size_t length, void *context)
{
    struct scan *scan = context;
    const char *text = length ? clean_cell(bytes) : "";

    if (scan->failed)
        return;
    if (scan->header_width)
        take_cell(scan, text);
    else
        take_title(scan, text);
    scan->width++;
}

static void forget_titles(struct scan *scan)
{
    for (size_t i = 0; i < SHEET_COLUMNS_MAX; i++)
        scan->positions[i] = ABSENT;
    scan->repeated_title = NULL;
}

static void consider_header(struct scan *scan)
{
    size_t found = 0;

    for (size_t i = 0; scan->titles[i]; i++)
        found += scan->positions[i] != ABSENT;
    if (scan->positions[0] == ABSENT || found < 2) {
        forget_titles(scan);
        return;
    }
    scan->header_width = scan->width;
    if (scan->repeated_title)
        scan->failed = !error_set(scan->error, "line %zu has two columns called \"%s\"", scan->line,
                                  scan->repeated_title);
}

static void keep_row(struct scan *scan)
{
    bool is_blank = true;

    for (size_t i = 0; i < SHEET_COLUMNS_MAX; i++) {
        if (!scan->row.cells[i])
            scan->row.cells[i] = "";
        is_blank &= !*scan->row.cells[i];
    }
    if (is_blank)
        return;
    scan->seems_cut = scan->width < scan->previous_width && scan->width == scan->positions[0] + 1;
    scan->previous_width = scan->width;
    scan->row.line = scan->line;
    *scan->tail = arena_copy(scan->arena, &scan->row, sizeof scan->row);
    scan->tail = &(*scan->tail)->next;
}

static void on_row_end(int terminator, void *context)
{
    struct scan *scan = context;

    (void)terminator;
    if (scan->header_width)
        keep_row(scan);
    else
        consider_header(scan);
    scan->row = (struct sheet_row){0};
    scan->width = 0;
}

/* A line at a time, so that a row knows its place. Every line of `text` ends in LF. */
static void scan_text(struct scan *scan, const char *text, char delimiter)
{
    struct csv_parser parser;

    csv_init(&parser, CSV_APPEND_NULL);
    csv_set_delim(&parser, (unsigned char)delimiter);
    forget_titles(scan);
    for (size_t length; *text && !scan->failed; text += length) {
        length = strcspn(text, "\n") + 1;
        scan->line++;
        if (csv_parse(&parser, text, length, on_cell, on_row_end, scan) != length)
            scan->failed = !error_set(scan->error, "%s", csv_strerror(csv_error(&parser)));
    }
    csv_set_opts(&parser, CSV_STRICT | CSV_STRICT_FINI);
    if (!scan->failed && csv_fini(&parser, NULL, NULL, NULL) != 0)
        scan->failed = !error_set(scan->error, "a quotation mark is never closed");
    if (!scan->failed && scan->seems_cut)
        scan->failed = !error_set(
            scan->error, "its last row ends at the %s; was the file cut short?", scan->titles[0]);
    csv_free(&parser);
}

static bool parse(const char *text, const char *const titles[], struct arena *arena,
                  struct sheet *sheet, struct error *error)
{
    for (const char *delimiter = ",;\t|"; *delimiter; delimiter++) {
        struct scan scan = {.titles = titles, .arena = arena, .error = error, .tail = &sheet->rows};

        *sheet = (struct sheet){.delimiter = *delimiter};
        scan_text(&scan, text, *delimiter);
        if (scan.header_width)
            return !scan.failed;
    }
    return error_set(error, "no header row with the columns \"%s\" and \"%s\"", titles[1],
                     titles[0]);
}

bool sheet_read(const char *path, const char *const titles[], struct arena *arena,
                struct sheet *sheet, struct error *error)
{
    char *text = text_file_read(path, error);
    const bool sound = text && parse(is_utf8(text) ? text : from_code_page(text, arena), titles,
                                     arena, sheet, error);

    free(text);
    return sound;
}
