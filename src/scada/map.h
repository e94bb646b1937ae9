/* Which parameter is at which Modbus address. */
#pragma once

#include "config/config.h"
#include "scada/query.h"

#define FLOAT_VIEW_FIRST 10000
#define INT32_VIEW_FIRST 30000
#define BITS_PER_WORD    16

/* 2000 bits can touch 126 words; no request spans more. */
#define RANGE_WORDS_MAX 126

/* The fields that overlap a range of registers, ascending. Returns how many. */
size_t map_find_fields(const struct drop_config *drop, struct range range,
                       struct field fields[RANGE_WORDS_MAX]);

/* The registers that hold a range of bits. */
struct range map_words_of_bits(struct range bits);
