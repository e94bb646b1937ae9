/* The provisional frame, and the manual's sums. The vectors' CRCs are Python's binascii.crc_hqx. */
#include <stdlib.h>

#include "hsl_rig.h"
#include "proto/hsl/plan.h"

static const struct vector {
    struct hsl_message message;
    const char *hex;
} vectors[] = {
    {{HSL_CONNECT, 0, 0, 1, {1}}, "A5 5A 01 00 00 00 01 00 01 6E BE 6E BE"},
    {{HSL_CONFIGURE, 0, 0, 7, {1, 33, 6, 9, 24, 45, 44}},
     "A5 5A 04 00 00 00 07 00 01 A5 B9 00 21 00 06 00 09 00 18 00 2D 00 2C E2 F3"},
    {{HSL_UPDATE, 0, 268, 4, {0x0800, 0xFFFF, 5, 0x1234}},
     "A5 5A 05 00 10 C0 04 08 00 6A FE FF FF 00 05 12 34 DF C2"},
    {{HSL_UPDATE | HSL_FROM_DRIVE, 0x80, 0, 3, {0x0FFF, 0xFF38, 0x2604}},
     "A5 5A 85 80 00 00 03 0F FF FF 38 6C 76 26 04 BC D2"},
};

static size_t from_hex(const char *hex, uint8_t *bytes)
{
    size_t length = 0;

    for (char *end; *hex; hex = end)
        bytes[length++] = (uint8_t)strtoul(hex, &end, 16);
    return length;
}

static size_t count_events(struct hsl_receiver *receiver, const uint8_t *bytes, size_t length,
                           enum hsl_event wanted)
{
    size_t count = 0;

    for (size_t i = 0; i < length; i++)
        count += hsl_receiver_take(receiver, bytes[i]) == wanted;
    return count;
}

TEST(frames_are_the_bytes_of_the_specification)
{
    for (const struct vector *vector = vectors; vector < vectors + COUNT_OF(vectors); vector++) {
        uint8_t expected[HSL_FRAME_MAX];
        uint8_t frame[HSL_FRAME_MAX] = {0};
        const size_t length = from_hex(vector->hex, expected);
        struct hsl_receiver receiver = {0};

        ck_assert_uint_eq(hsl_encode(&vector->message, frame), length);
        ck_assert_mem_eq(frame, expected, length);
        ck_assert_uint_eq(count_events(&receiver, expected, length, HSL_GOT_MESSAGE), 1);
        ck_assert_uint_eq(receiver.message.kind, vector->message.kind);
        ck_assert_uint_eq(receiver.message.status, vector->message.status);
        ck_assert_uint_eq(receiver.message.block, vector->message.block);
        ck_assert_uint_eq(receiver.message.count, vector->message.count);
        ck_assert_mem_eq(receiver.message.words, vector->message.words, 2 * vector->message.count);
    }
}

TEST(no_flipped_bit_passes_and_the_next_frame_is_found)
{
    uint8_t frame[HSL_FRAME_MAX] = {0};
    const size_t length = from_hex(vectors[3].hex, frame);

    for (size_t bit = 0; bit < 8 * length; bit++) {
        struct hsl_receiver receiver = {0};
        struct hsl_receiver for_head = {0};

        frame[bit / 8] ^= 1 << bit % 8;
        ck_assert_uint_eq(count_events(&receiver, frame, length, HSL_GOT_MESSAGE), 0);
        ck_assert_uint_eq(count_events(&for_head, frame, length, HSL_GOT_HEAD), bit / 8 >= 13);
        frame[bit / 8] ^= 1 << bit % 8;
        ck_assert_uint_eq(count_events(&receiver, frame, length, HSL_GOT_MESSAGE), 1);
    }
}

TEST(a_frame_is_found_behind_any_part_of_a_head)
{
    uint8_t frame[HSL_FRAME_MAX] = {0};
    const size_t length = from_hex(vectors[3].hex, frame);

    for (size_t part = 1; part < 13; part++) {
        struct hsl_receiver receiver = {0};

        count_events(&receiver, frame, part, HSL_GOT_MESSAGE);
        ck_assert_uint_eq(count_events(&receiver, frame, length, HSL_GOT_MESSAGE), 1);
    }
}

static void assert_frames_fit(const struct hsl_plan *plan)
{
    const int64_t character_us =
        serial_character_us((struct serial_format){8, PARITY_ODD, 1}, 41600);
    bool carried[HSL_PLACES] = {false};
    size_t distinct = 0;
    size_t longest = 0;

    for (size_t block = 0; block < plan->blocks; block++) {
        uint16_t places[HSL_PLACES];
        const size_t count = hsl_plan_places(plan, block, places);

        longest = count > longest ? count : longest;
        for (size_t i = 0; i < count; i++) {
            distinct += !carried[places[i]];
            carried[places[i]] = true;
        }
    }
    if ((int64_t)hsl_frame_length(longest) * character_us > plan->period_us ||
        distinct != plan->ints + hsl_packed_words(plan->bools))
        ck_abort_msg("%zu integers and %zu booleans in %lld us", plan->ints, plan->bools,
                     (long long)plan->period_us);
}

TEST(every_frame_fits_its_period_at_every_tick_count)
{
    for (size_t ints = 2; ints <= 256; ints++) {
        for (size_t bools = 16; bools <= 256; bools += 48) {
            for (uint32_t ticks = 11; ticks <= 198; ticks++) {
                const struct hsl_plan plan = hsl_plan_to_drive(ints, bools, ticks);

                assert_frames_fit(&plan);
            }
            for (uint32_t scan_ms = 10; scan_ms <= 20; scan_ms += 5) {
                const struct hsl_plan plan = hsl_plan_from_drive(ints, bools, scan_ms);

                assert_frames_fit(&plan);
            }
        }
    }
}

TEST(the_messages_of_appendix_k_are_composed_as_printed)
{
    const struct hsl_plan plan = hsl_plan_to_drive(187, 59, 44);
    uint16_t places[HSL_PLACES];

    ck_assert_uint_eq(hsl_plan_places(&plan, 0, places), 28);
    ck_assert_uint_eq(hsl_register_at(1100, places[17]), 1117);
    ck_assert_uint_eq(hsl_register_at(1100, places[20]), 1402);
    ck_assert_uint_eq(hsl_register_at(1100, places[21]), 1118);
    ck_assert_uint_eq(hsl_plan_places(&plan, 24, places), 22);
    ck_assert_uint_eq(hsl_register_at(1100, places[21]), 1286);
    ck_assert_uint_eq(hsl_plan_places(&plan, 25, places), 22);
    ck_assert_uint_eq(hsl_register_at(1100, places[21]), 1403);
}
