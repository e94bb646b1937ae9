/* Requests and answers as literal PDUs, against simulated drives. */
#include "suites.h"

#define assert_answer(unit, request, answer) ck_assert_str_eq(rig_modbus(unit, request), answer)

#define MAP                                                                                        \
    "map = ( 300, { param = 301; type = \"float32\"; }, { param = 302; type = \"int32\"; scale = " \
    "1000; },"                                                                                     \
    "{ param = 62; address = 9210; scale = 40.95; }, { param = 11; type = \"uint32\"; } );"

#define PLANT                                                                                      \
    PLX_BUS("", PLX_DROP("a", "16", 1, WRITABLE MAP "params = ({ id = 301; max = 50; });")         \
                    PLX_DROP("b", "17", 3, ""))

static void start(const char *text)
{
    rig_start(text);
    rig_tell("a", "set 300 -12.34");
    rig_tell("a", "set 301 1.5");
    rig_tell("a", "set 302 400");
    rig_tell("a", "set 11 1024");
    rig_run_ms(1000);
}

TEST(one_value_appears_in_every_view)
{
    start(PLANT);
    assert_answer(1, "03 012C 0001", "03 02 FB 2E");
    assert_answer(1, "04 012C 0001", "04 02 FB 2E");
    assert_answer(1, "03 2968 0002", "03 04 C1 45 70 A4");
    assert_answer(1, "03 7788 0002", "03 04 FF FF FB 2E");
    assert_answer(1, "01 12C0 0010", "01 02 2E FB");
    assert_answer(1, "02 12C1 0003", "02 01 07");
    assert_answer(1, "03 2969 0001", "03 02 70 A4");
}

TEST(the_word_order_can_be_low_first)
{
    start("modbus = { word_order = \"LOW\"; };" PLANT);
    assert_answer(1, "03 2968 0002", "03 04 70 A4 C1 45");
    assert_answer(1, "10 778A 0002 04 FF 9C FF FF", "10 77 8A 00 02");
    ck_assert_double_eq(rig_drive_value("a", "301"), -1);
}

TEST(a_value_that_does_not_fit_reads_8000_and_never_wraps)
{
    start(PLANT);
    assert_answer(1, "03 012E 0001", "03 02 80 00");
    assert_answer(1, "03 778C 0002", "03 04 00 00 9C 40");
}

TEST(the_float_view_is_exact_beyond_the_profiles_decimals)
{
    start(PLANT);
    assert_answer(1, "10 2968 0002 04 3F 9E 04 19", "10 29 68 00 02");
    ck_assert_double_eq(rig_drive_value("a", "300"), 1.2345);
    assert_answer(1, "03 2968 0002", "03 04 3F 9E 04 19");
    assert_answer(1, "03 012C 0001", "03 02 00 7B");
}

TEST(gaps_read_zero_but_a_read_of_nothing_fails)
{
    start(PLANT);
    rig_tell("a", "set 303 0.01");
    assert_answer(1, "03 012F 0003", "03 06 00 01 00 00 00 01");
    assert_answer(1, "03 0130 0001", "83 02");
    assert_answer(1, "03 0000 0002", "83 02");
    assert_answer(1, "03 270F 0001", "83 02");
    assert_answer(1, "03 FFFF 0002", "83 02");
    assert_answer(1, "01 0000 0020", "81 02");
    assert_answer(3, "03 23F0 0010", "83 02");
}

TEST(the_drops_own_map_packs_scales_and_takes_writes)
{
    start(PLANT);
    assert_answer(
        1, "03 23F0 000D",
        "03 1A FB 2E 3F C0 00 00 00 06 1A 80 00 00 00 00 00 00 00 00 00 00 06 66 00 00 04 00");
    assert_answer(1, "06 23FA 0FFF", "06 23 FA 0F FF");
    ck_assert_double_eq(rig_drive_value("a", "62"), 100);
    assert_answer(1, "06 23F1 0000", "86 02");
}

TEST(every_write_function_reaches_the_drive)
{
    start(PLANT);
    assert_answer(1, "06 003E F63C", "06 00 3E F6 3C");
    ck_assert_double_eq(rig_drive_value("a", "62"), -25);
    assert_answer(1, "10 012C 0002 04 0064 00C8", "10 01 2C 00 02");
    ck_assert_double_eq(rig_drive_value("a", "301"), 2);
    assert_answer(1, "05 0210 FF00", "05 02 10 FF 00");
    ck_assert_double_eq(rig_drive_value("a", "33"), 1);
    assert_answer(1, "0F 12CE 0004 01 0D", "0F 12 CE 00 04");
    ck_assert_double_eq(rig_drive_value("a", "300"), 164.84);
    ck_assert_double_eq(rig_drive_value("a", "301"), 2.03);
    rig_tell("a", "set 199 18");
    assert_answer(1, "16 00C7 00F2 0025", "16 00 C7 00 F2 00 25");
    ck_assert_double_eq(rig_drive_value("a", "199"), 0x17);
}

TEST(bits_are_merged_into_the_drives_present_value_not_the_cached_one)
{
    start(PLANT);
    assert_answer(1, "03 00C7 0001", "03 02 00 00");
    rig_tell("a", "set 199 128");
    rig_run_ms(1);
    assert_answer(1, "05 0C70 FF00", "05 0C 70 FF 00");
    ck_assert_double_eq(rig_drive_value("a", "199"), 129);
}

TEST(write_and_read_answers_with_what_the_drive_then_holds)
{
    start(PLANT);
    assert_answer(1, "17 278C 0002 278C 0002 04 3F 9E 04 19", "17 04 3F 9D 70 A4");
    assert_answer(1, "17 012C 0001 003E 0001 02 0064", "17 02 FB 2E");
    assert_answer(1, "17 0000 0001 003E 0001 02 00C8", "97 02");
    ck_assert_double_eq(rig_drive_value("a", "62"), 1);
}

TEST(a_write_of_several_is_checked_whole_and_stops_at_the_first_refusal)
{
    start(PLANT);
    assert_answer(1, "10 012C 0002 04 0001 1389", "90 03");
    assert_answer(1, "10 012F 0002 04 0001 0001", "90 02");
    assert_answer(1, "0F 12CF 0010 02 01 40", "8F 03");
    ck_assert_uint_eq(rig_drive("a")->writes, 0);
    assert_answer(1, "10 003E 0003 06 0064 7000 0064", "90 04");
    ck_assert_double_eq(rig_drive_value("a", "62"), 1);
    ck_assert_double_eq(rig_drive_value("a", "64"), 0);
    assert_contains(rig.log, ": failed: the drive refused SPEED_REF_2 = 286.72: "
                             "the value is out of range");
}

TEST(bad_requests_get_their_exceptions_and_change_nothing)
{
    static const struct {
        uint8_t unit;
        const char *request;
        const char *answer;
    } cases[] = {
        {1, "07", "87 01"},
        {1, "11", "91 01"},
        {1, "83 0000 0001", "83 01"},
        {1, "2B 0D 00 00", "AB 01"},
        {3, "06 003E 0001", "86 01"},
        {0, "06 003E 0001", "86 01"},
        {255, "10 003E 0001 02 0001", "90 01"},
        {1, "06 0083 0001", "86 02"},
        {1, "06 0024 0001", "86 02"},
        {1, "06 278C 0001", "86 02"},
        {1, "06 278D 0001", "86 02"},
        {1, "10 278D 0002 04 0000 0000", "90 02"},
        {1, "10 278C 0003 06 0000 0000 0000", "90 02"},
        {1, "16 278C 0000 0000", "96 02"},
        {1, "06 26AC 0001", "86 02"},
        {1, "03 003E 0000", "83 03"},
        {1, "03 003E 007E", "83 03"},
        {1, "01 03E0 07D1", "81 03"},
        {1, "03 003E", "83 03"},
        {1, "03", "83 03"},
        {1, "03 003E 0001 00", "83 03"},
        {1, "05 0210 1234", "85 03"},
        {1, "05 0211 FF00", "85 03"},
        {1, "10 003E 0002 04 0001", "90 03"},
        {1, "10 003E 0001 04 0001 0001", "90 03"},
        {1, "0F 0210 0009 01 FF", "8F 03"},
        {1, "16 00C7 0000 0001 00", "96 03"},
        {1, "17 003E 0001 003E 0000 00", "97 03"},
        {1, "06 003E 8000", "86 03"},
        {1, "10 278C 0002 04 7FC0 0000", "90 03"},
        {1, "10 278C 0002 04 7F80 0000", "90 03"},
        {1, "10 278C 0002 04 7F00 0000", "90 03"},
        {1, "2B 0E 05 00", "AB 03"},
        {1, "06 00BB 0001", "86 04"},
        {2, "03 003E 0001", "83 0A"},
        {248, "06 003E 0001", "86 0A"},
    };

    start(PLANT);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *answer = rig_modbus(cases[i].unit, cases[i].request);

        ck_assert_msg(strcmp(answer, cases[i].answer) == 0, "%s: %s, not %s", cases[i].request,
                      answer, cases[i].answer);
    }
    rig_run_ms(1000);
    ck_assert_uint_eq(rig_drive("a")->writes + rig_drive("b")->writes, 0);
}

TEST(the_common_block_follows_the_drive)
{
    start(PLANT);
    ck_assert_uint_eq(rig_register(1, 9900), 1);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8001);
    rig_tell("a", "set 62 -60");
    rig_tell("a", "start");
    rig_run_ms(4000);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8013);
    ck_assert_int_eq((int16_t)rig_register(1, 9903), -6000);
    assert_between((int16_t)rig_register(1, 9904), -6020, -5980);
    assert_between((int16_t)rig_register(1, 9905), -4400, -4000);
    ck_assert_int_eq((int16_t)rig_register(1, 9911), -6000);
    ck_assert_uint_eq(rig_register(1, 9907), rig_register(1, 9923));
    rig_tell("a", "trip 0x0100");
    rig_run_ms(4000);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8004);
    ck_assert_uint_eq(rig_register(1, 9906), 0x0100);
    assert_answer(1, "03 270E 0001", "03 02 00 00");
}

TEST(a_drop_can_rebind_the_common_block)
{
    start(PLX_BUS("",
                  PLX_DROP("a", "16", 1,
                           "common = { warning = \"11:10 & !300 < 0 | 301 & 302\"; current = \"\";"
                           "speed = { param = 302; full_scale = 1600; }; };")));
    ck_assert_uint_eq(rig_register(1, 9902) & 8, 8);
    ck_assert_uint_eq(rig_register(1, 9904), 2500);
    ck_assert_uint_eq(rig_register(1, 9905), 0x8000);
    rig_tell("a", "set 301 0");
    rig_run_ms(2000);
    ck_assert_uint_eq(rig_register(1, 9902) & 8, 0);
    rig_tell("a", "set 300 0");
    rig_run_ms(2000);
    ck_assert_uint_eq(rig_register(1, 9902) & 8, 8);
}

TEST(the_overview_holds_every_drop_in_eight_registers)
{
    start(PLANT);
    rig_tell("b", "silent on");
    rig_run_ms(2000);
    for (uint16_t i = 0; i < 8; i++) {
        ck_assert_uint_eq(rig_register(0, i), rig_register(1, 9900 + i));
        ck_assert_uint_eq(rig_register(255, 16 + i), rig_register(3, 9900 + i));
    }
    assert_answer(0, "03 000F 0002", "03 04 00 00 00 02");
    assert_answer(0, "03 0008 0008", "83 02");
    assert_answer(0, "03 FF00 0008", "83 02");
}

TEST(device_identification_names_the_drop)
{
    start(PLANT);
    assert_contains(rig_modbus(0, "2B 0E 01 00"), "2B 0E 01 82 00 00 03 00 0B 64 72 69 76 65");
    assert_contains(rig_modbus(1, "2B 0E 02 00"), "05 03 70 6C 78 06 01 61");
    assert_answer(3, "2B 0E 04 06", "2B 0E 04 82 00 00 01 06 01 62");
    assert_answer(0, "2B 0E 04 06", "AB 02");
}
