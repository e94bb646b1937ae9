/* Stops, starts and tunables while polls are lost, connections die and clients give up. */
#include "devicenet_rig.h"
#include "sim/flexpak/card.h"

#define CARD card_of(rig_drive("a"))

#define TUNE_ENABLE 0x4000

static void cut_for_ms(int64_t duration_ms)
{
    rig.lines[0].cut = true;
    rig_run_ms(duration_ms);
    rig.lines[0].cut = false;
}

/* The write's first poll is lost. */
static enum result set_over_a_loss(const char *param, const char *value)
{
    struct request write;

    rig_run_until(rig_drop("a")->heard_us == rig.now_us, 100);
    rig_submit(&write, "a", param, value);
    cut_for_ms(3);
    return rig_await(&write);
}

static void assert_stops_at_once(void)
{
    struct request stop;

    ck_assert(MOTOR->energised);
    rig_submit(&stop, "a", "32", "0");
    rig_run_until(!MOTOR->energised, 50);
    ck_assert_int_eq(rig_await(&stop), RESULT_OK);
}

/* A card that has a UCMM ignores the unconnected requests by which this one was allocated. */
static void kill_explicit_connection(void)
{
    card_close(CARD, CARD_EXPLICIT);
    rig_tell("a", "set ucmm 1");
}

TEST(an_unanswered_strobe_start_ends_and_lowers_its_bit)
{
    start_with(DEVICENET("", WRITABLE "strobe = true; packet_rate_ms = 5000;"), "set P.913 0");
    card_close(CARD, CARD_STROBE);
    ck_assert_int_ne(rig_set("a", "strobe_start", "1"), RESULT_OK);
    rig_run_ms(50);
    rig_forget_traffic();
    ck_assert_int_eq(rig_set("a", "33", "1"), RESULT_OK);
    rig_run_ms(50);
    assert_contains(SENT, "400: 00 ");
    ck_assert_ptr_null(strstr(SENT, "400: 20 "));
    rig_run_ms(30000);
    ck_assert_uint_eq(MOTOR->starts, 0);
}

TEST(a_dead_strobe_connection_is_renewed_without_stopping_the_motor)
{
    for (int ucmm = 0; ucmm < 2; ucmm++) {
        start_with(DEVICENET("", WRITABLE "strobe = true;"), ucmm ? "set ucmm 1" : "set ucmm 0");
        run_motor();
        ck_assert_ptr_null(strstr(rig.log, "does not answer the strobe"));
        CARD->state.connections[CARD_STROBE].state = CARD_TIMED_OUT;
        rig_run_until(CARD->state.connections[CARD_STROBE].state == CARD_ESTABLISHED, 600);
        assert_contains(rig.log, "does not answer the strobe");
        assert_stops_at_once();
        ck_assert_int_eq(rig_set("a", "strobe_start", "1"), RESULT_OK);
        rig_run_until(MOTOR->energised, 200);
        ck_assert_uint_eq(rig_drop("a")->counters[COUNTER_OUTAGES], 0);
        rig_stop();
    }
}

TEST(writes_fail_while_the_explicit_connection_is_being_mended)
{
    static const char *const params[] = {"35", "40"};

    start_tunable();
    run_motor();
    kill_explicit_connection();
    rig_run_ms(6000);
    for (size_t i = 0; i < COUNT_OF(params); i++) {
        ck_assert_int_eq(rig_set("a", params[i], "1"), RESULT_NO_ANSWER);
        assert_contains(rig_last_request.cause.text, "no reply to explicit messages");
        ck_assert_int_eq(rig_set("a", "33", "1000"), RESULT_OK);
    }
    rig_tell("a", "set ucmm 0");
    rig_run_ms(2000);
    ck_assert_int_eq(rig_set("a", "35", "1"), RESULT_OK);
    assert_stops_at_once();
}

TEST(the_enable_bit_falls_while_the_explicit_connection_is_being_mended)
{
    start_with(DEVICENET("timeout_ms = 20;", WRITABLE "params = (" INITIALS ");"), "set P.913 1");
    ck_assert_int_eq(rig_set("a", "40", "7"), RESULT_OK);
    ck_assert(CARD->regulator.card[32] & TUNE_ENABLE);
    kill_explicit_connection();
    rig_get("a", "17");
    rig_run_until(!(CARD->regulator.card[32] & TUNE_ENABLE), 1000);
}

TEST(a_slave_that_refuses_to_be_mended_is_later_polled_again)
{
    start_with(DEVICENET("", WRITABLE), "set P.901 1");
    card_close(CARD, CARD_EXPLICIT);
    CARD->state.master = 9;
    rig_run_until(strstr(rig.log, "another master owns it"), 6000);
    CARD->state.master = 0;
    await_online("a");
    ck_assert_int_eq(rig_set("a", "33", "1"), RESULT_OK);
}

TEST(the_connection_type_cannot_be_written_but_is_loaded)
{
    start_tunable();
    ck_assert_int_eq(rig_set("a", "62", "1"), RESULT_READ_ONLY);
    rig_stop();

    start_with(DEVICENET("", WRITABLE "params = (" INITIALS "{ id = 62; access = \"rw\"; });"),
               "set P.913 1");
    ck_assert_int_eq(rig_set("a", "62", "1"), RESULT_REFUSED);
    assert_contains(rig_last_request.cause.text, "change P.910 at the keypad");
    rig_stop();

    start_full("bitrate = 500000;");
    ck_assert_int_eq(rig_set("a", "40", "7"), RESULT_OK);
    ck_assert_uint_eq(CARD->regulator.keypad.full, 1);
}

TEST(a_stop_waits_for_no_tunable_and_no_other_write)
{
    struct request write;

    start_full("");
    run_motor();
    rig_submit(&write, "a", "40", "7");
    rig_run_ms(5);
    assert_stops_at_once();
    rig_await(&write);

    run_motor();
    ck_assert_int_eq(rig_set("a", "32", "0x803"), RESULT_OK);
    rig_submit(&write, "a", "32", "3");
    rig_run_ms(5);
    assert_stops_at_once();
    ck_assert_int_eq(rig_await(&write), RESULT_REFUSED);
}

TEST(a_tunable_that_is_no_longer_wanted_stops_loading)
{
    struct request write;

    start_full("");
    rig_submit(&write, "a", "40", "7");
    rig_run_ms(50);
    request_cancel(&write, "test", rig.now_us);
    rig_run_until(rig_drop("a")->writing == 0, 30);
    rig_run_ms(2000);
    ck_assert_double_eq(rig_drive_value("a", "16"), 50);
}

TEST(a_tunable_on_a_slow_full_connection_takes_the_documented_time)
{
    struct request write;

    start_full("");
    rig_submit(&write, "a", "40", "7");
    write.deadline_us += SECOND_US;
    ck_assert_int_eq(rig_await(&write), RESULT_OK);
    assert_between(rig.now_us - write.asked_us, 900 * MS_US, 1200 * MS_US);
}

TEST(lifting_a_stop_never_brings_back_the_run_bit)
{
    /* A coil; and the command register, bound so as to lower only the stop bit. */
    static const char *const stops[] = {"05 0201 0000", "06 26B6 0002"};

    for (size_t i = 0; i < COUNT_OF(stops); i++) {
        start_with(DEVICENET("", WRITABLE "common = { stop = \"32:1=0\"; };"), "set P.913 0");
        run_motor();
        ck_assert_int_eq(*rig_modbus(1, stops[i]), '0'); /* Not an exception. */
        ck_assert_double_eq(rig_drive_value("a", "32"), 0);
        ck_assert_str_eq(rig_modbus(1, "05 0201 FF00"), "05 02 01 FF 00");
        rig_run_ms(1000);
        ck_assert_double_eq(rig_drive_value("a", "32"), 2);
        ck_assert_uint_eq(MOTOR->starts, 1);
        rig_stop();
    }
}

TEST(a_word_of_3_after_1_must_pass_the_interlock)
{
    start_with(DEVICENET("", WRITABLE), "set P.913 0");
    rig_modbus(1, "06 0020 0002");
    rig_modbus(1, "06 0020 0003");
    rig_run_until(MOTOR->energised, 200);
    ck_assert_str_eq(rig_modbus(1, "06 0020 0001"), "06 00 20 00 01");
    ck_assert_str_eq(rig_modbus(1, "06 0020 0003"), "86 04");
    rig_run_ms(1000);
    ck_assert_uint_eq(MOTOR->starts, 1);
}

TEST(bits_merged_into_the_word_from_before_a_stop_do_not_restart_the_motor)
{
    start_with(DEVICENET("", WRITABLE "packet_rate_ms = 2000; max_age_ms = 10000;"), "set P.913 0");
    run_motor();
    rig.lines[0].cut = true;
    rig_run_ms(25);
    ck_assert_int_eq(rig_set("a", "32", "0"), RESULT_NO_ANSWER);
    cut_for_ms(100);
    rig_modbus(1, "05 0204 FF00");
    rig_run_ms(1000);
    ck_assert(!MOTOR->energised);
}

TEST(a_stop_does_not_wait_for_a_lost_reply)
{
    start_with(DEVICENET("", WRITABLE "packet_rate_ms = 2000;"), "set P.913 0");
    run_motor();
    cut_for_ms(25);
    assert_stops_at_once();
}

TEST(a_stop_whose_poll_is_lost_is_soon_repeated)
{
    start_with(DEVICENET("", WRITABLE "packet_rate_ms = 2000;"), "set P.913 0");
    run_motor();

    const int64_t asked_us = rig.now_us;
    ck_assert_int_eq(set_over_a_loss("32", "0"), RESULT_OK);
    rig_run_until(!MOTOR->energised, 20);
    assert_between(rig.now_us - asked_us, 0, 150 * MS_US);
}

TEST(a_stop_that_cuts_in_is_not_counted_as_a_fault)
{
    start_with(DEVICENET("", WRITABLE), "set P.913 1");
    for (int phase_ms = 0; phase_ms < 20; phase_ms++) {
        run_motor();
        rig_run_ms(phase_ms);
        assert_stops_at_once();
    }
    ck_assert_uint_eq(rig_drop("a")->counters[COUNTER_TIMEOUTS], 0);
    ck_assert_uint_eq(rig_drop("a")->counters[COUNTER_BAD_FRAMES], 0);
}

TEST(a_confirmed_start_is_taken_though_its_first_poll_was_lost)
{
    start_with(DEVICENET("", WRITABLE), "set P.913 0");
    for (uint32_t starts = 1; starts <= 10; starts++) {
        ck_assert_int_eq(rig_set("a", "32", "2"), RESULT_OK);
        rig_run_ms(300 + 20 * (int64_t)starts);
        ck_assert_int_eq(set_over_a_loss("32", "3"), RESULT_OK);
        ck_assert_int_eq(rig_set("a", "32", "2"), RESULT_OK);
        ck_assert_uint_eq(MOTOR->starts, starts);
        ck_assert_int_eq(rig_set("a", "32", "0"), RESULT_OK);
    }
}

TEST(a_strobe_start_is_taken_though_the_poll_that_lifts_the_stop_was_lost)
{
    start_with(DEVICENET("", WRITABLE "strobe = true;"), "set P.913 0");
    for (uint32_t starts = 1; starts <= 10; starts++) {
        rig_run_ms(300 + 20 * (int64_t)starts);
        ck_assert_int_eq(set_over_a_loss("strobe_start", "1"), RESULT_OK);
        rig_run_until(MOTOR->starts == starts, 200);
        ck_assert_int_eq(rig_set("a", "32", "0"), RESULT_OK);
    }
}

TEST(a_tunable_without_read_back_is_read_only_once_it_has_been_loaded)
{
    start_with(DEVICENET("", ""), "set P.910 0");
    assert_contains(rig_get("a", "53"), "it has no read-back");
    ck_assert_str_eq(rig_get("a", "40"), "5");
    rig_stop();

    start_tunable();
    assert_contains(rig_get("a", "53"), "it has no read-back");
    ck_assert_int_eq(rig_set("a", "58", "9"), RESULT_OK);
    ck_assert_str_eq(rig_get("a", "53"), "1");
    ck_assert_str_eq(rig_get("a", "58"), "9");

    rig_tell("a", "power-cycle");
    rig_run_ms(50);
    await_online("a");
    assert_contains(rig_get("a", "58"), "it has no read-back");
}
