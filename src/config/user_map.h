/* A drop's own `map`: chosen parameters, packed so that SCADA reads them in one request. */
#pragma once

#include "config/param.h"
#include "config/reader.h"

#define USER_MAP_FIRST 9200
#define USER_MAP_END   9900

enum encoding {
    ENCODING_INT16,
    ENCODING_UINT16,
    ENCODING_INT32,
    ENCODING_UINT32,
    ENCODING_FLOAT32,
};

extern const char *const encoding_names[];

/* One parameter as it appears in Modbus registers: its value times `scale`. */
struct field {
    uint16_t address;
    uint16_t index; /* Into the drop's parameter table. */
    enum encoding encoding;
    struct decimal scale;
};

/* Ascending by address. */
struct user_map {
    const struct field *items;
    size_t count;
};

static inline uint16_t encoding_width(enum encoding encoding)
{
    return encoding <= ENCODING_UINT16 ? 1 : 2;
}

bool read_user_map(struct reader *reader, const config_setting_t *list,
                   const struct param_table *params, struct user_map *map);
