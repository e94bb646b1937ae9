#include "base/decimal.h"

#include <ctype.h>
#include <float.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS_MAX 18

static const char zeros[] = "000000000000000000000000000";

struct decimal decimal_make(int64_t digits, int32_t exponent)
{
    if (digits == 0)
        return (struct decimal){0, 0};
    for (; digits % 10 == 0; digits /= 10)
        exponent++;
    return (struct decimal){digits, exponent};
}

bool decimal_parse(const char *text, struct decimal *value)
{
    int64_t digits = 0;
    int32_t exponent = 0;
    int count = 0;
    bool after_point = false;

    text += strspn(text, " ");
    const bool negative = *text == '-';
    if (negative || *text == '+')
        text++;
    for (; *text; text++) {
        if (*text == '.' && !after_point) {
            after_point = true;
            continue;
        }
        if (!isdigit((unsigned char)*text) || ++count > DIGITS_MAX)
            return false;
        digits = digits * 10 + (*text - '0');
        if (after_point)
            exponent--;
    }
    *value = decimal_make(negative ? -digits : digits, exponent);
    return count > 0;
}

struct decimal_text decimal_format(struct decimal value)
{
    struct decimal_text out;
    char digits[20];
    const char *sign = value.digits < 0 ? "-" : "";
    const int whole = snprintf(digits, sizeof digits, "%lld", llabs(value.digits)) + value.exponent;
    int length;

    if (abs(value.exponent) >= (int)sizeof zeros)
        length = -1;
    else if (value.exponent >= 0)
        length =
            snprintf(out.text, sizeof out.text, "%s%s%.*s", sign, digits, value.exponent, zeros);
    else if (whole > 0)
        length =
            snprintf(out.text, sizeof out.text, "%s%.*s.%s", sign, whole, digits, digits + whole);
    else
        length = snprintf(out.text, sizeof out.text, "%s0.%.*s%s", sign, -whole, zeros, digits);
    if (length < 0 || length >= (int)sizeof out.text)
        snprintf(out.text, sizeof out.text, "%" PRId64 "e%" PRId32, value.digits, value.exponent);
    return out;
}

/* `text` is printf's %e. */
static bool parse_scientific(char *text, struct decimal *value)
{
    char *mark = strchr(text, 'e');

    if (!mark)
        return false;
    *mark = '\0';
    if (!decimal_parse(text, value))
        return false;
    *value = decimal_make(value->digits, value->exponent + (int32_t)strtol(mark + 1, NULL, 10));
    return true;
}

bool decimal_from_float(float number, struct decimal *value)
{
    char text[32];

    for (int places = 0; places < FLT_DECIMAL_DIG; places++) {
        snprintf(text, sizeof text, "%.*e", places, (double)number);
        if (strtof(text, NULL) == number)
            break;
    }
    return parse_scientific(text, value);
}

bool decimal_from_double(double number, struct decimal *value)
{
    char text[32];

    snprintf(text, sizeof text, "%.*e", DBL_DIG - 1, number);
    return parse_scientific(text, value);
}

double decimal_to_double(struct decimal value)
{
    double power = 1;

    /* Powers of ten above one are exact; those below are not. So divide. */
    for (int32_t i = abs(value.exponent); i > 0; i--)
        power *= 10;
    return value.exponent < 0 ? (double)value.digits / power : (double)value.digits * power;
}

struct decimal decimal_round(struct decimal value, uint32_t places)
{
    int64_t last_dropped = 0;

    for (; value.exponent < -(int32_t)places; value.exponent++) {
        last_dropped = value.digits % 10;
        value.digits /= 10;
    }
    return decimal_make(value.digits + last_dropped / 5, value.exponent);
}

/* Lowers the exponent without changing the value; fails if the digits overflow. */
static bool lower_exponent(struct decimal *value, int32_t exponent)
{
    for (; value->exponent > exponent; value->exponent--) {
        if (__builtin_mul_overflow(value->digits, 10, &value->digits))
            return false;
    }
    return true;
}

bool decimal_to_int(struct decimal value, int64_t min, int64_t max, int64_t *number)
{
    value = decimal_round(value, 0);
    if (!lower_exponent(&value, 0) || value.digits < min || value.digits > max)
        return false;
    *number = value.digits;
    return true;
}

struct decimal decimal_multiply(struct decimal a, struct decimal b)
{
    int64_t digits;

    /* Past 18 digits, the longer factor gives up its last. */
    while (__builtin_mul_overflow(a.digits, b.digits, &digits)) {
        struct decimal *longer = llabs(a.digits) > llabs(b.digits) ? &a : &b;

        longer->digits /= 10;
        longer->exponent++;
    }
    return decimal_make(digits, a.exponent + b.exponent);
}

struct decimal decimal_divide(struct decimal a, struct decimal b)
{
    struct decimal quotient = {a.digits, 0};

    if (b.digits != 1 && !decimal_from_double((double)a.digits / (double)b.digits, &quotient))
        return (struct decimal){0, 0};
    return decimal_make(quotient.digits, quotient.exponent + a.exponent - b.exponent);
}

int decimal_compare(struct decimal a, struct decimal b)
{
    const int a_sign = a.digits < 0 ? -1 : 1;
    const int b_sign = b.digits < 0 ? -1 : 1;

    /* Whichever overflows on the way to the other's exponent is the further from zero. */
    if (!lower_exponent(&a, b.exponent))
        return a_sign;
    if (!lower_exponent(&b, a.exponent))
        return -b_sign;
    return (a.digits > b.digits) - (a.digits < b.digits);
}
