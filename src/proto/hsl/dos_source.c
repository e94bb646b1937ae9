#include "proto/hsl/dos_source.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "config/text_file.h"

static const char blanks[] = " \t\f";

bool dos_source_open(struct dos_source *source, struct reader *reader, const config_setting_t *node,
                     const char *path)
{
    struct error error;
    char *text = text_file_read(path, &error);

    *source = (struct dos_source){reader, {path, 0}};
    if (!text)
        return reader_fail(reader, node, "cannot read %s: %s", path, error.text);

    reader->fingerprint = hash_text(reader->fingerprint, text);

    /* DOS ends a text at Ctrl-Z; what follows is left over from the disk. */
    source->rest = arena_printf(reader->arena, "%.*s\n", (int)strcspn(text, "\x1A"), text);
    free(text);

    /* A no-break space, pasted from a document, would hide the statement behind it. */
    for (char *space = source->rest; (space = strstr(space, "\xC2\xA0"));)
        space[0] = space[1] = ' ';
    return true;
}

char *dos_skip_blanks(char *text)
{
    return text + strspn(text, blanks);
}

static char *trimmed_end(const char *line, char *end)
{
    while (end > line && strchr(blanks, end[-1]))
        end--;
    return end;
}

static char *take_line(struct dos_source *source)
{
    char *line = source->rest;

    source->origin.line = source->lines_read + 1;
    for (;;) {
        char *newline = source->rest + strcspn(source->rest, "\n");
        char *end = trimmed_end(source->rest, newline);
        const bool joined = source->continues && end > source->rest && end[-1] == '&' && newline[1];

        source->lines_read++;
        source->rest = newline + 1;
        *newline = joined ? ' ' : '\0';
        if (!joined)
            return line;
        end[-1] = ' ';
    }
}

/* NAME![...] is the AutoMax's long integer, and no comment. */
static char *comment_of(char *line)
{
    char *mark = line + strcspn(line, "!");

    while (*mark && mark > line && isalnum((unsigned char)mark[-1]) &&
           *dos_skip_blanks(mark + 1) == '[')
        mark += 1 + strcspn(mark + 1, "!");
    return mark;
}

char *dos_source_next(struct dos_source *source)
{
    while (*source->rest) {
        char *line = take_line(source);
        char *end = trimmed_end(line, comment_of(line));

        if (end > line && end[-1] == ':')
            end = trimmed_end(line, end - 1);
        *end = '\0';
        for (char *letter = line; letter < end; letter++)
            *letter = (char)toupper((unsigned char)*letter);
        if (*line)
            return line;
    }
    return NULL;
}

bool dos_source_fail(const struct dos_source *source, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    problems_add_list(source->reader->problems, source->origin, format, arguments);
    va_end(arguments);
    return false;
}
