/* The Modbus master: merging, exceptions, and generic-modbus with the test as the drive. */
#include <stdlib.h>

#include "core/forecast.h"
#include "proto/modbus/framing.h"
#include "unidrive_rig.h"

#define GENERIC_ON(protocol, device, address, settings)                                            \
    "buses = ({ name = \"line\"; protocol = \"" protocol "\"; device = \"" device "\"; drops = ("  \
    "{ name = \"d0\"; profile = \"generic-modbus\"; address = " #address "; unit = 1; "            \
    "writable = true; max_age_ms = 3600000; " settings " }); });"
#define GENERIC(settings) GENERIC_ON(ASCII, "tty", 1, settings)

#define TWELVE                                                                                     \
    "max_age_ms = 3600000; poll = ({ every_ms = 1000; params = [\"70.01\", \"70.02\", \"70.03\", " \
    "\"70.04\", \"70.05\", \"70.07\", \"70.08\", \"70.09\", \"70.10\", \"70.11\", \"70.12\"]; });"

static uint32_t reads_in_ten_polls(void)
{
    const uint32_t before = rig_drive("d0")->reads;

    rig_run_ms(10000);
    return rig_drive("d0")->reads - before;
}

TEST(neighbours_are_merged_within_the_limit_and_forecast_so)
{
    unidrive_start(RTU, 1, "", TWELVE);
    rig_tell("d0", "set 70.10 -70000");
    rig_tell("d0", "set 70.11 70000");
    ck_assert_uint_eq(reads_in_ten_polls(), 20);
    ck_assert_int_eq(decimal_to_double(rig_slot("d0", "70.10")->value), -70000);
    ck_assert_int_eq(decimal_to_double(rig_slot("d0", "70.11")->value), 70000);

    const struct drop_config *drop = rig_drop("d0")->config;
    assert_between(forecast_group_us(drop, drop->polls.items), 45000, 65000);
}

TEST(an_odd_limit_splits_no_32_bit_value)
{
    unidrive_start(RTU, 1, "", TWELVE "max_registers = 7;");
    ck_assert_uint_eq(reads_in_ten_polls(), 40);
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_REFUSALS], 0);
}

TEST(a_read_across_a_hole_is_split_and_stays_split)
{
    rig_start(unidrive_line(RTU, 1, "", TWELVE));
    rig_tell("d0", "lack 70.06");
    rig_tell("d0", "set 70.07 7");
    rig_run_ms(1000);
    ck_assert_int_eq(rig_slot("d0", "70.07")->value.digits, 7);
    ck_assert_uint_eq(reads_in_ten_polls(), 20);
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_REFUSALS], 0);
    assert_contains(rig_get("d0", "70.06"), "has no parameter");
}

TEST(a_missing_parameter_fails_alone)
{
    rig_start(unidrive_line(RTU, 1, "", TWELVE));
    rig_tell("d0", "lack 70.03");
    rig_run_ms(1000);
    ck_assert_int_eq(rig_slot("d0", "70.02")->state, SLOT_READ);
    ck_assert_int_eq(rig_slot("d0", "70.03")->state, SLOT_MISSING);
    ck_assert_int_eq(rig_slot("d0", "70.04")->state, SLOT_READ);
    ck_assert_uint_eq(reads_in_ten_polls(), 20);
}

TEST(a_clients_block_is_fetched_in_one_read)
{
    unidrive_start(RTU, 1, "", UNIDRIVE_IDLE);

    const uint32_t before = rig_drive("d0")->reads;
    assert_contains(rig_modbus(1, "03 1B58 000A"), "03 14 00");
    ck_assert_uint_eq(rig_drive("d0")->reads, before + 1);
}

/* Waits for the master to send this, in ASCII without its colon and LRC. */
static void expect(const char *request)
{
    const char *sent = rig.lines[0].sent;

    rig_run_until(*sent, 2000);
    ck_assert_msg(strncmp(sent + 1, request, strlen(request)) == 0, "sent %s, not %s", sent,
                  request);
    rig_forget_traffic();
}

static void say(const char *hex)
{
    char frame[FRAME_MAX];
    unsigned long sum = 0;

    for (const char *pair = hex; *pair; pair += 2)
        sum -= strtoul((char[]){pair[0], pair[1], '\0'}, NULL, 16);
    rig_feed(frame, (size_t)snprintf(frame, sizeof frame, ":%s%02lX\r\n", hex, sum & 0xFF));
}

/* Register 0 must be the drop's first parameter. */
static void start_generic(const char *text)
{
    rig_start(text);
    expect("010300000001");
    say("0103020000");
    ck_assert_int_eq(rig_drop("d0")->link, LINK_ONLINE);
}

static struct request request;

static void submit(const char *param, const char *value, const char *expected)
{
    rig_submit(&request, "d0", param, value);
    expect(expected);
}

static const char *outcome_of(const char *param)
{
    return rig_await(&request) == RESULT_OK ? rig_get("d0", param) : request.cause.text;
}

TEST(every_area_and_type_is_read)
{
    static const char *const cases[][4] = {
        {"10", "0103000A0001", "010302FF85", "-12.3"},
        {"20", "010300140002", "010304FFFEFFFF", "4294967294"},
        {"0x3000", "010330000002", "010304999A4145", "12.35"},
        {"IR30", "0104001E0001", "010402FFFF", "65535"},
        {"CO40", "010100280001", "01010101", "1"},
        {"DI50", "010200320001", "01020100", "0"},
    };

    start_generic(
        GENERIC("word_order = \"low\"; params = ({ id = 0; }, "
                "{ id = 10; type = \"int16\"; decimals = 1; }, { id = 20; type = \"uint32\"; }, "
                "{ id = 0x3000; number = 25; type = \"float32\"; }, { id = \"IR30\"; }, "
                "{ id = \"CO40\"; }, { id = \"DI50\"; });"));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        submit(cases[i][0], NULL, cases[i][1]);
        say(cases[i][2]);
        ck_assert_str_eq(outcome_of(cases[i][0]), cases[i][3]);
    }
    ck_assert_str_eq(rig_modbus(1, "03 7558 0002"), "03 04 FF FF FF FE");
}

#define FIVE                                                                                       \
    "params = ({ id = 0; }, { id = 5; access = \"rw\"; }, { id = 9; type = \"float32\"; });"

TEST(single_writes_are_confirmed_by_their_value)
{
    start_generic(GENERIC(FIVE));
    submit("5", "7", "010600050007");
    say("010600050007");
    ck_assert_int_eq(rig_await(&request), RESULT_OK);
    submit("5", "9", "010600050009");
    say("010600050008");
    assert_contains(outcome_of("5"), "it confirmed another value");
}

TEST(a_drive_can_be_given_fc_16_and_have_its_writes_verified)
{
    start_generic(GENERIC(FIVE "use_fc6 = false; verify_writes = true;"));
    submit("5", "9", "011000050001020009");
    say("011000050001");
    expect("010300050001");
    say("0103020008");
    assert_contains(outcome_of("5"), "but holds 8");
}

TEST(busy_and_nan_put_nothing_in_the_image)
{
    start_generic(GENERIC(FIVE));
    submit("5", NULL, "010300050001");
    say("018306");
    assert_contains(outcome_of("5"), "it is busy (exception 06)");
    submit("9", NULL, "010300090002");
    say("0103047FC00000");
    assert_contains(outcome_of("9"), "not a number");
    ck_assert(slot_has_failed(rig_slot("d0", "5")) && slot_has_failed(rig_slot("d0", "9")));
    ck_assert_int_eq(rig_drop("d0")->link, LINK_ONLINE);
}

TEST(a_gateways_exception_means_that_the_drive_is_away)
{
    rig_start(GENERIC(FIVE));
    for (int attempt = 0; attempt < 3; attempt++) {
        expect("010300000001");
        say("01830B");
    }
    ck_assert_int_eq(rig_drop("d0")->link, LINK_OFFLINE);
    assert_contains(rig_drop("d0")->cause.text, "the gateway gets no reply");
}

TEST(foreign_frames_before_the_right_one_are_skipped)
{
    start_generic(GENERIC(FIVE));
    submit("5", NULL, "010300050001");
    say("0203020063");
    say("0104020063");
    say("01030400630063");
    say("0103020007");
    ck_assert_str_eq(outcome_of("5"), "7");
}

TEST(a_doubted_reply_needs_a_witness_that_is_no_exception)
{
    start_generic(GENERIC(FIVE));
    submit("5", NULL, "010300050001");
    expect("010300000001");
    say("0103020007"); /* Late, and taken for the probe's. */
    expect("010300000002");
    say("018302");
    expect("010300000001");
    say("018302");
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_BAD_FRAMES], 1);
    ck_assert_int_eq(rig_slot("d0", "0")->value.digits, 0);
    request_cancel(&request, "test", rig.now_us);
}

TEST(a_drive_that_ignores_a_merged_read_is_at_last_asked_for_one)
{
    rig_start(GENERIC_ON(
        "modbus-tcp", "tcp:127.0.0.1:1", 1,
        "poll = ({ params = [5, 6]; }); params = ({ id = 0; }, { id = 5; }, { id = 6; });"));
    for (uint8_t transaction = 1; rig_slot("d0", "5")->state == SLOT_EMPTY; transaction++) {
        const char reply[] = {0, (char)transaction, 0, 0, 0, 5, 1, 3, 2, 0, 7};

        rig_run_until(*rig.lines[0].sent, 2000);

        const bool merged = strstr(rig.lines[0].sent, "<ENQ><00><STX>");
        rig_forget_traffic();
        if (!merged)
            rig_feed(reply, sizeof reply);
    }
    ck_assert_int_eq(rig_slot("d0", "5")->state, SLOT_READ);
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_TIMEOUTS], 2);
}

TEST(gaps_are_crossed_only_where_allowed)
{
    rig_start(GENERIC(
        "max_gap = 3; poll = ({ params = [5, 9, 15]; }); "
        "params = ({ id = 0; }, { id = 5; }, { id = 9; type = \"int32\"; }, { id = 15; });"));
    expect("010300000001");
    say("0103020000");
    expect("010300050006");
    say("01030C000100000000000080000000");
    expect("0103000F0001");
    ck_assert_str_eq(rig_get("d0", "9"), "-2147483648");
}

TEST(bad_settings_are_explained)
{
    static const char *const cases[][2] = {
        {GENERIC(""), "has no parameters"},
        {GENERIC("params = ({ id = 40001; });"), "needs a \"number\""},
        {GENERIC("params = ({ id = 70000; });"), "0 to 65535"},
        {GENERIC("params = ({ id = 65535; number = 1; type = \"int32\"; });"), "beyond address"},
        {GENERIC("params = ({ id = 1; }, { id = \"CO1\"; });"), "(number 1) is listed twice"},
        {GENERIC("params = ({ id = \"IR1\"; access = \"rw\"; });"), "cannot be written"},
        {GENERIC("params = ({ id = \"CO1\"; type = \"word\"; });"), "must be flag"},
        {GENERIC("params = ({ id = 1; type = \"real\"; });"), "no decimal point"},
        {GENERIC_ON(RTU, "tty", 0, FIVE), "from 1 to 247"},
        {GENERIC_ON("modbus-tcp", "tty", 0, FIVE), "needs device = \"tcp:HOST:PORT\""},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(rig_load(cases[i][0]), cases[i][1]);
}
