#include "config/profile.h"

#include <dirent.h>
#include <string.h>
#include <strings.h>

#include "base/hash.h"
#include "base/text.h"
#include "config/param_reader.h"

static const char suffix[] = ".conf";

static const struct setting profile_settings[] = {
    {NESTED("version")},
    {SETTING(struct profile, name, SETTING_NAME), .required = true},
    {SETTING(struct profile, description, SETTING_TEXT), .fallback_text = ""},
    {NESTED("protocols"), .required = true},
    {NESTED("params")},
    {NESTED("poll")},
    {NESTED("common")},
    {NESTED("save")},
    {SETTING(struct profile, save_note, SETTING_TEXT), .fallback_text = ""},
    {NESTED("defaults")},
    {0},
};

static const char *search_directory(struct reader *reader, const char *directory,
                                    struct suggestion *suggestion)
{
    DIR *listing = opendir(directory);
    const char *path = NULL;

    if (!listing)
        return NULL;
    for (const struct dirent *entry; !path && (entry = readdir(listing));) {
        const char *dot = strrchr(entry->d_name, '.');

        if (!dot || strcmp(dot, suffix) != 0)
            continue;

        const char *name =
            arena_printf(reader->arena, "%.*s", (int)(dot - entry->d_name), entry->d_name);
        if (strcasecmp(name, suggestion->typed) == 0)
            path = arena_printf(reader->arena, "%s/%s", directory, entry->d_name);
        suggestion_offer(suggestion, name);
    }
    closedir(listing);
    return path;
}

static const char *locate(struct reader *reader, const config_setting_t *node,
                          const struct profile_shelf *shelf)
{
    struct suggestion suggestion = {.typed = read_text(reader, node)};

    if (!suggestion.typed)
        return NULL;
    if (strpbrk(suggestion.typed, "/."))
        return read_path(reader, node);
    for (size_t i = 0; i < COUNT_OF(shelf->directories); i++) {
        const char *path = search_directory(reader, shelf->directories[i], &suggestion);

        if (path)
            return path;
    }
    reader_fail(reader, node, "no profile \"%s\" in %s or %s%s", suggestion.typed,
                shelf->directories[0], shelf->directories[1], suggestion_phrase(&suggestion));
    return NULL;
}

static bool check_protocol(struct reader *reader, const config_setting_t *list,
                           const config_setting_t *user, const struct profile *profile)
{
    const char *all = "";

    for (size_t i = 0; i < node_count(list); i++) {
        const char *name = read_text(reader, node_item(list, i));

        if (!name)
            return false;
        if (strcasecmp(name, profile->protocol->name) == 0)
            return true;
        all = arena_printf(reader->arena, "%s%s%s", all, i ? ", " : "", name);
    }
    return reader_fail(reader, user, "profile %s does not speak %s; it speaks: %s", profile->name,
                       profile->protocol->name, all);
}

/* `user` is the setting that asked for the profile. */
static bool load(struct reader *reader, const config_setting_t *user, struct profile *profile)
{
    const struct protocol *protocol = profile->protocol;
    struct document document;
    const config_setting_t *root = document_open(&document, profile->path, reader->problems);

    profile->drop_options = arena_alloc(reader->arena, 1, protocol->drop_options.size);
    if (!root)
        reader_fail(reader, user, "cannot read this drop's profile");

    const bool sound =
        root && read_version(reader, root) && read_group(reader, root, profile_settings, profile) &&
        check_protocol(reader, node_member(root, "protocols"), user, profile) &&
        read_group(reader, node_member(root, "defaults"), protocol->drop_options.table,
                   profile->drop_options) &&
        read_params(reader, node_member(root, "params"), protocol, &profile->params) &&
        read_polls(reader, node_member(root, "poll"), &profile->params, &profile->polls) &&
        read_sequence(reader, node_member(root, "save"), &profile->params, &profile->save) &&
        read_bindings(reader, node_member(root, "common"), &profile->params, &profile->bindings);
    profile->fingerprint = root ? node_fingerprint(HASH_START, root) : 0;
    document_close(&document);
    return sound;
}

const struct profile *read_profile(struct reader *reader, const config_setting_t *node,
                                   const struct protocol *protocol, struct profile_shelf *shelf)
{
    const char *path = locate(reader, node, shelf);
    struct profile *profile = shelf->loaded;

    if (!path)
        return NULL;
    while (profile && (profile->protocol != protocol || strcmp(profile->path, path) != 0))
        profile = profile->next;
    if (!profile) {
        profile = arena_alloc(reader->arena, 1, sizeof *profile);
        *profile = (struct profile){.path = path, .protocol = protocol, .next = shelf->loaded};
        profile->sound = load(reader, node, profile);
        shelf->loaded = profile;
    }
    reader->fingerprint = hash_number(reader->fingerprint, profile->fingerprint);
    return profile->sound ? profile : NULL;
}
