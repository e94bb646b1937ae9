/* Settings are declared once, in tables, each with its kind, default and range. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/decimal.h"
#include "base/macros.h"

#define NAME_LENGTH_MAX 32

struct optional_decimal {
    bool given;
    struct decimal value;
};

/* With the type of the member that each one fills. */
enum setting_kind {
    SETTING_BOOL,    /* bool */
    SETTING_UINT,    /* uint32_t, within min..max */
    SETTING_BITS,    /* uint16_t, from a list of bit numbers. */
    SETTING_CHOICE,  /* An enum: the index into `choices`, matched in any letter case. */
    SETTING_DECIMAL, /* struct optional_decimal */
    SETTING_TEXT,    /* const char * */
    SETTING_NAME,    /* const char *: safe in a shell, a file name and a tag name. */
    SETTING_PATH,    /* const char *: relative ones are taken from the file's directory. */
    SETTING_NESTED,  /* None: the key is known, and the caller reads it. */
};

/* A table ends with an entry that has no key. */
struct setting {
    const char *key;
    enum setting_kind kind;
    size_t offset;
    bool required;
    uint32_t fallback;
    const char *fallback_text;
    uint32_t min;
    uint32_t max;
    const char *const *choices; /* Ends with NULL. */
};

/* Begins the entry for a member whose name is also its key. */
#define SETTING(type, member, setting_kind)                                                        \
    .key = #member, .kind = (setting_kind), .offset = offsetof(type, member)

#define NESTED(name) .key = (name), .kind = SETTING_NESTED
