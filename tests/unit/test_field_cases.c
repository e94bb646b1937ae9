/* Kinds of failure that users of other gateways have met, on every protocol where they can arise.
 */
#include "bench.h"

#include "scada/common_block.h"

#define STATUS_VALID 0x8000
#define NO_VALUE     0x8000

static uint32_t count_within(const char *drop, enum drop_counter counter, int64_t duration_ms)
{
    const uint32_t before = rig_drop(drop)->counters[counter];

    rig_run_ms(duration_ms);
    return rig_drop(drop)->counters[counter] - before;
}

static void set_gauge(const struct bench *bench, const char *drop, int value)
{
    char order[32];

    snprintf(order, sizeof order, "set %s %d", bench->gauges[0], value);
    rig_tell(drop, order);
}

static void assert_unreadable(const struct bench *bench, const char *drop)
{
    const uint8_t unit = (uint8_t)rig_drop(drop)->config->unit;

    rig_get(drop, bench->gauges[0]);
    ck_assert_int_ne(rig_last_request.result, RESULT_OK);
    ck_assert_uint_eq(rig_register(unit, COMMON_STATUS), 0);
    ck_assert_uint_eq(rig_register(unit, COMMON_SPEED), NO_VALUE);
}

ON_EVERY_SHARED_BUS(one_silent_drive_and_then_half_of_the_bus_leave_the_rest_their_rate)
{
    bench_start(bench, 4, "");
    bench_await_valid();
    rig_run_ms(3000);

    const uint32_t before = count_within("d0", COUNTER_REPLIES, 10000);
    for (size_t silent = 2; silent < 4; silent++) {
        rig_tell(bench_drops[silent], "silent on");
        rig_run_ms(5000);
        ck_assert_uint_gt(count_within("d0", COUNTER_REPLIES, 10000), before * 85 / 100);
        assert_unreadable(bench, bench_drops[silent]);
        ck_assert(rig_register(2, COMMON_STATUS) & STATUS_VALID);
    }
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_OUTAGES], 0);
    ck_assert_uint_eq(rig_drop("d1")->counters[COUNTER_OUTAGES], 0);
}

/* The test plays drive 12, and answers whatever it is asked with exception 06. */
static void check_a_busy_neighbour(const struct bench *bench, const char *request, const char *busy)
{
    bench_start(bench, 2, "");
    bench_await_valid();
    rig_run_ms(3000);

    const uint32_t *sound = rig_drop("d0")->counters;
    const uint32_t *counters = rig_drop("d1")->counters;
    const uint32_t before = count_within("d0", COUNTER_REPLIES, 10000);
    const uint32_t replies = sound[COUNTER_REPLIES];
    const int64_t end_us = rig.now_us + 10 * SECOND_US;

    rig_tell("d1", "silent on");
    while (rig.now_us < end_us) {
        rig_forget_traffic();
        rig_step(end_us);
        if (strncmp(rig.lines[0].sent, request, strlen(request)) == 0) {
            rig_run_ms(20);
            rig_feed(busy, strlen(busy));
        }
    }
    ck_assert_uint_gt(counters[COUNTER_REFUSALS], 10);
    ck_assert_uint_gt(sound[COUNTER_REPLIES] - replies, before * 85 / 100);
    ck_assert(rig_register(1, COMMON_STATUS) & STATUS_VALID);
    assert_unreadable(bench, "d1");
}

TEST(a_busy_drive_turns_bad_alone_over_rtu)
{
    check_a_busy_neighbour(&benches[2], "<0C>", "\x0C\x83\x06\x50\xF1");
}

TEST(a_busy_drive_turns_bad_alone_over_ascii)
{
    check_a_busy_neighbour(&benches[3], ":0C", ":0C83066B\r\n");
}

ON_EVERY_BUS(a_drive_that_is_absent_at_start_up_has_nothing_valid_until_it_answers)
{
    bench_start(bench, 1, "");
    rig_tell("d0", "silent on");
    set_gauge(bench, "d0", 7);
    for (int i = 0; i < 20; i++, rig_run_ms(300))
        assert_unreadable(bench, "d0");
    rig_tell("d0", "silent off");
    bench_await_valid();
    ck_assert_str_eq(rig_get("d0", bench->gauges[0]), "7");
}

ON_EVERY_BUS(a_drive_that_is_switched_off_fails_its_reads_and_returns_unaided_an_hour_later)
{
    bench_start(bench, 1, "");
    set_gauge(bench, "d0", 7);
    bench_await_valid();
    ck_assert_str_eq(rig_get("d0", bench->gauges[0]), "7");

    rig_tell("d0", "silent on");
    for (int age_ms = 3000; age_ms <= 30000; age_ms += 3000) {
        rig_run_ms(3000);
        assert_unreadable(bench, "d0");
        ck_assert_int_ge(rig_register(1, COMMON_SILENCE_MS), age_ms - 100);
    }
    rig_run_ms(3600000);
    ck_assert_uint_eq(rig_register(1, COMMON_SILENCE_MS), UINT16_MAX);

    rig_tell("d0", "power-cycle");
    set_gauge(bench, "d0", 9);
    rig_tell("d0", "silent off");
    bench_await_valid();
    ck_assert_str_eq(rig_get("d0", bench->gauges[0]), "9");
}

ON_EVERY_BUS(a_port_whose_drives_fall_mute_is_reopened_without_flooding_the_log)
{
    const size_t count = bench_start(bench, 2, "");

    bench_await_valid();
    for (size_t i = 0; i < count; i++)
        rig_tell(bench_drops[i], "silent on");
    rig.log_lines = 0;
    rig_run_ms(600000);

    /* A new socket would not touch a CAN controller, which reports its own failures. */
    if (rig.config->buses[0].protocol->medium != MEDIUM_CAN)
        ck_assert_uint_gt(rig.lines[0].bus->port_openings, 10);
    ck_assert_msg(rig.log_lines < 10, "%.2000s", rig.log);
}

ON_EVERY_BUS(a_write_to_a_mute_drive_is_answered_within_its_deadline_and_never_sent_later)
{
    bench_start(bench, 1, "");
    bench_await_valid();
    rig_run_ms(1000);
    rig_tell("d0", "silent on");
    ck_assert_int_eq(rig_set("d0", bench->setpoint, "42"), RESULT_NO_ANSWER);
    rig_tell("d0", "silent off");
    for (int i = 0; i < 500; i++, rig_run_ms(20))
        ck_assert_double_ne(rig_drive_value("d0", bench->setpoint), 42);
    ck_assert_int_eq(rig_drop("d0")->link, LINK_ONLINE);
}

ON_EVERY_BUS(a_write_to_unit_0_is_refused_and_reaches_no_drive)
{
    char write[16];

    bench_start(bench, 1, "");
    bench_await_valid();
    snprintf(write, sizeof write, "06 %04X 0007",
             param_table_find(&rig_drop("d0")->config->params, bench->setpoint, NULL)->number);

    const double before = rig_drive_value("d0", bench->setpoint);
    ck_assert_str_eq(rig_modbus(0, write), "86 01");
    rig_run_ms(1000);
    ck_assert_double_eq(rig_drive_value("d0", bench->setpoint), before);

    ck_assert_str_eq(rig_modbus(1, write) + strlen("06 00 00 "), "00 07");
    rig_run_ms(1000);
    ck_assert_double_ne(rig_drive_value("d0", bench->setpoint), before);
}

TEST(an_ansi_reply_that_is_sent_twice_does_not_pass_for_the_next_drives)
{
    bench_start(&benches[0], 2, "");
    set_gauge(&benches[0], "d0", 1);
    set_gauge(&benches[0], "d1", 2);
    bench_await_valid();
    rig_tell("d0", "repeat 100");

    const struct slot *slot = rig_slot("d1", "300");
    for (const int64_t end_us = rig.now_us + 30 * SECOND_US; rig.now_us < end_us;
         rig_step(end_us)) {
        if (slot->state == SLOT_READ && decimal_to_double(slot->value) != 2)
            ck_abort_msg("d1 has been given d0's value");
    }
    ck_assert_str_eq(rig_get("d1", "300"), "2");
}

TEST(a_stored_parameter_that_is_rewritten_ten_times_a_second_is_spared)
{
    bench_start(&benches[4], 1, "");
    bench_await_valid();
    for (int i = 0; i < 300; i++, rig_run_ms(100))
        ck_assert_int_eq(rig_set("d0", "C031", "1.5"), RESULT_OK);
    ck_assert_uint_eq(rig_drive("d0")->writes, 1);
    for (int i = 0; i < 300; i++, rig_run_ms(100))
        rig_set("d0", "C031", i % 2 ? "1" : "2");
    assert_between(rig_drive("d0")->writes, 2, 7);
}

TEST(keywords_may_be_in_any_case_and_comments_in_any_code_page)
{
    /* Windows-1251, then Shift JIS characters whose second bytes are a backslash and a brace. */
    ck_assert_str_eq(
        rig_load("# \xCF\xF0\xE8\xE2\xEE\xE4\n/* \x83\x7B */ // \x95\x5C\n"
                 "modbus = { word_order = \"LOW\"; };"
                 "buses = ({ name = \"b\"; protocol = \"Modbus-RTU\"; device = \"tty\";"
                 "format = \"8e1\"; echo = TRUE; drops = ({ name = \"a\"; address = 1; unit = 1;"
                 "profile = \"Generic-Modbus\";"
                 "params = ({ id = \"ir1\"; type = \"Float32\"; }, { id = 2; access = \"RW\"; });"
                 "}); });"),
        "");
    ck_assert_int_eq(rig.config->modbus.word_order, WORD_ORDER_LOW);
    ck_assert_str_eq(rig.config->buses[0].protocol->name, "modbus-rtu");
}
