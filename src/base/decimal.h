/* Exact decimal values, so that 12.34 from a drive is 12.34 in every view and message. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* digits * 10^exponent. `digits` never ends in a zero, so equal values have equal members. */
struct decimal {
    int64_t digits;
    int32_t exponent;
};

/* Returned by value, so that it can stand in an argument list: decimal_format(x).text */
struct decimal_text {
    char text[48];
};

struct decimal decimal_make(int64_t digits, int32_t exponent);

/* Takes leading spaces, a sign, and up to 18 digits with at most one point. */
bool decimal_parse(const char *text, struct decimal *value);

/* The shortest form. Values too long for the buffer, over 10^±27, get an exponent. */
struct decimal_text decimal_format(struct decimal value);

/* These two fail for NaN and infinity. A float gives the shortest decimal that stands for it. */
bool decimal_from_float(float number, struct decimal *value);
bool decimal_from_double(double number, struct decimal *value);
double decimal_to_double(struct decimal value);

/* Rounding is to the nearest, halves away from zero. decimal_to_int fails outside min..max. */
struct decimal decimal_round(struct decimal value, uint32_t places);
bool decimal_to_int(struct decimal value, int64_t min, int64_t max, int64_t *number);

struct decimal decimal_multiply(struct decimal a, struct decimal b);

/* Good to 15 digits. Zero if `b` is. */
struct decimal decimal_divide(struct decimal a, struct decimal b);

/* Negative, zero or positive, like strcmp. */
int decimal_compare(struct decimal a, struct decimal b);
