/* The frames are the published examples of Eurotherm's and Control Techniques' guides. */
#include "proto/ansi/codec.h"
#include "suites.h"

static const struct ansi_framing plain = {.name_length = 2};
static const struct ansi_framing control_techniques = {.name_length = 4,
                                                       .printable_checksum = true};

#define assert_frame(frame, ...)                                                                   \
    do {                                                                                           \
        const struct ansi_frame actual = frame;                                                    \
        const uint8_t expected[] = {__VA_ARGS__};                                                  \
        ck_assert_uint_eq(actual.length, sizeof expected);                                         \
        ck_assert_mem_eq(actual.bytes, expected, sizeof expected);                                 \
    } while (0)

static enum ansi_token feed(struct ansi_decoder *decoder, const uint8_t *bytes, size_t length)
{
    enum ansi_token token = ANSI_TOKEN_NONE;

    for (size_t i = 0; i < length; i++)
        token = ansi_decode(decoder, bytes[i]);
    return token;
}

static const uint8_t reply_pv[] = {0x02, 0x50, 0x56, 0x31, 0x36, 0x2E, 0x34, 0x03, 0x18};

TEST(a_read_doubles_each_address_character)
{
    assert_frame(ansi_encode_read(0x7F, (struct ansi_name){"Ca"}), 0x04, '7', '7', 'F', 'F', 'C',
                 'a', 0x05);
}

TEST(writes_match_the_published_frames)
{
    assert_frame(ansi_encode_write(&plain, 0x01, (struct ansi_name){"SL"}, "22.0"), 0x04, 0x30,
                 0x30, 0x31, 0x31, 0x02, 0x53, 0x4C, 0x32, 0x32, 0x2E, 0x30, 0x03, 0x02);
    assert_frame(ansi_encode_write(&control_techniques, 0x12, (struct ansi_name){"0125"}, "-34.5"),
                 0x04, 0x31, 0x31, 0x32, 0x32, 0x02, 0x30, 0x31, 0x32, 0x35, 0x2D, 0x33, 0x34, 0x2E,
                 0x35, 0x03, 0x34);
    assert_frame(ansi_encode_write(&control_techniques, 0x26, (struct ansi_name){"0121"}, "+076.4"),
                 0x04, 0x32, 0x32, 0x36, 0x36, 0x02, 0x30, 0x31, 0x32, 0x31, 0x2B, 0x30, 0x37, 0x36,
                 0x2E, 0x34, 0x03, 0x21);
}

TEST(the_published_replies_decode)
{
    static const uint8_t reply_ct[] = {0x02, 0x30, 0x31, 0x32, 0x31, 0x2D,
                                       0x34, 0x37, 0x2E, 0x36, 0x03, 0x37};
    struct ansi_decoder decoder = {.framing = &plain};

    ck_assert_int_eq(feed(&decoder, reply_pv, sizeof reply_pv), ANSI_TOKEN_DATA);
    ck_assert_int_eq(strcmp(ansi_decoded_name(&decoder).text, "PV"), 0);
    ck_assert_str_eq(ansi_decoded_data(&decoder), "16.4");

    decoder.framing = &control_techniques;
    ck_assert_int_eq(feed(&decoder, reply_ct, sizeof reply_ct), ANSI_TOKEN_DATA);
    ck_assert_int_eq(strcmp(ansi_decoded_name(&decoder).text, "0121"), 0);
    ck_assert_str_eq(ansi_decoded_data(&decoder), "-47.6");
}

TEST(a_checksum_may_be_any_control_character)
{
    for (uint8_t checksum = 0; checksum < 32; checksum++) {
        const uint8_t frame[] = {0x02, 'A',     0x40 | (checksum ^ 'A' ^ 0x03), '1', '1',
                                 0x03, checksum};
        struct ansi_decoder decoder = {.framing = &plain};

        ck_assert_int_eq(feed(&decoder, frame, sizeof frame), ANSI_TOKEN_DATA);
    }
}

TEST(every_single_bit_error_is_caught_and_the_eighth_bit_is_ignored)
{
    for (size_t bit = 0; bit < 8 * sizeof reply_pv; bit++) {
        struct ansi_decoder decoder = {.framing = &plain};
        bool decoded = false;

        for (size_t i = 0; i < sizeof reply_pv; i++)
            decoded |= ansi_decode(&decoder, reply_pv[i] ^ (i == bit / 8 ? 1 << bit % 8 : 0)) ==
                       ANSI_TOKEN_DATA;
        ck_assert_msg(decoded == (bit % 8 == 7), "bit %zu", bit);
    }
}

TEST(the_decoder_recovers_from_an_endless_frame)
{
    struct ansi_decoder decoder = {.framing = &plain};

    ansi_decode(&decoder, ANSI_STX);
    for (int i = 0; i < 1000; i++)
        ck_assert_int_ne(ansi_decode(&decoder, '1'), ANSI_TOKEN_DATA);
    ck_assert_int_eq(feed(&decoder, reply_pv, sizeof reply_pv), ANSI_TOKEN_DATA);
}

TEST(status_words_are_hex)
{
    struct decimal value;

    ck_assert(ansi_parse_data(">BABE", &value));
    ck_assert_int_eq(value.digits, 0xBABE);
    ck_assert(!ansi_parse_data(">", &value));
    ck_assert(!ansi_parse_data(">12G4", &value));
    ck_assert(!ansi_parse_data("BABE", &value));
}
