/* The Modbus framings, against literal frames. */
#include "proto/modbus/framing.h"
#include "suites.h"

static const struct message read_three = {0, 0x11, {{3, 0, 0x6B, 0, 3}, 5}};
static const char three_values[] = "\x03\x06\xAE\x41\x56\x52\x43\x40";

static struct message last;

/* Returns how many replies the bytes hold. */
static int decode(const struct framing *framing, const char *bytes, size_t length)
{
    struct frame_buffer buffer = {0};
    int count = 0;

    for (size_t i = 0; i < length; i++)
        count += framing->decode(&buffer, (uint8_t)bytes[i], &read_three, &last);
    return count;
}

#define DECODE(framing, literal) decode(&(framing), literal, sizeof(literal) - 1)

#define assert_encodes(framing, message, literal)                                                  \
    do {                                                                                           \
        uint8_t frame[FRAME_MAX];                                                                  \
        ck_assert_uint_eq((framing).encode(&(message), frame), sizeof(literal) - 1);               \
        ck_assert_mem_eq(frame, literal, sizeof(literal) - 1);                                     \
    } while (0)

TEST(requests_are_framed)
{
    const struct message write = {0, 0x11, pdu_write_registers(1, (uint16_t[]){10, 258}, 2)};
    const struct message coil = {0x1234, 0x11, pdu_request(PDU_WRITE_COIL, 0xAC, 0xFF00)};

    assert_encodes(rtu_framing, read_three, "\x11\x03\x00\x6B\x00\x03\x76\x87");
    assert_encodes(rtu_framing, write, "\x11\x10\x00\x01\x00\x02\x04\x00\x0A\x01\x02\xC6\xF0");
    assert_encodes(ascii_framing, read_three, ":1103006B00037E\r\n");
    assert_encodes(tcp_framing, coil, "\x12\x34\x00\x00\x00\x06\x11\x05\x00\xAC\xFF\x00");
}

TEST(rtu_replies_are_found_behind_noise)
{
    ck_assert_int_eq(
        DECODE(rtu_framing, "\x11\x03\xF0\x11\x03\x06\xAE\x41\x56\x52\x43\x40\x49\xAD"), 1);
    ck_assert_mem_eq(last.pdu.bytes, three_values, 8);
    ck_assert_int_eq(DECODE(rtu_framing, "\x0A\x81\x02\xB0\x53"), 1);
    ck_assert(last.station == 10 && pdu_is_exception(&last.pdu));
    ck_assert_int_eq(DECODE(rtu_framing, "\x11\x03\x06\xAE\x41\x56\x52\x43\x41\x49\xAD"), 0);
}

TEST(rtu_data_that_looks_like_a_frame_is_data)
{
    const struct message reply = {0, 0x11, {{3, 6, 0x0A, 0x81, 0x02, 0xB0, 0x53, 0}, 8}};
    uint8_t frame[FRAME_MAX];
    const size_t length = rtu_framing.encode(&reply, frame);

    ck_assert_int_eq(decode(&rtu_framing, (const char *)frame, length), 1);
    ck_assert_uint_eq(last.pdu.length, 8);
}

TEST(ascii_replies_need_their_lrc_and_length)
{
    ck_assert_int_eq(DECODE(ascii_framing, "x:11:110306AE4156524340CC\r\n"), 1);
    ck_assert_mem_eq(last.pdu.bytes, three_values, 8);
    ck_assert_int_eq(DECODE(ascii_framing, ":110306AE4156524340CD\r\n"), 0);
    ck_assert_int_eq(DECODE(ascii_framing, ":110306AE41F7\r\n:\r\n\n:1G\r\n"), 0);
}

TEST(tcp_replies_are_found_behind_garbage)
{
    ck_assert_int_eq(
        DECODE(
            tcp_framing,
            "\x00\x00\x00\x00\x00\xFF\x01\x02\x00\x00\x00\x09\x11\x03\x06\xAE\x41\x56\x52\x43\x40"),
        1);
    ck_assert_uint_eq(last.transaction, 0x0102);
    ck_assert_mem_eq(last.pdu.bytes, three_values, 8);
    ck_assert_int_eq(
        DECODE(tcp_framing, "\x01\x02\x00\x00\x00\x05\x11\x03\x06\xAE\x41\x56\x52\x43\x40"), 0);
}

TEST(a_reply_is_found_after_any_amount_of_random_bytes)
{
    static const struct framing *const framings[] = {&rtu_framing, &ascii_framing, &tcp_framing};
    static char bytes[20000 + FRAME_MAX];
    const struct message reply = {0, 0x11, {{3, 2, 0, 7}, 4}};
    struct sim random = {.random_state = 1};

    for (size_t i = 0; i < 20000; i++)
        bytes[i] = (char)sim_random(&random, 256);
    for (size_t i = 0; i < COUNT_OF(framings); i++) {
        last.station = 0;
        decode(framings[i], bytes, 20000 + framings[i]->encode(&reply, (uint8_t *)bytes + 20000));
        ck_assert_uint_eq(last.station, 0x11);
    }
}
