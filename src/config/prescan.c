#include "config/prescan.h"

#include <ctype.h>
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "config/text_file.h"

struct output {
    struct prescanned *result;
    struct problems *problems;
    FILE *text;
    FILE *origins;
    size_t bytes_read;
    struct {
        char bracket;
        struct origin origin;
    } open[NESTING_MAX];
    size_t depth;
    bool comma_held; /* Written only once it turns out not to be a trailing one. */
    bool after_equals;
};

struct cursor {
    struct output *output;
    const char *at;
    struct origin origin;
    unsigned include_depth;
};

#define FAIL(cursor, ...) problems_add((cursor)->output->problems, (cursor)->origin, __VA_ARGS__)

static bool scan_file(struct output *output, const char *path, const struct cursor *includer);

static void end_line(struct cursor *cursor)
{
    fputc('\n', cursor->output->text);
    fwrite(&cursor->origin, sizeof cursor->origin, 1, cursor->output->origins);
    cursor->output->result->line_count++;
}

static void pass_newline(struct cursor *cursor)
{
    end_line(cursor);
    cursor->origin.line++;
    cursor->at++;
}

static void pass_space(struct cursor *cursor, size_t length)
{
    fputc(' ', cursor->output->text);
    cursor->at += length;
}

static void hold_comma(struct cursor *cursor)
{
    cursor->output->comma_held = true;
    cursor->at++;
}

static void copy_token(struct cursor *cursor, size_t length)
{
    struct output *output = cursor->output;

    if (output->comma_held && !strchr(")]}", *cursor->at))
        fputc(',', output->text);
    output->comma_held = false;
    output->after_equals = *cursor->at == '=' || *cursor->at == ':';
    fwrite(cursor->at, 1, length, output->text);
    cursor->at += length;
}

static bool skip_block_comment(struct cursor *cursor)
{
    const char *end = strstr(cursor->at + 2, "*/");

    if (!end)
        return FAIL(cursor, "this /* comment is never closed");
    while (cursor->at < end) {
        if (*cursor->at == '\n')
            pass_newline(cursor);
        else
            cursor->at++;
    }
    pass_space(cursor, 2);
    return true;
}

static bool scan_string(struct cursor *cursor)
{
    const char *end = cursor->at + 1;

    for (; *end != '"'; end += end[0] == '\\' && end[1] != '\n' ? 2 : 1) {
        if (*end == '\n')
            return FAIL(cursor, "a quote is not closed on this line");
        if (strncasecmp(end, "\\x00", 4) == 0)
            return FAIL(cursor, "a text cannot hold \\x00");
    }
    copy_token(cursor, (size_t)(end + 1 - cursor->at));
    return true;
}

static size_t word_length(const char *text)
{
    size_t length = 0;

    while (isalnum((unsigned char)text[length]) || (text[length] && strchr("_.+-", text[length])))
        length++;
    return length;
}

static bool scan_number(struct cursor *cursor)
{
    const char *start = cursor->at;
    const size_t length = word_length(start);
    const int shown = length < 40 ? (int)length : 40;
    const int base = strncasecmp(start, "0x", 2) == 0 ? 16 : 10;
    char *end;

    if (cursor->output->after_equals && start[length] == ',' &&
        isdigit((unsigned char)start[length + 1]))
        return FAIL(cursor, "%.*s,%c... has a decimal comma; use a point, and no thousands marks",
                    shown, start, start[length + 1]);

    errno = 0;
    const long long integer = strtoll(start, &end, base);
    const bool has_suffix = *end == 'L';
    if (end > start && end + strspn(end, "L") == start + length) {
        if (errno == ERANGE)
            return FAIL(cursor, "the number %.*s is too large", shown, start);
        copy_token(cursor, length);
        if (!has_suffix && (integer < INT32_MIN || integer > INT32_MAX))
            fputc('L', cursor->output->text);
        return true;
    }
    (void)strtod(start, &end);
    if (end != start + length || base == 16)
        return FAIL(cursor, "%.*s is not a number; if it is text, put it in double quotes", shown,
                    start);
    copy_token(cursor, length);
    return true;
}

static bool scan_word(struct cursor *cursor)
{
    const size_t length = word_length(cursor->at);
    const bool boolean = (length == 4 && strncasecmp(cursor->at, "true", 4) == 0) ||
                         (length == 5 && strncasecmp(cursor->at, "false", 5) == 0);

    if (cursor->output->after_equals && !boolean)
        return FAIL(cursor,
                    "%.*s is not a value: text needs double quotes, and a switch is true "
                    "or false",
                    length < 40 ? (int)length : 40, cursor->at);
    copy_token(cursor, length);
    return true;
}

static bool scan_bracket(struct cursor *cursor)
{
    static const char pairs[] = "()[]{}";
    struct output *output = cursor->output;
    const char *bracket = strchr(pairs, *cursor->at);

    if ((bracket - pairs) % 2 == 0) {
        if (output->depth == NESTING_MAX)
            return FAIL(cursor, "brackets are nested deeper than the limit of %d", NESTING_MAX);
        output->open[output->depth].bracket = *bracket;
        output->open[output->depth++].origin = cursor->origin;
    } else if (output->depth == 0) {
        return FAIL(cursor, "this %c closes nothing", *bracket);
    } else if (output->open[--output->depth].bracket != bracket[-1]) {
        return FAIL(cursor, "this %c does not match the %c of line %u", *bracket,
                    output->open[output->depth].bracket, output->open[output->depth].origin.line);
    }
    copy_token(cursor, 1);
    return true;
}

static bool scan_include(struct cursor *cursor)
{
    struct arena *names = &cursor->output->result->file_names;
    const char *quote = cursor->at + strlen("@include");

    quote += strspn(quote, " \t");

    const size_t length = *quote == '"' ? strcspn(quote + 1, "\"\n") : 0;
    if (length == 0 || quote[length + 1] != '"')
        return FAIL(cursor, "@include needs a file name in double quotes");
    if (cursor->include_depth == INCLUDE_DEPTH_MAX)
        return FAIL(cursor, "includes are nested deeper than %d; does a file include itself?",
                    INCLUDE_DEPTH_MAX);
    cursor->at = quote + length + 2;
    end_line(cursor);

    const char *name = arena_printf(names, "%.*s", (int)length, quote + 1);
    return scan_file(cursor->output, path_beside(names, cursor->origin.file, name), cursor);
}

/* What word processors and web pages put in place of spaces, quotes and the minus sign. */
static bool scan_stray_character(struct cursor *cursor)
{
    uint32_t point;
    const size_t length = text_decode_utf8(cursor->at, &point);

    /* A lone A0 is the no-break space of the Windows code pages. */
    if (point == 0xA0 || (point >= 0x2000 && point <= 0x200B) || point == 0x202F ||
        point == 0x3000 || point == 0xFEFF) {
        pass_space(cursor, length ? length : 1);
        return true;
    }
    if ((point >= 0x2018 && point <= 0x201F) || point == 0x93 || point == 0x94)
        return FAIL(cursor, "a curly quote; use straight double quotes (\")");
    if (point == '\'')
        return FAIL(cursor, "a single quote; use double quotes (\")");
    if (point == 0x2013 || point == 0x2014 || point == 0x2212)
        return FAIL(cursor, "a typographic dash; use a plain minus sign (-)");
    if (point < 0x80 && isgraph((int)point))
        return FAIL(cursor, "unexpected %c; text needs double quotes", (int)point);
    return FAIL(cursor, length ? "unexpected character U+%04X" : "unexpected byte 0x%02X", point);
}

static bool scan_token(struct cursor *cursor)
{
    const char *at = cursor->at;

    if (*at == '\n')
        pass_newline(cursor);
    else if (isspace((unsigned char)*at))
        pass_space(cursor, 1);
    else if (*at == '#' || strncmp(at, "//", 2) == 0)
        cursor->at = strchr(at, '\n');
    else if (strncmp(at, "/*", 2) == 0)
        return skip_block_comment(cursor);
    else if (strncmp(at, "@include", strlen("@include")) == 0)
        return scan_include(cursor);
    else if (*at == '"')
        return scan_string(cursor);
    else if (isalpha((unsigned char)*at))
        return scan_word(cursor);
    else if (isdigit((unsigned char)*at) || strchr("+-.", *at))
        return scan_number(cursor);
    else if (strchr("()[]{}", *at))
        return scan_bracket(cursor);
    else if (*at == ',' && !cursor->output->comma_held)
        hold_comma(cursor);
    else if (strchr("=:;,", *at))
        copy_token(cursor, 1);
    else
        return scan_stray_character(cursor);
    return true;
}

static bool scan_file(struct output *output, const char *path, const struct cursor *includer)
{
    struct error error;
    char *text = text_file_read(path, &error);

    if (!text && includer)
        return FAIL(includer, "cannot include %s: %s", path, error.text);
    if (!text)
        return problems_add(output->problems, (struct origin){path, 0}, "%s", error.text);

    struct cursor cursor = {output, text, {path, 1}, includer ? includer->include_depth + 1 : 0};
    bool sound = true;

    /* Each file counts as a block at least, which bounds the number of includes too. */
    output->bytes_read += strlen(text) + 512;
    if (includer && output->bytes_read > 2 * TEXT_FILE_MAX)
        sound = FAIL(includer, "the included files are too many, or too large together");
    while (sound && *cursor.at)
        sound = scan_token(&cursor);
    free(text);
    return sound;
}

bool prescan_file(const char *path, struct prescanned *result, struct problems *problems)
{
    size_t text_size;
    size_t origins_size;
    char *origins;

    *result = (struct prescanned){0};

    struct output output = {
        .result = result,
        .problems = problems,
        .text = must_have(open_memstream(&result->text, &text_size)),
        .origins = must_have(open_memstream(&origins, &origins_size)),
    };
    bool sound = scan_file(&output, arena_printf(&result->file_names, "%s", path), NULL);

    if (sound && output.depth > 0)
        sound = problems_add(problems, output.open[output.depth - 1].origin,
                             "this %c is never closed", output.open[output.depth - 1].bracket);
    fclose(output.text);
    fclose(output.origins);
    result->origins = must_have(origins);
    return sound;
}

void prescan_release(struct prescanned *result)
{
    free(result->text);
    free(result->origins);
    arena_release(&result->file_names);
}

const char *path_beside(struct arena *arena, const char *file, const char *path)
{
    const char *slash = strrchr(file, '/');
    const int kept = path[0] == '/' || !slash ? 0 : (int)(slash + 1 - file);

    return arena_printf(arena, "%.*s%s", kept, file, path);
}
