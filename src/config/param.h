/* A drive's parameters, as its profile and the drop's own settings describe them. */
#pragma once

#include "base/error.h"
#include "config/settings.h"

#define PARAM_NUMBER_MAX 9199
#define PARAM_NAME_MAX   48

enum param_type {
    PARAM_REAL, /* The point travels with the value; `decimals` only scales integer views. */
    PARAM_FLAG,
    PARAM_WORD, /* 16 bits that mean something each; shown in hex. */
    PARAM_INT16,
    PARAM_UINT16,
    PARAM_INT32,
    PARAM_UINT32,
    PARAM_FLOAT32,
    PARAM_UNTYPED, /* A protocol's default where the id decides; `identify` replaces it. */
};

enum param_access {
    ACCESS_READ_ONLY,
    ACCESS_READ_WRITE,
    ACCESS_NONE, /* Removes the profile's parameter from a drop. */
};

extern const char *const param_type_names[];
extern const char *const param_access_names[];

/* The name of one bit, or of one value. */
struct label {
    int32_t number;
    const char *text;
};

struct labels {
    const struct label *items;
    size_t count;
};

struct param {
    uint16_t number;   /* The n of the Modbus map. */
    const char *id;    /* As the manual writes it. */
    const char *alias; /* A second native id, or NULL. */
    const char *name;
    const char *key; /* The name as it is compared. */
    const char *unit;
    enum param_type type;
    enum param_access access;
    uint32_t decimals;
    struct optional_decimal min;
    struct optional_decimal max;
    bool cuts_link;
    uint16_t start_bits; /* Raising one can start the motor. */
    uint16_t stop_bits;  /* Lowering one stops it. */
    uint16_t reset_bits; /* Raising one clears a fault, */
    bool resets;         /* as does any value but zero. */
    bool eeprom;         /* Each write wears it. */
    bool reads_back; /* False for a command or a counter, which does not hold what was written. */
    bool read_alone; /* Reading it has an effect, so it is never read in passing. */
    bool setting;    /* False for what is written to operate the drive, not to set it up. */
    struct labels bits;
    struct labels values;
    uint32_t location; /* Where the protocol finds it. */
    void *options;     /* The protocol's own settings. */
};

/* Sorted by number. Drops that change nothing share their profile's. */
struct param_table {
    const struct param *const *items;
    size_t count;
};

struct param_key {
    char text[3 * PARAM_NAME_MAX + 1];
};

/* Names compare by letters and digits alone, with % as "pct": the keypad's spelling matches too. */
struct param_key param_key(const char *name);

/* The index of the first parameter whose number is not below `number`; `count` if none. */
size_t param_table_seek(const struct param_table *table, uint32_t number);
bool param_table_has(const struct param_table *table, uint32_t number, size_t *index);

/* By native id or by name. `error`, which may be NULL, suggests the nearest name. */
const struct param *param_table_find(const struct param_table *table, const char *text,
                                     struct error *error);

bool param_is_unsigned(const struct param *param);

/* Whether it is a whole number of at most 16 bits, which can have start, stop and reset bits. */
bool param_is_bitwise(const struct param *param);
uint16_t param_bits_of(struct decimal value);
struct decimal param_value_of_bits(const struct param *param, uint16_t bits);

/* 10^decimals: what a value is multiplied by in the integer views. */
struct decimal param_scale(const struct param *param);

/* How many decimal places a written value may have. */
uint32_t param_places(const struct param *param);

/* Whether the value may be written: type, places and limits. */
bool param_accepts(const struct param *param, struct decimal value, struct error *error);

/* Whether the drive would hold the two as one and the same. */
bool param_values_match(const struct param *param, struct decimal a, struct decimal b);

/* Takes a number, hex after 0x, or the name of a value. */
bool param_parse_value(const struct param *param, const char *text, struct decimal *value,
                       struct error *error);

/* For people: with its unit, or with the names of its value or of its set bits. */
void param_format_value(const struct param *param, struct decimal value, char *text, size_t size);
