/* A parsed libconfig file whose every node knows the file and line that it came from. */
#pragma once

#include <libconfig.h>

#include "config/prescan.h"

struct document {
    config_t tree;
    struct prescanned source;
};

/* Returns the root, or NULL. Close the document either way. */
const config_setting_t *document_open(struct document *document, const char *path,
                                      struct problems *problems);
void document_close(struct document *document);

struct origin node_origin(const config_setting_t *node);
