/* Values to registers, and back. */
#pragma once

#include "config/config.h"

#define NO_VALUE_16 0x8000U
#define NO_VALUE_32 0x80000000U

void words_from_uint32(uint32_t number, enum word_order order, uint16_t words[2]);

/* Fills one or two words. What does not fit reads as NO_VALUE_16 or NO_VALUE_32; it never wraps. */
void field_encode(const struct field *field, struct decimal value, enum word_order order,
                  uint16_t words[2]);

/* `bytes` are the registers as sent. Fails for NaN, infinity, and NO_VALUE_16 where signed. */
bool field_decode(const struct field *field, const uint8_t *bytes, enum word_order order,
                  struct decimal *value);
