#include "proto/hsl/task_file.h"

#include <string.h>

#include "base/text.h"
#include "proto/hsl/dos_source.h"
#include "proto/hsl/variables.h"

#define NOT_GIVEN UINT32_MAX

static const char keyword[] = "IODEF";

struct task_reader {
    struct dos_source source;
    uint32_t slot;
    struct hsl_iodef *first;
    struct hsl_iodef **end;
};

static void remove_blanks(char *text)
{
    char *out = text;

    for (text = dos_skip_blanks(text); *text; text = dos_skip_blanks(text + 1))
        *out++ = *text;
    *out = '\0';
}

static bool read_field(const char *field, const char *key, uint32_t *number)
{
    return *number == NOT_GIVEN && strncmp(field, key, strlen(key)) == 0 &&
           text_to_uint(field + strlen(key), 10, UINT16_MAX, number);
}

/* Returns the first field that it does not know, or NULL. */
static const char *read_fields(char *fields, struct hsl_iodef *iodef)
{
    const char *unknown = NULL;

    for (const char *field; (field = strsep(&fields, ","));) {
        if (!read_field(field, "SLOT=", &iodef->slot) &&
            !read_field(field, "REGISTER=", &iodef->number) &&
            !read_field(field, "BIT=", &iodef->bit) && !unknown)
            unknown = field;
    }
    return unknown;
}

static bool check_iodef(const struct task_reader *task, const struct hsl_iodef *iodef)
{
    const struct dos_source *source = &task->source;

    if (iodef->slot == NOT_GIVEN || iodef->number == NOT_GIVEN)
        return dos_source_fail(source, "%.40s needs SLOT and REGISTER", iodef->name);
    if (task->first && iodef->slot != task->first->slot)
        return dos_source_fail(source,
                               "the task uses slots %u and %u; name the link's in "
                               "\"automax_slot\"",
                               task->first->slot, iodef->slot);
    if (!hsl_name_is_valid(iodef->name))
        return dos_source_fail(source,
                               "\"%.40s\" must be a name of at most %d characters that ends in %% "
                               "or @",
                               iodef->name, HSL_NAME_MAX);
    if (strchr(iodef->name, '@') ? iodef->bit >= HSL_BITS : iodef->bit != HSL_NO_BIT)
        return dos_source_fail(source, "%s: a name in @ needs a BIT from 0 to 15; one in %%, none",
                               iodef->name);
    for (const struct hsl_iodef *other = task->first; other; other = other->next) {
        if (strcmp(other->name, iodef->name) == 0)
            return dos_source_fail(source, "%s is defined already, in line %u", iodef->name,
                                   other->origin.line);
    }
    return true;
}

/* `text` is NAME[FIELDS], without blanks. */
static bool read_iodef(struct task_reader *task, char *text)
{
    char *fields = strchr(text, '[');
    char *end = fields ? strchr(fields, ']') : NULL;
    struct hsl_iodef iodef = {text, NOT_GIVEN, NOT_GIVEN, HSL_NO_BIT, task->source.origin};

    if (!end || end[1])
        return dos_source_fail(&task->source, "an IODEF is NAME%%[SLOT=n, REGISTER=n] or "
                                              "NAME@[SLOT=n, REGISTER=n, BIT=n]");
    *fields = *end = '\0';

    const char *unknown = read_fields(fields + 1, &iodef);
    if (task->slot != HSL_ANY_SLOT && iodef.slot != NOT_GIVEN && iodef.slot != task->slot)
        return true;
    if (unknown)
        return dos_source_fail(&task->source, "\"%.40s\" is not SLOT=n, REGISTER=n or BIT=n",
                               unknown);
    if (!check_iodef(task, &iodef))
        return false;
    *task->end = arena_copy(task->source.reader->arena, &iodef, sizeof iodef);
    task->end = &(*task->end)->next;
    return true;
}

bool hsl_read_task_file(struct reader *reader, const config_setting_t *node, const char *path,
                        uint32_t slot, struct hsl_iodef **iodefs)
{
    struct task_reader task = {.slot = slot, .end = &task.first};
    bool sound = true;

    if (!dos_source_open(&task.source, reader, node, path))
        return false;
    task.source.continues = true;
    for (char *line; (line = dos_source_next(&task.source));) {
        remove_blanks(line);
        line += strspn(line, "0123456789");
        for (char *statement; (statement = strsep(&line, ":"));) {
            if (strncmp(statement, keyword, strlen(keyword)) == 0)
                sound &= read_iodef(&task, statement + strlen(keyword));
        }
    }
    *iodefs = task.first;
    return sound && (task.first || reader_fail(reader, node, "%s has no IODEF%s", path,
                                               slot == HSL_ANY_SLOT ? "" : " for that slot"));
}
