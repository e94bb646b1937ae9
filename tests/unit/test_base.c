#include <math.h>

#include "base/text.h"
#include "suites.h"

static struct decimal number(const char *text)
{
    struct decimal value;

    ck_assert_msg(decimal_parse(text, &value), "cannot parse %s", text);
    return value;
}

#define assert_decimal(value, expected)                                                            \
    do {                                                                                           \
        const struct decimal_text actual = decimal_format(value);                                  \
        ck_assert_str_eq(actual.text, expected);                                                   \
    } while (0)

TEST(decimals_take_every_free_format_and_print_the_shortest)
{
    static const char *const cases[][2] = {
        {"1.00", "1"},     {"1.", "1"},
        {"-3.40", "-3.4"}, {"+076.4", "76.4"},
        {" 12", "12"},     {".5", "0.5"},
        {"-0", "0"},       {"-0.005", "-0.005"},
        {"1500", "1500"},  {"-2147483648", "-2147483648"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_decimal(number(cases[i][0]), cases[i][1]);
}

TEST(what_is_not_a_decimal_is_refused)
{
    static const char *const cases[] = {
        "", "-", ".", "1.2.3", "1e3", "1,5", "nan", "1 ", "--1", "0x10", "1234567890123456789",
    };
    struct decimal value;

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ck_assert_msg(!decimal_parse(cases[i], &value), "took \"%s\"", cases[i]);
}

TEST(rounding_is_exact_and_takes_halves_away_from_zero)
{
    assert_decimal(decimal_round(number("1.005"), 2), "1.01");
    assert_decimal(decimal_round(number("-1.005"), 2), "-1.01");
    assert_decimal(decimal_round(number("1.00499"), 2), "1");
    assert_decimal(decimal_round(number("0.0005"), 1), "0");
    assert_decimal(decimal_round(number("9.996"), 2), "10");
}

TEST(floats_become_the_decimal_that_was_meant)
{
    struct decimal value;

    ck_assert(decimal_from_float(0.1F, &value));
    assert_decimal(value, "0.1");
    ck_assert(decimal_from_float(-16777216.0F, &value));
    assert_decimal(value, "-16777216");
    ck_assert(decimal_from_float(3.4e38F, &value));
    assert_decimal(value, "34e37");
    ck_assert(!decimal_from_float(NAN, &value));
    ck_assert(!decimal_from_float(-INFINITY, &value));
}

TEST(arithmetic_survives_extreme_magnitudes)
{
    int64_t whole;

    ck_assert_int_gt(decimal_compare(decimal_make(1, 38), number("999999999999999999")), 0);
    ck_assert_int_lt(decimal_compare(decimal_make(-1, 38), decimal_make(1, -45)), 0);
    ck_assert_int_gt(decimal_compare(decimal_make(1, -45), decimal_make(-1, 38)), 0);
    ck_assert_int_eq(decimal_compare(number("1.50"), number("1.5")), 0);
    ck_assert(!decimal_to_int(decimal_make(1, 38), INT64_MIN, INT64_MAX, &whole));
    assert_decimal(decimal_multiply(number("-1.5"), number("0.02")), "-0.03");
    assert_decimal(decimal_divide(number("2048"), number("40.96")), "50");
}

TEST(text_that_could_steer_a_terminal_is_defused)
{
    char text[] = "a\x1B[2J\nb \xC2\xB0 \xFF \xC2\x9B \xE2\x80\xAE\xE2\x80\xAC";

    text_make_printable(text);
    ck_assert_str_eq(text, "a?[2J?b \xC2\xB0 ? ?? ??????");
}

static bool admits(const char *subnet_text, const char *client)
{
    struct subnet subnet;
    union endpoint endpoint;
    struct error error;

    ck_assert(subnet_parse(subnet_text, &subnet, &error));
    ck_assert(endpoint_parse(client, &endpoint, &error));
    return subnet_list_contains(&(struct subnet_list){&subnet, 1}, &endpoint);
}

TEST(subnets_match_by_prefix_in_both_families)
{
    ck_assert(admits("192.0.2.0/25", "192.0.2.127:1"));
    ck_assert(!admits("192.0.2.0/25", "192.0.2.128:1"));
    ck_assert(admits("127.0.0.1", "[::ffff:127.0.0.1]:1"));
    ck_assert(!admits("127.0.0.1", "127.0.0.2:1"));
    ck_assert(admits("2001:db8::/33", "[2001:db8:7fff::1]:1"));
    ck_assert(!admits("2001:db8::/33", "[2001:db8:8000::1]:1"));
    ck_assert(!admits("0.0.0.0/0", "[::1]:1"));
    ck_assert(!admits("::/0", "127.0.0.1:1"));
}

TEST(a_log_limit_allows_a_burst_and_then_one_a_minute)
{
    struct log_limit limit = {0};
    int allowed = 0;

    for (int64_t second = 0; second < 600; second++)
        allowed += log_limit_allows(&limit, second * SECOND_US);
    ck_assert_int_eq(allowed, 10 + 9);
}
