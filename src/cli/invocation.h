/* What follows a command's name: its words, and its options. */
#pragma once

#include "cli/session.h"

#define OPTIONS_MAX 16

struct invocation {
    struct session *session;
    char **words;
    int count;
    struct given_option {
        const char *name; /* Ends at '=' or at the end. */
        const char *value;
    } options[OPTIONS_MAX];
    size_t option_count;
    json_t *rows;
};

/*
 * Takes the options out of the words. `known` lists them, with '=' after those that have a value:
 * "--yes --pcap=". They are long ones only, so that a negative value needs no quoting.
 */
bool invocation_parse(struct invocation *invocation, const char *known, struct error *error);

/* The option's value, "" if it takes none, or NULL if it was not given. */
const char *invocation_option(const struct invocation *invocation, const char *name);
