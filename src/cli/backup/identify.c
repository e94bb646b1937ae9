#include "cli/backup/identify.h"

#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "cli/sheet/number.h"

static bool has_exact_id(const struct param *param, const char *id)
{
    return strcmp(id, param->id) == 0 || (param->alias && strcmp(id, param->alias) == 0);
}

/* 1.20 comes back as 1.2 or 1,2, and 70.00 as 70. */
static bool has_id(const struct param *param, const char *id)
{
    struct decimal given;
    struct decimal own;

    return has_exact_id(param, id) || strcasecmp(id, param->id) == 0 ||
           (sheet_parse_number(id, &given) && decimal_parse(param->id, &own) &&
            decimal_compare(given, own) == 0);
}

/* A parameter that had no name when the backup was made is called by its id. */
static bool has_name(const struct param *param, const char *name)
{
    return strcmp(param_key(name).text, param->key) == 0 || has_id(param, name);
}

static struct entry *find(const struct drive *drive, const char *text,
                          bool (*matches)(const struct param *param, const char *text))
{
    for (size_t i = 0; i < drive->count; i++) {
        if (matches(&drive->entries[i].param, text))
            return &drive->entries[i];
    }
    return NULL;
}

/* Someone who types 1.2 may mean parameter 2 of menu 1. */
static const struct entry *find_rival(const struct drive *drive, const char *id)
{
    const size_t menu = strcspn(id, ".,");
    char padded[16];

    if (strlen(id + menu) != strlen(".2"))
        return NULL;
    snprintf(padded, sizeof padded, "%.*s.0%c", (int)menu, id, id[menu + 1]);
    return find(drive, padded, has_exact_id);
}

static struct entry *find_by_name(const struct drive *drive, const char *name, struct error *error)
{
    struct entry *entry = find(drive, name, has_name);
    struct suggestion suggestion = {.typed = name};

    if (entry)
        return entry;
    for (size_t i = 0; i < drive->count; i++)
        suggestion_offer(&suggestion, drive->entries[i].param.name);
    error_set(error, "no parameter \"%.64s\"%s", name, suggestion_phrase(&suggestion));
    return NULL;
}

struct entry *identify_entry(const struct drive *drive, const char *id, const char *name,
                             struct error *error)
{
    if (!*id && *name)
        return find_by_name(drive, name, error);

    struct entry *exact = find(drive, id, has_exact_id);
    struct entry *entry = exact ? exact : find(drive, id, has_id);
    const struct entry *rival = exact || *name ? NULL : find_rival(drive, id);

    if (!*id)
        error_set(error, "a value with neither id nor name");
    else if (!entry)
        error_set(error, "no parameter has the id \"%.64s\"%s", id,
                  *name && find(drive, name, has_name)
                      ? "; if a spreadsheet has changed the ids, delete their column"
                      : "");
    else if (*name && !has_name(&entry->param, name))
        error_set(error, "%s is %s, not \"%.64s\"; clear the id or the name, whichever is wrong",
                  entry->param.id, entry->param.name, name);
    else if (rival && rival != entry)
        error_set(error, "the id %s could be %s or %s; give it in full, or with its name", id,
                  entry->param.id, rival->param.id);
    else
        return entry;
    return NULL;
}
