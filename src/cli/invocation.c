#include "cli/invocation.h"

#include <string.h>

/* Whether two texts begin with the same option's name. */
static bool names_match(const char *first, const char *second)
{
    const size_t length = strcspn(first, "= ");

    return length == strcspn(second, "= ") && strncmp(first, second, length) == 0;
}

static const char *find_known(const char *known, const char *word)
{
    for (const char *entry = known; entry; entry = strstr(entry + 1, "--")) {
        if (names_match(entry, word))
            return entry;
    }
    return NULL;
}

const char *invocation_option(const struct invocation *invocation, const char *name)
{
    for (size_t i = 0; i < invocation->option_count; i++) {
        if (names_match(invocation->options[i].name, name))
            return invocation->options[i].value;
    }
    return NULL;
}

bool invocation_parse(struct invocation *invocation, const char *known, struct error *error)
{
    char **const end = invocation->words + invocation->count;

    invocation->count = 0;
    for (char **word = invocation->words; word < end; word++) {
        if (strncmp(*word, "--", 2) != 0) {
            invocation->words[invocation->count++] = *word;
            continue;
        }

        const char *name = *word;
        const char *entry = find_known(known, name);
        const char *equals = strchr(name, '=');
        if (!entry)
            return error_set(error, "has no option %s", name);

        const bool takes_value = entry[strcspn(entry, "= ")] == '=';
        if (invocation_option(invocation, name) || invocation->option_count == OPTIONS_MAX)
            return error_set(error, "has %s twice", name);
        if (takes_value ? !equals && word + 1 == end : equals != NULL)
            return error_set(error, "%s value after %s", takes_value ? "needs a" : "takes no",
                             name);

        const char *value = equals ? equals + 1 : "";
        invocation->options[invocation->option_count++] =
            (struct given_option){name, takes_value && !equals ? *++word : value};
    }
    return true;
}
