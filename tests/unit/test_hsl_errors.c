/* Chapters 5 and 6 of the High Speed Link's manual: each error is set, and cleared. */
#include "hsl_rig.h"

#define BY_HAND "auto_restart = false;"

static void pulse_reset(int64_t width_ms)
{
    ck_assert_int_eq(rig_set("m", "31", "1"), RESULT_OK);
    rig_run_ms(width_ms);
    ck_assert_int_eq(rig_set("m", "31", "0"), RESULT_OK);
}

/* Whatever follows from the error, such as a timeout, is not latched beside it. */
static void assert_latched_until_reset(uint16_t errors, const char *cause)
{
    ck_assert_uint_eq(rig_register(1, 26), errors);
    hsl_rig_forget();
    rig_run_ms(5000);
    ck_assert_uint_eq(rig_register(1, 26), errors);
    ck_assert_uint_eq(tap_count(&to_drive, HSL_CONNECT), to_drive.count);
    assert_contains(rig_get("m", "100"), cause);
    ck_assert_int_eq(rig_set("m", "30", "4"), RESULT_REFUSED);
    pulse_reset(49);
    ck_assert_uint_eq(rig_register(1, 26), errors);
    pulse_reset(50);
    ck_assert_uint_eq(rig_register(1, 26), 0);
    hsl_rig_await_online();
    ck_assert(!hsl_rig_motor_runs());
}

TEST(a_timeout_is_reset_only_by_an_edge_while_the_link_is_active)
{
    hsl_rig_start_example(BY_HAND);
    rig.lines[0].cut = true;
    rig_run_ms(45);
    ck_assert_uint_eq(rig_register(1, 26), 0);
    rig_run_ms(1);
    rig_set("m", "31", "1");
    rig_run_ms(100);
    rig.lines[0].cut = false;
    rig_run_until(rig_slot("m", "4")->value.digits == 1, 2000);
    rig_set("m", "31", "1");
    rig_run_ms(100);
    rig_set("m", "31", "0");
    assert_latched_until_reset(0x8001, "receive timeout");
}

TEST(an_update_request_during_a_transmission_is_an_overlap)
{
    hsl_rig_start_example("");
    hsl_rig_run_motor();
    rig_run_until(rig_slot("m", "29")->value.digits == 1, 30);
    rig_run_until(rig_slot("m", "29")->value.digits == 0, 30);
    ck_assert_int_eq(rig_set("m", "30", "128"), RESULT_OK);
    rig_run_until(rig_slot("m", "29")->value.digits == 1, 30);
    ck_assert_int_eq(rig_set("m", "30", "128"), RESULT_REFUSED);
    assert_latched_until_reset(0x8002, "transmit overlap");
}

static void feed_at_once(size_t count)
{
    const struct hsl_message update = {HSL_UPDATE | HSL_FROM_DRIVE, .count = 11};
    uint8_t frames[4 * HSL_FRAME_MAX];
    size_t length = 0;

    while (count-- > 0)
        length += hsl_encode(&update, frames + length);
    rig_feed((const char *)frames, length);
}

TEST(more_than_two_messages_behind_one_are_a_receive_overlap)
{
    hsl_rig_start_example(BY_HAND);
    feed_at_once(3);
    ck_assert_uint_eq(rig_register(1, 26), 0);
    feed_at_once(4);
    assert_latched_until_reset(0x8004, "receive overlap");
}

TEST(a_request_is_sent_three_times_before_it_is_not_received)
{
    hsl_rig_start_example(BY_HAND);
    rig_tell("m", "lose 100");
    hsl_rig_forget();
    ck_assert_int_eq(rig_set("m", "30", "4"), RESULT_REFUSED);
    ck_assert_uint_eq(tap_count(&to_drive, HSL_CONFIGURE), 3);
    rig_tell("m", "heal");
    assert_latched_until_reset(0x8008, "message not received");
}

TEST(a_retry_that_is_acknowledged_latches_nothing)
{
    struct request request;

    hsl_rig_start_example(BY_HAND);
    from_drive.cut = true;
    hsl_rig_forget();
    rig_submit(&request, "m", "30", "2");
    rig_run_until(tap_count(&to_drive, HSL_GO_OFFLINE) == 3, 500);
    ck_assert_uint_eq(rig_register(1, 30), 2);
    from_drive.cut = false;
    ck_assert_int_eq(rig_await(&request), RESULT_OK);
    ck_assert_uint_eq(rig_register(1, 26) | rig_register(1, 30), 0);
}

TEST(configure_and_offline_are_invalid_while_the_armature_is_active)
{
    static const char *const commands[] = {"2", "4"};

    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        hsl_rig_start_example("");
        hsl_rig_run_motor();
        hsl_rig_forget();
        ck_assert_int_eq(rig_set("m", "30", commands[i]), RESULT_REFUSED);
        ck_assert_uint_eq(tap_count(&to_drive, HSL_UPDATE), to_drive.count);
        assert_latched_until_reset(0x8010, "invalid operation");
    }
}

TEST(the_daemon_waits_for_a_running_drive_to_stop_before_it_configures)
{
    hsl_rig_start(hsl_rig_config(EXAMPLE_1, 33, 6));
    rig_tell("m", "start");
    rig_run_ms(3000);
    assert_contains(rig_get("m", "100"), "the armature is active");
    ck_assert_uint_eq(to_drive.count, 1);
    rig_tell("m", "stop");
    hsl_rig_await_online();
}

TEST(each_configuration_error_of_the_drive_is_set_and_cleared)
{
    static const struct {
        const char *spoil;
        const char *mend;
        uint16_t errors;
        const char *cause;
    } cases[] = {
        {"set 44 8", "set 44 9", 0x8001, "rx_ints"},
        {"set 45 23", "set 45 24", 0x8002, "rx_bools"},
        {"set 61 2", "set 61 1", 0x8004, "revision"},
        {"set 40 32", "set 40 33", 0x8008, "tx_ints"},
        {"set 42 5", "set 42 6", 0x8010, "tx_bools"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        hsl_rig_start(hsl_rig_config(EXAMPLE_1, 33, 6));
        rig_tell("m", cases[i].spoil);
        rig_run_ms(3000);
        ck_assert_uint_eq(rig_register(1, 27), cases[i].errors);
        assert_contains(rig_get("m", "100"), cases[i].cause);
        ck_assert_int_eq(rig_set("m", "30", "2"), RESULT_REFUSED);
        ck_assert_uint_eq(to_drive.count, 2);
        rig_tell("m", cases[i].mend);
        ck_assert_int_eq(rig_set("m", "30", "4"), RESULT_OK);
        ck_assert_uint_eq(rig_register(1, 27), 0);
        hsl_rig_await_online();
    }
}

TEST(a_register_out_of_range_is_kept_and_nothing_is_sent)
{
    static const char *const cases[][4] = {
        {"70", "1", "33", "out of range"},
        {"71", "257", "6", "out of range"},
        {"75", "0", "9", "out of range"},
        {"76", "23", "24", "out of range"},
        {"80", "101", "45", "out of range"},
        {"81", "10", "44", "out of range"},
        {"70", "35", "33", "no value: IN_INT_033%, FLD_V_FB_MUL%"},
    };

    hsl_rig_start_example("");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ck_assert_int_eq(rig_set("m", cases[i][0], cases[i][1]), RESULT_OK);
        ck_assert_int_eq(rig_set("m", "30", "4"), RESULT_REFUSED);
        assert_contains(rig_last_request.cause.text, cases[i][3]);
        hsl_rig_forget();
        rig_run_ms(5000);
        ck_assert_uint_eq(tap_count(&to_drive, HSL_CONNECT), to_drive.count);
        ck_assert_uint_eq(rig_register(1, 27), 0x8020);
        ck_assert_str_eq(rig_get("m", cases[i][0]), cases[i][1]);
        rig_set("m", cases[i][0], cases[i][2]);
        ck_assert_int_eq(rig_set("m", "30", "4"), RESULT_OK);
        ck_assert_uint_eq(rig_register(1, 27), 0);
        hsl_rig_await_online();
    }
}

TEST(the_drives_own_link_errors_stop_it_until_a_fault_reset)
{
    static const char *const orders[] = {"set HSL_ERROR_FLAGS 2", "set HSL_ERROR_FLAGS 4"};

    for (size_t i = 0; i < COUNT_OF(orders); i++) {
        hsl_rig_start_example("");
        hsl_rig_run_motor();
        rig_tell("m", orders[i]);
        rig_run_ms(4000);
        ck_assert_uint_eq(rig_drop("m")->counters[COUNTER_OUTAGES], i == 0);
        ck_assert_double_eq(rig_drive_value("m", "135"), 0x0400);
        ck_assert_int_eq(rig_set("m", "1400", "0x21"), RESULT_OK);
        ck_assert_double_eq(rig_drive_value("m", "135"), 0);
        ck_assert(!hsl_rig_motor_runs());
    }
}

TEST(the_drives_timeout_is_its_own_setting)
{
    hsl_rig_start_example("");
    rig_tell("m", "set HSL_TIMEOUT_T 54");
    hsl_rig_run_motor();
    to_drive.cut = true;
    rig_run_ms(30);
    ck_assert(hsl_rig_motor_runs());
    rig_run_until(!hsl_rig_motor_runs(), 45);
    ck_assert_double_eq(rig_drive_value("m", "HSL_ERROR_FLAGS"), 1);
}

TEST(the_status_names_what_keeps_a_link_from_starting)
{
    static const char *const cases[][3] = {
        {"silent on", "heal", "no answer to a connect; check power"},
        {"corrupt 100", "heal", "bytes arrive"},
        {"set L2_SCAN_PERIOD 15", "set L2_SCAN_PERIOD 20", "L2_SCAN_PERIOD% is 15"},
        {"set SYS_INIT_FAIL 1", "power-cycle", "failed to initialise"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        hsl_rig_start(hsl_rig_config(EXAMPLE_1, 33, 6));
        rig_tell("m", cases[i][0]);
        rig_run_ms(12000);
        assert_contains(rig_get("m", "100"), cases[i][2]);
        ck_assert_uint_eq(tap_count(&to_drive, HSL_UPDATE), 0);
        ck_assert_uint_eq(rig.lines[0].bus->port_openings > 1, i < 2);
        rig_tell("m", cases[i][1]);
        hsl_rig_await_online();
    }
}
