/* Profiles: what a drive family is, as data. */
#pragma once

#include "config/bindings.h"
#include "proto/protocol.h"

struct profile {
    const char *name;
    const char *description;
    const char *path;
    struct param_table params;
    struct poll_list polls;
    struct bindings bindings;
    struct sequence save; /* Makes the drive keep its settings without power. */
    const char *save_note;
    void *drop_options; /* The family's defaults for its protocol's drop settings. */

    const struct protocol *protocol;
    bool sound;
    uint64_t fingerprint;
    struct profile *next;
};

/* Finds profiles, and reads each once for each protocol. */
struct profile_shelf {
    const char *directories[2]; /* Searched in this order. */
    struct profile *loaded;
};

/* `node` holds a profile's name, or the path of its file. */
const struct profile *read_profile(struct reader *reader, const config_setting_t *node,
                                   const struct protocol *protocol, struct profile_shelf *shelf);
