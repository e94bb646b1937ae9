#include "scada/field.h"

#include <string.h>

#include "scada/query.h"

static const struct {
    int64_t min;
    int64_t max;
} integer_ranges[] = {
    [ENCODING_INT16] = {INT16_MIN, INT16_MAX},
    [ENCODING_UINT16] = {0, UINT16_MAX},
    [ENCODING_INT32] = {INT32_MIN, INT32_MAX},
    [ENCODING_UINT32] = {0, UINT32_MAX},
};

void words_from_uint32(uint32_t number, enum word_order order, uint16_t words[2])
{
    words[order == WORD_ORDER_HIGH ? 0 : 1] = (uint16_t)(number >> 16);
    words[order == WORD_ORDER_HIGH ? 1 : 0] = (uint16_t)number;
}

static uint32_t to_raw(enum encoding encoding, struct decimal scaled)
{
    int64_t integer;
    uint32_t raw;

    if (encoding == ENCODING_FLOAT32) {
        const float real = (float)decimal_to_double(scaled);

        memcpy(&raw, &real, sizeof raw);
        return raw;
    }
    if (decimal_to_int(scaled, integer_ranges[encoding].min, integer_ranges[encoding].max,
                       &integer))
        return (uint32_t)integer;
    return encoding_width(encoding) == 1 ? NO_VALUE_16 : NO_VALUE_32;
}

void field_encode(const struct field *field, struct decimal value, enum word_order order,
                  uint16_t words[2])
{
    const uint32_t raw = to_raw(field->encoding, decimal_multiply(value, field->scale));

    if (encoding_width(field->encoding) == 1)
        words[0] = (uint16_t)raw;
    else
        words_from_uint32(raw, order, words);
}

/* From 2^24 on every float is a whole number, whose shortest form would lose its last digits. */
static bool from_float(float real, struct decimal *value)
{
    const float size = real < 0 ? -real : real;

    if (size < 0x1p24F || !(size <= 0x1p32F))
        return decimal_from_float(real, value);
    *value = decimal_make((int64_t)real, 0);
    return true;
}

static bool from_raw(enum encoding encoding, uint32_t raw, struct decimal *scaled)
{
    float real;

    switch (encoding) {
    case ENCODING_FLOAT32:
        memcpy(&real, &raw, sizeof real);
        return from_float(real, scaled);
    case ENCODING_INT16:
        *scaled = decimal_make((int16_t)raw, 0);
        return raw != NO_VALUE_16;
    case ENCODING_INT32:
        *scaled = decimal_make((int32_t)raw, 0);
        return true;
    case ENCODING_UINT16:
    case ENCODING_UINT32:
        break;
    }
    *scaled = decimal_make(raw, 0);
    return true;
}

bool field_decode(const struct field *field, const uint8_t *bytes, enum word_order order,
                  struct decimal *value)
{
    uint32_t raw = word_at(bytes);

    if (encoding_width(field->encoding) == 2)
        raw = order == WORD_ORDER_HIGH ? raw << 16 | word_at(bytes + 2)
                                       : (uint32_t)word_at(bytes + 2) << 16 | raw;
    if (!from_raw(field->encoding, raw, value))
        return false;
    *value = decimal_divide(*value, field->scale);
    return true;
}
