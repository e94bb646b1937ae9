/* The statements of a DOS source file of the drive or of the AutoMax, one at a time. */
#pragma once

#include "config/reader.h"

struct dos_source {
    struct reader *reader;
    struct origin origin; /* Of the present statement. */
    unsigned lines_read;
    char *rest;
    bool continues; /* & at the end of a line joins the next to it. */
};

/* `node` is the setting that names the file. */
bool dos_source_open(struct dos_source *source, struct reader *reader, const config_setting_t *node,
                     const char *path);

/* In capitals, without its comment or trailing blanks, and never empty. NULL at the end. */
char *dos_source_next(struct dos_source *source);

/* Reports a problem with the present statement. Returns false. */
bool dos_source_fail(const struct dos_source *source, const char *format, ...) PRINTF_LIKE(2);

char *dos_skip_blanks(char *text);
