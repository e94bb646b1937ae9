/* Ages, links and the write path. */
#include "core/summary.h"
#include "suites.h"

#define SHORT_AGE "max_age_ms = 1000; poll = ();"

static void start_settled(size_t count, const char *drop_settings)
{
    rig_start_many(count, "", drop_settings);
    rig_run_ms(3000);
    rig_forget_traffic();
}

TEST(a_value_is_served_from_memory_until_its_limit_and_then_fetched)
{
    start_settled(1, SHORT_AGE);
    ck_assert_str_eq(rig_get("d0", "300"), "0");
    rig_run_ms(20000);
    rig_tell("d0", "set 300 1");
    ck_assert_str_eq(rig_get("d0", "300"), "1");
    rig_tell("d0", "set 300 2");

    const int64_t asked_us = rig.now_us;
    ck_assert_str_eq(rig_get("d0", "300"), "1");
    ck_assert_int_eq(rig.now_us, asked_us);
}

TEST(a_slow_poll_stretches_the_limit_to_three_periods_but_not_for_the_common_block)
{
    start_settled(1, "max_age_ms = 1000; poll = ({ every_ms = 5000; params = [131, 300]; });");
    ck_assert_uint_eq(rig_slot("d0", "300")->limit_ms, 15000);
    ck_assert_uint_eq(rig_slot("d0", "131")->limit_ms, 1000);
    ck_assert_uint_eq(rig_slot("d0", "301")->limit_ms, 1000);
}

TEST(a_block_that_takes_longer_to_fetch_than_its_limit_is_still_answered)
{
    start_settled(1, "max_age_ms = 100; poll = ();");
    assert_contains(rig_modbus(1, "03 0140 0014"), "03 28 00");
}

TEST(nothing_is_valid_before_the_first_good_reply)
{
    rig_start_many(1, "", "");
    rig_tell("d0", "silent on");
    ck_assert_str_eq(rig_modbus(1, "03 26AC 0008"),
                     "03 10 00 00 FF FF 00 00 80 00 80 00 80 00 00 00 00 00");
    ck_assert_str_eq(rig_modbus(1, "03 0083 0001"), "83 0B");
    ck_assert_uint_eq(rig_register(1, 9900), LINK_OFFLINE);
}

TEST(when_a_drive_is_switched_off_reads_fail_and_the_age_keeps_rising)
{
    start_settled(2, "");
    rig_tell("d0", "silent on");
    rig_run_until(rig_drop("d0")->link == LINK_OFFLINE, 1000);
    ck_assert_str_eq(rig_modbus(1, "03 0083 0001"), "83 0B");
    ck_assert_uint_eq(rig_register(1, 9902), 0);
    ck_assert_uint_eq(rig_register(1, 9904), 0x8000);

    const uint16_t age_ms = rig_register(1, 9901);
    rig_run_ms(10000);
    ck_assert_uint_eq(rig_register(1, 9901), age_ms + 10000);
    rig_run_ms(60000);
    ck_assert_uint_eq(rig_register(1, 9901), 65535);
}

TEST(a_drive_returns_unaided_after_hours_with_none_of_its_old_values)
{
    start_settled(1, "max_age_ms = 3600000;");
    rig_tell("d0", "set 300 5");
    ck_assert_str_eq(rig_get("d0", "300"), "5");
    rig_tell("d0", "silent on");
    rig_run_ms(1800000);
    rig_tell("d0", "power-cycle");
    rig_tell("d0", "silent off");
    rig_run_until(drop_summary(rig_drop("d0"), rig.now_us).valid, 5000);
    ck_assert_str_eq(rig_get("d0", "300"), "0");
}

TEST(a_mute_port_is_reopened_without_flooding_the_log)
{
    start_settled(3, "");
    rig.lines[0].cut = true;
    rig.log_lines = 0;
    rig_run_ms(3600000);
    ck_assert_uint_gt(rig.lines[0].bus->port_openings, 100);
    ck_assert_uint_eq(rig.log_lines, 3 + 1);
    rig.lines[0].cut = false;
    rig_run_until(rig_drop("d2")->link == LINK_ONLINE, 10000);
}

TEST(a_flapping_drive_cannot_flood_the_log_and_its_last_word_is_true)
{
    start_settled(2, "");
    rig.log_lines = 0;
    for (int i = 0; i < 100; i++) {
        rig_tell("d0", i % 2 ? "silent on" : "silent off");
        rig_run_ms(5000);
    }
    rig_run_ms(70000);
    ck_assert_uint_le(rig.log_lines, 20);
    ck_assert_int_eq(rig_drop("d0")->logged_link, LINK_OFFLINE);
}

TEST(a_failed_port_ends_waiting_requests_with_its_cause)
{
    struct request write;

    start_settled(1, WRITABLE);
    rig_submit(&write, "d0", "62", "5");
    bus_port_failed(rig.lines[0].bus, "tty: disconnected", rig.now_us);
    ck_assert_int_eq(rig_await(&write), RESULT_NO_ANSWER);
    ck_assert_str_eq(write.cause.text, "offline: tty: disconnected; nothing was written");
    rig.lines[0].reopening = true;
    bus_wake(rig.lines[0].bus);
    rig_run_ms(5000);
    ck_assert_str_eq(rig_get("d0", "62"), "40");
}

TEST(a_drop_that_is_not_writable_is_sent_no_write)
{
    start_settled(1, "");
    ck_assert_int_eq(rig_set("d0", "62", "5"), RESULT_NOT_PERMITTED);
    rig_run_ms(5000);
    ck_assert_ptr_null(strstr(rig.lines[0].sent, "<STX>"));
}

TEST(bad_writes_are_refused_before_the_wire)
{
    start_settled(1, WRITABLE "params = ({ id = 62; min = 0; max = 80.5; });");
    ck_assert_int_eq(rig_set("d0", "131", "5"), RESULT_READ_ONLY);
    ck_assert_int_eq(rig_set("d0", "62", "80.51"), RESULT_BAD_VALUE);
    ck_assert_str_eq(rig_last_request.cause.text,
                     "80.51 is above the maximum of INT_SPEED_REF_1, 80.5");
    ck_assert_int_eq(rig_set("d0", "62", "-0.01"), RESULT_BAD_VALUE);
    ck_assert_int_eq(rig_set("d0", "62", "1.00001"), RESULT_BAD_VALUE);
    ck_assert_int_eq(rig_set("d0", "33", "2"), RESULT_BAD_VALUE);
    ck_assert_int_eq(rig_set("d0", "33", "0.5"), RESULT_BAD_VALUE);
    ck_assert_int_eq(rig_set("d0", "187", "3"), RESULT_REFUSED);
    ck_assert_ptr_null(strstr(rig.lines[0].sent, "<STX>"));
    ck_assert_int_eq(rig_set("d0", "62", "80.5"), RESULT_OK);
}

TEST(a_write_to_a_mute_drive_fails_in_time_and_is_not_saved_up)
{
    start_settled(1, WRITABLE);
    rig_tell("d0", "silent on");
    ck_assert_int_eq(rig_set("d0", "62", "5"), RESULT_NO_ANSWER);

    const int64_t asked_us = rig.now_us;
    ck_assert_int_eq(rig_set("d0", "62", "6"), RESULT_NO_ANSWER);
    ck_assert_int_eq(rig.now_us, asked_us);
    rig_tell("d0", "silent off");
    rig_run_ms(20000);
    ck_assert_int_eq(rig_drop("d0")->link, LINK_ONLINE);
    ck_assert_uint_eq(rig_drive("d0")->writes, 0);
}

TEST(a_write_that_times_out_in_the_queue_is_withdrawn)
{
    struct request read;
    struct request write;

    rig_start_many(2, "timeout_ms = 2000;", WRITABLE IDLE);
    rig_run_ms(1000);
    rig_tell("d0", "late 1500 1");
    rig_submit(&read, "d0", "300", NULL);
    rig_run_ms(1);
    rig_submit(&write, "d1", "62", "5");
    ck_assert_int_eq(rig_await(&write), RESULT_NO_ANSWER);
    ck_assert_str_eq(write.cause.text, "no answer in time; nothing was written");
    rig_run_ms(5000);
    ck_assert_uint_eq(rig_drive("d1")->writes, 0);
}

TEST(after_a_write_of_unknown_fate_the_old_value_is_not_served)
{
    rig_start_many(1, "timeout_ms = 1000;", WRITABLE IDLE);
    ck_assert_str_eq(rig_get("d0", "62"), "40");
    rig_tell("d0", "late 950 1");
    ck_assert_int_eq(rig_set("d0", "62", "5"), RESULT_NO_ANSWER);
    assert_contains(rig_last_request.cause.text, "may have reached the drive");
    ck_assert_str_eq(rig_get("d0", "62"), "5");
}

TEST(writes_to_one_drive_keep_their_order_through_a_retry)
{
    struct request first;
    struct request second;

    start_settled(1, WRITABLE IDLE);
    rig.lines[0].cut = true;
    rig_submit(&first, "d0", "62", "1");
    rig_submit(&second, "d0", "62", "2");
    rig_run_ms(50);
    rig.lines[0].cut = false;
    ck_assert_int_eq(rig_await(&second), RESULT_OK);
    ck_assert_int_eq(first.result, RESULT_OK);
    ck_assert_double_eq(rig_drive_value("d0", "62"), 2);
}

TEST(the_queue_is_bounded)
{
    static struct request writes[QUEUE_DEPTH_MAX + 1];

    start_settled(1, WRITABLE);
    for (size_t i = 0; i < COUNT_OF(writes); i++)
        rig_submit(&writes[i], "d0", "62", "5");
    ck_assert_int_eq(writes[QUEUE_DEPTH_MAX].result, RESULT_BUSY);
    ck_assert_int_eq(rig_await(&writes[QUEUE_DEPTH_MAX - 1]), RESULT_OK);
}
