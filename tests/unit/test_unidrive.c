/* The Unidrive SP's profile, masters and simulator on a sound line. */
#include "proto/ansi/codec.h"
#include "unidrive_rig.h"

static const char *text_of(const char *id)
{
    static char text[256];
    const struct param *param = param_table_find(&rig_drop("d0")->config->params, id, NULL);

    rig_get("d0", id);
    param_format_value(param, rig_slot("d0", id)->value, text, sizeof text);
    return text;
}

OVER_EVERY_PROTOCOL(values_are_written_and_read_exactly)
{
    static const char *const cases[][2] = {
        {"70.00", "-2147483648"}, {"75.99", "2147483647"}, {"20.21", "65536"}, {"18.11", "-32768"},
        {"85.04", "65535"},       {"1.21", "-1234.5"},     {"2.11", "0.001"},  {"18.31", "1"},
    };

    unidrive_start(protocol, 1, "", WRITABLE);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct decimal value;

        decimal_parse(cases[i][1], &value);
        ck_assert_int_eq(rig_set("d0", cases[i][0], cases[i][1]), RESULT_OK);
        ck_assert_double_eq(rig_drive_value("d0", cases[i][0]), decimal_to_double(value));
        ck_assert_str_eq(rig_get("d0", cases[i][0]), cases[i][1]);
    }
    ck_assert_int_eq(rig_set("d0", "70.00", "2147483648"), RESULT_BAD_VALUE);
}

OVER_EVERY_PROTOCOL(the_32_bit_views_carry_the_extremes)
{
    unidrive_start(protocol, 1, "", WRITABLE);
    ck_assert_str_eq(rig_modbus(1, "10 ABE2 0004 08 80000000 7FFFFFFF"), "10 AB E2 00 04");
    ck_assert_double_eq(rig_drive_value("d0", "70.01"), INT32_MIN);
    ck_assert_double_eq(rig_drive_value("d0", "70.02"), INT32_MAX);
    ck_assert_str_eq(rig_modbus(1, "03 ABE2 0004"), "03 08 80 00 00 00 7F FF FF FF");
    ck_assert_uint_eq(rig_register(1, 7002), 0x8000);

    /* As floats, -2^31 fits and 2^31 does not. */
    ck_assert_str_eq(rig_modbus(1, "10 5DC6 0002 04 CF000000"), "10 5D C6 00 02");
    ck_assert_double_eq(rig_drive_value("d0", "70.03"), INT32_MIN);
    ck_assert_str_eq(rig_modbus(1, "10 5DC6 0002 04 4F000000"), "90 03");
}

OVER_EVERY_PROTOCOL(the_profile_and_the_simulator_agree_on_every_parameter)
{
    unidrive_start(protocol, 1, "", WRITABLE UNIDRIVE_IDLE);

    const struct param_table *params = &rig_drop("d0")->config->params;
    ck_assert_uint_gt(params->count, 900);
    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];
        const char *value = rig_get("d0", param->id);

        ck_assert_msg(rig_last_request.result == RESULT_OK, "%s: %s", param->id, value);
        ck_assert_double_eq(decimal_to_double(rig_slot("d0", param->id)->value),
                            rig_drive_value("d0", param->id));
        if (param->access == ACCESS_READ_WRITE && !param->cuts_link)
            ck_assert_msg(rig_set("d0", param->id, value) == RESULT_OK, "%s",
                          rig_last_request.cause.text);
    }
}

OVER_EVERY_PROTOCOL(what_the_drive_does_not_take_is_refused)
{
    unidrive_start(protocol, 1, "", WRITABLE "params = ({ id = \"3.02\"; access = \"rw\"; });");
    ck_assert_int_eq(rig_set("d0", "1.21", "1500.1"), RESULT_REFUSED);
    ck_assert_int_eq(rig_set("d0", "3.02", "1"), RESULT_REFUSED);
    ck_assert_str_eq(rig_get("d0", "1.21"), "0");
    ck_assert_int_eq(rig_drop("d0")->link, LINK_ONLINE);
}

OVER_EVERY_PROTOCOL(a_drop_can_add_parameters)
{
    unidrive_start(
        protocol, 1, "",
        WRITABLE
        "params = ({ id = \"01.22\"; access = \"rw\"; decimals = 1; }, { id = \"9.09\"; });");
    ck_assert_int_eq(rig_set("d0", "1.22", "12.5"), RESULT_OK);
    ck_assert_double_eq(rig_drive_value("d0", "1.22"), 12.5);
    ck_assert_uint_eq(rig_register(1, 122), 125);
    ck_assert_str_eq(rig_get("d0", "9.09"), "the drive has no parameter 9.09");
}

OVER_EVERY_PROTOCOL(the_common_block_follows_the_drive)
{
    unidrive_start(protocol, 1, "", WRITABLE);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8001);
    rig_set("d0", "1.21", "600");
    rig_set("d0", "6.32", "1");
    rig_run_ms(4000);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8013);
    ck_assert_int_eq((int16_t)rig_register(1, 9903), -4000);
    assert_between((int16_t)rig_register(1, 9904), -4020, -3980);
    assert_between((int16_t)rig_register(1, 9905), -3400, -3000);
    assert_contains(text_of("10.40"), "(drive OK, running, at speed, reverse commanded");

    ck_assert_int_eq(rig_set("d0", "90.11", "0x1010"), RESULT_OK);
    rig_run_ms(4000);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8004);
    ck_assert_uint_eq(rig_register(1, 9906), 212);
    ck_assert_str_eq(text_of("81.50"), "52 (user trip by the control word)");
    ck_assert_int_eq(rig_set("d0", "10.38", "reset"), RESULT_OK);
    rig_run_ms(2000);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8001);
}

TEST(status_bits_are_never_written_back_as_a_control_word)
{
    unidrive_start(RTU, 1, "", WRITABLE);
    ck_assert_str_eq(rig_modbus(1, "16 2333 FBFF 0400"), "96 04");
    assert_contains(rig_drop("d0")->last_refusal.text, "must be written whole");
    ck_assert_uint_eq(rig_drive("d0")->writes, 0);
}

TEST(a_write_that_does_not_hold_is_caught_by_reading_back)
{
    unidrive_start(RTU, 1, "", WRITABLE "params = ({ id = \"88.01\"; reads_back = true; });");
    ck_assert_int_eq(rig_set("d0", "88.01", "7"), RESULT_REFUSED);
    assert_contains(rig_last_request.cause.text, "it confirmed the write, but holds 0");
}

TEST(a_parameter_that_a_read_clears_is_not_read_in_passing)
{
    unidrive_start(RTU, 1, "", "poll = ({ every_ms = 100; params = [\"85.01\", \"85.03\"]; });");
    rig_tell("d0", "set 85.02 3");
    rig_run_ms(1000);
    ck_assert_str_eq(rig_get("d0", "85.02"), "3");
    ck_assert_double_eq(rig_drive_value("d0", "85.02"), 0);
}

TEST(ct_ansi_sends_the_published_frames)
{
    static const struct ansi_framing framing = {4, true};
    const struct ansi_frame frame =
        ansi_encode_write(&framing, 0x26, (struct ansi_name){"0121"}, "+076.4");
    struct request read;

    ck_assert_mem_eq(frame.bytes, "\x04\x32\x32\x36\x36\x02\x30\x31\x32\x31+076.4\x03\x21", 18);
    unidrive_start(CT_ANSI, 2, "",
                   WRITABLE UNIDRIVE_IDLE
                   "params = ({ id = \"1.25\"; access = \"rw\"; decimals = 1; });");
    rig_forget_traffic();
    ck_assert_int_eq(rig_set("d1", "1.25", "-34.5"), RESULT_OK);
    ck_assert_str_eq(rig.lines[0].sent, "<EOT>1122<STX>0125-34.5<ETX>4");

    rig.lines[0].cut = true;
    rig_submit(&read, "d0", "1.21", NULL);
    rig_run_ms(10);
    RIG_FEED("\x02\x30\x31\x32\x31\x2D\x34\x37\x2E\x36\x03\x37");
    ck_assert_int_eq(rig_await(&read), RESULT_OK);
    ck_assert_str_eq(rig_get("d0", "1.21"), "-47.6");
}

TEST(ct_ansi_scrolls_both_ways_and_repeats)
{
    unidrive_start(CT_ANSI, 1, "", UNIDRIVE_IDLE);
    rig_tell("d0", "set 70.05 5");
    rig_tell("d0", "set 70.06 6");
    rig_forget_traffic();
    rig_get("d0", "70.06");
    ck_assert_str_eq(rig_get("d0", "70.05"), "5");
    rig_slot("d0", "70.06")->state = SLOT_EMPTY;
    ck_assert_str_eq(rig_get("d0", "70.06"), "6");
    rig_slot("d0", "70.06")->state = SLOT_EMPTY;
    ck_assert_str_eq(rig_get("d0", "70.06"), "6");
    ck_assert_str_eq(rig.lines[0].sent, "<EOT>11117006<ENQ><08><ACK><NAK>");
}

TEST(ct_ansi_fits_the_longest_value_in_twelve_characters)
{
    unidrive_start(CT_ANSI, 1, "",
                   WRITABLE UNIDRIVE_IDLE "params = ({ id = \"70.01\"; decimals = 6; });");
    ck_assert_int_eq(rig_set("d0", "70.01", "-2147.483648"), RESULT_OK);
    assert_contains(rig.lines[0].sent, "7001-2147.483648<ETX>");
}

/* Sends bytes past the master, and returns how many come back. */
static size_t send_to_simulator(const char *bytes, size_t length)
{
    rig_forget_traffic();
    sim_receive(rig.lines[0].sim, (const uint8_t *)bytes, length, rig.now_us);
    rig_run_ms(200);
    return rig.lines[0].bytes_received;
}

#define SEND(literal) send_to_simulator(literal, sizeof(literal) - 1)

TEST(the_simulator_obeys_a_group_address_in_silence)
{
    unidrive_start(CT_ANSI, 2, "", UNIDRIVE_IDLE);
    ck_assert_uint_eq(SEND("\0041100\0020125-34.5\0034"), 0);
    ck_assert_double_eq(rig_drive_value("d0", "1.25"), -34.5);
    ck_assert_double_eq(rig_drive_value("d1", "1.25"), -34.5);
}

TEST(the_simulator_has_the_modbus_quirks)
{
    unidrive_start(ASCII, 1, "", UNIDRIVE_IDLE);
    ck_assert_uint_eq(SEND(":0B031B5800146B\r\n"), 11 + 4 * 20);
    ck_assert_uint_eq(SEND(":0B031B5800156A\r\n"), 11);

    /* FC 6 confirms a 2 for the bit 18.31, and FC 16 stops at it. */
    ck_assert_uint_eq(SEND(":0B0607260002C0\r\n"), 17);
    ck_assert_uint_eq(SEND(":0B100725000306000700020001A6\r\n"), 17);
    ck_assert_double_eq(rig_drive_value("d0", "18.30"), 7);
    ck_assert_double_eq(rig_drive_value("d0", "18.31") + rig_drive_value("d0", "18.32"), 0);
}

TEST(bad_ids_and_addresses_are_explained)
{
    static const char *const cases[][2] = {
        {"params = ({ id = \"1.2\"; });", "two digits after the point"},
        {"params = ({ id = \"97.01\"; });", "a menu up to 91"},
        {"params = ({ id = \"0.00\"; });", "0.00 has no address"},
        {"params = ({ id = \"1.22\"; type = \"real\"; });", "must be a flag, word"},
        {"params = ({ id = \"1.22\"; decimals = 7; });", "at most 6 decimals"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_contains(rig_load(unidrive_line(CT_ANSI, 1, "", cases[i][0])), cases[i][1]);
        assert_contains(rig_load(unidrive_line(RTU, 1, "", cases[i][0])), cases[i][1]);
    }
    assert_contains(rig_load(unidrive_line(CT_ANSI, 10, "", "")), "\"20\" must be two digits");
    assert_contains(rig_load(unidrive_line(RTU, 1, "format = \"7E1\";", "")), "8 data bits");
}
