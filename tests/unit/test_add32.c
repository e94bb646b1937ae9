/* The ADDvantage-32, Modbus TCP, and the guard on EEPROM. */
#include "suites.h"

#define ADD32(settings)                                                                            \
    "buses = ({ name = \"net\"; protocol = \"modbus-tcp\"; device = \"tcp:127.0.0.1:1\"; drops = " \
    "({ name = \"a\"; profile = \"add32\"; address = 1; unit = 1; writable = true; " settings      \
    " }); });"

#define TABLES_WITH(c)                                                                             \
    "tables = { A = 0; D = 0; C = " c "; X = 2000; P = 3000; Y = 4000; F = 5000; };"
#define LOW  "word_order = \"low\";"
#define SITE TABLES_WITH("1000") LOW

static void start(const char *text)
{
    rig_start(text);
    rig_run_ms(500);
}

TEST(every_table_is_read_and_written)
{
    static const char *const cases[][2] = {
        {"A042", "-12.5"}, {"D096", "1"}, {"C124", "0.000125"}, {"X000", "9999"}, {"P138", "8193"},
    };

    start(ADD32(SITE));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ck_assert_int_eq(rig_set("a", cases[i][0], cases[i][1]), RESULT_OK);
        ck_assert_str_eq(rig_get("a", cases[i][0]), cases[i][1]);
    }
    ck_assert_double_eq(rig_drive_value("a", "A042"), -12.5);
    assert_contains(rig.lines[0].sent, "<10><00>T<00><STX><EOT><00><00><C1>H");
    rig_tell("a", "set Y083 4097");
    rig_tell("a", "trip 9");
    rig_tell("a", "reset");
    ck_assert_str_eq(rig_get("a", "y083"), "4097");
    ck_assert_str_eq(rig_modbus(1, "03 1770 0002"), "03 04 00 05 00 09");
    ck_assert_int_eq(rig_set("a", "Y000", "1"), RESULT_READ_ONLY);
}

TEST(blocks_keep_to_63_registers_and_whole_floats)
{
    start(ADD32(SITE "max_age_ms = 3600000; poll = ();"));
    rig_tell("a", "set C031 1.5");
    rig_tell("a", "set D077 1");

    const uint32_t before = rig_drive("a")->reads;
    assert_contains(rig_modbus(1, "03 07D0 003E"), "00 00 00 96 00 00");
    ck_assert_uint_eq(rig_drive("a")->reads, before + 2);
    ck_assert_int_eq(rig_slot("a", "C031")->value.digits, 15);
    rig_modbus(1, "03 042E 000A");
    ck_assert_uint_eq(rig_drive("a")->reads, before + 3);
    ck_assert_int_eq(rig_slot("a", "D077")->value.digits, 1);
    ck_assert_int_eq(rig_slot("a", "D076")->value.digits, 0);
}

#define FLAT_OUT "poll = ({ every_ms = 1; params = [\"A000\", \"D000\"]; });"

TEST(the_frame_rate_is_kept)
{
    start(ADD32(SITE FLAT_OUT));
    rig_run_ms(2500);
    assert_between(rig_drive("a")->reads, 450, 525);
    ck_assert_uint_eq(rig_drop("a")->counters[COUNTER_TIMEOUTS], 0);
}

TEST(the_simulator_enforces_the_limits_that_the_profile_keeps)
{
    start(ADD32(SITE FLAT_OUT "min_interval_ms = 0; use_fc6 = true; max_registers = 125;"));
    rig_run_ms(1000);
    ck_assert_uint_gt(rig_drop("a")->counters[COUNTER_TIMEOUTS], 0);
    rig_stop();

    start(ADD32(SITE "use_fc6 = true; max_registers = 125; max_age_ms = 3600000; poll = ();"));
    ck_assert_int_eq(rig_set("a", "P000", "1"), RESULT_REFUSED);
    assert_contains(rig_last_request.cause.text, "exception 01");
    assert_contains(rig_modbus(1, "03 07D0 003E"), "03 7C");
    assert_contains(rig.lines[0].sent, "<ETX><ETX><E8><00>|");
    assert_contains(rig.lines[0].sent, "<ETX><EOT>&<00>>");
}

TEST(late_and_spoilt_replies_are_passed_over)
{
    start(ADD32(SITE "max_age_ms = 3600000; poll = ();"));
    rig_tell("a", "set C001 1");
    rig_tell("a", "set C002 2");
    rig_tell("a", "late 400");
    assert_contains(rig_get("a", "C001"), "no answer");
    rig_run_until(rig_drop("a")->link == LINK_OFFLINE, 1000);
    assert_contains(rig_drop("a")->cause.text, "is timeout_ms too short");
    rig_tell("a", "heal");
    rig_tell("a", "noise 100");
    rig_run_until(rig_drop("a")->link == LINK_ONLINE, 5000);
    ck_assert_str_eq(rig_get("a", "C002"), "2");
}

TEST(the_example_feeds_the_watchdog_and_fills_the_common_block)
{
    start("@include \"" SOURCE_DIRECTORY "/conf/add32-example.conf\"\n");
    rig_set("reel", "SPEED_REF", "40");
    rig_set("reel", "RUN_INPUT", "1");
    rig_run_ms(10000);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8003);
    ck_assert_uint_eq(rig_register(1, 9903), 4000);

    rig_tell("reel", "silent on");
    rig_run_ms(2500);
    rig_tell("reel", "silent off");
    rig_run_ms(8000);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8004);
    ck_assert_uint_eq(rig_register(1, 9906), 12);
}

TEST(what_the_site_must_give_is_asked_for)
{
    static const char *const cases[][2] = {
        {ADD32(LOW), "needs the base address of table A, D, C, X, P, Y, F"},
        {ADD32(LOW "tables = { A = 0; D = 0; C = \"none\"; X = \"none\"; F = 900; };"),
         "table P, Y,"},
        {ADD32(TABLES_WITH("1000")), "needs word_order"},
        {ADD32(LOW TABLES_WITH("288")), "A144 and C000 would share address 288"},
        {ADD32(LOW TABLES_WITH("65500")), "C018 would lie beyond address 65535"},
        {ADD32(LOW TABLES_WITH("\"1000\"")), "without quotes"},
        {ADD32(LOW TABLES_WITH("\"none\"") "params = ({ id = \"C001\"; });"), "beyond the end"},
        {ADD32(SITE "params = ({ id = \"A001\"; type = \"int16\"; });"), "is a float32"},
        {ADD32(SITE "params = ({ id = \"IR900\"; });"), "does not serve"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(rig_load(cases[i][0]), cases[i][1]);
    ck_assert_str_eq(rig_load(ADD32(LOW TABLES_WITH("{ base = 1990; count = 5; }"))), "");
}

TEST(an_unchanged_value_is_not_written_again)
{
    start(ADD32(SITE));
    for (int i = 0; i < 100; i++) {
        ck_assert_int_eq(rig_set("a", "C010", "0.123456789"), RESULT_OK);
        rig_run_ms(100);
    }
    ck_assert_uint_eq(rig_drive("a")->writes, 1);

    /* The image is young, but what counts is what the drive holds. */
    rig_tell("a", "set C010 5");
    ck_assert_int_eq(rig_set("a", "C010", "0.123456789"), RESULT_OK);
    ck_assert_uint_eq(rig_drive("a")->writes, 2);
}

TEST(only_the_changed_values_of_a_block_are_written)
{
    start(ADD32(SITE));
    ck_assert_str_eq(rig_modbus(1, "10 0FA0 0004 08 0000 0007 0000 0000"), "10 0F A0 00 04");
    ck_assert_uint_eq(rig_drive("a")->writes, 1);
    ck_assert_double_eq(rig_drive_value("a", "P001"), 7);
}

TEST(changes_are_rate_limited_for_each_stored_parameter)
{
    start(ADD32(SITE "eeprom_burst = 2; eeprom_interval_s = 10;"));
    ck_assert_int_eq(rig_set("a", "C010", "1"), RESULT_OK);
    ck_assert_int_eq(rig_set("a", "C010", "2"), RESULT_OK);
    ck_assert_int_eq(rig_set("a", "C010", "3"), RESULT_REFUSED);
    ck_assert_str_eq(rig_last_request.cause.text,
                     "C010 is stored in EEPROM and was changed too often; try again in 10 s");
    ck_assert_str_eq(rig_modbus(1, "06 07DA 0001"), "86 04");
    ck_assert_int_eq(rig_set("a", "C010", "2"), RESULT_OK);
    ck_assert_int_eq(rig_set("a", "C011", "3"), RESULT_OK);
    rig_run_ms(10000);
    ck_assert_int_eq(rig_set("a", "C010", "3"), RESULT_OK);
    ck_assert_int_eq(rig_set("a", "C010", "4"), RESULT_REFUSED);
    ck_assert_uint_eq(rig_drive("a")->writes, 4);
}
