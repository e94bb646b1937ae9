/* The PL/X master on a bad line, and what the other serial masters share with it. */
#include "unidrive_rig.h"

#define POLL_300 "poll = ({ every_ms = 20; params = 300; });"

static void start_pair(const char *bus_settings, const char *drop_settings)
{
    rig_start_many(2, bus_settings, drop_settings);
    rig_tell("d0", "set 300 10");
    rig_tell("d1", "set 300 11");
    rig_run_ms(1000);
}

/* The test plays the drive for one read of PIN 300, whose mnemonic is Fn. */
static void begin_scripted_read(struct request *request)
{
    start_pair("", WRITABLE IDLE);
    rig.lines[0].cut = true;
    rig_submit(request, "d0", "300", NULL);
    rig_run_ms(10);
}

/* Runs while checking that PIN 300 is only ever 10 for d0, 11 for d1, and so on. */
static void run_watching_values(int64_t duration_ms)
{
    const struct bus *bus = rig.lines[0].bus;
    const ptrdiff_t index = rig_slot("d0", "300") - bus->drops[0].slots;

    for (const int64_t end_us = rig.now_us + duration_ms * MS_US; rig.now_us < end_us;
         rig_step(end_us)) {
        for (size_t i = 0; i < bus->drop_count; i++) {
            const struct slot *slot = &bus->drops[i].slots[index];

            if (slot->state == SLOT_READ && decimal_to_double(slot->value) != 10.0 + (double)i)
                ck_abort_msg("seed %d: d%zu holds another's value", (int)rig.seed, i);
        }
    }
}

TEST(another_frame_before_the_right_one_is_skipped)
{
    struct request read;

    begin_scripted_read(&read);
    RIG_FEED("\2Ca99\3\x21\2Fn7\3\x1C");
    ck_assert_int_eq(rig_await(&read), RESULT_OK);
    ck_assert_int_eq(rig_slot("d0", "300")->value.digits, 7);
    ck_assert_int_ne(rig_slot("d0", "131")->value.digits, 99);
}

TEST(noise_that_looks_like_a_refusal_yields_to_the_reply)
{
    struct request read;

    begin_scripted_read(&read);
    RIG_FEED("\4");
    rig_run_ms(5);
    RIG_FEED("\2Fn7\3\x1C");
    ck_assert_int_eq(rig_await(&read), RESULT_OK);
}

TEST(a_reply_that_is_no_number_puts_no_zero_in_the_image)
{
    struct request read;

    begin_scripted_read(&read);
    RIG_FEED("\2FnBUSY\3\x36");
    ck_assert_int_eq(rig_await(&read), RESULT_REFUSED);
    assert_contains(read.cause.text, "\"BUSY\" is not a number");
    rig.lines[0].cut = false;
    rig_run_ms(1);
    ck_assert_str_eq(rig_get("d0", "300"), "10");
}

TEST(a_frame_that_lost_a_character_is_discarded_though_its_checksum_holds)
{
    struct request read;

    begin_scripted_read(&read);
    RIG_FEED("\2Fn7");
    bus_receive_damage(rig.lines[0].bus, LINE_FAULT_PARITY, rig.now_us);
    RIG_FEED("\3\x1C");
    ck_assert_int_eq(rig_await(&read), RESULT_NO_ANSWER);
    ck_assert_uint_eq(rig_register(1, 9943), 1);
}

TEST(an_ack_amid_noise_confirms_nothing)
{
    struct request write;

    start_pair("retries = 0;", WRITABLE IDLE);
    rig.lines[0].cut = true;
    rig_submit(&write, "d0", "62", "5");
    rig_run_ms(20);
    rig.lines[0].cut = false;
    RIG_FEED("\xF3\x06");
    ck_assert_int_eq(rig_await(&write), RESULT_NO_ANSWER);
}

TEST(a_late_ack_does_not_confirm_a_write_to_another_drive)
{
    struct request first;
    struct request second;

    start_pair("", WRITABLE IDLE);
    rig_tell("d0", "late 200 1");
    rig_tell("d1", "silent on");
    rig_submit(&first, "d0", "62", "5");
    rig_submit(&second, "d1", "62", "6");
    ck_assert_int_eq(rig_await(&second), RESULT_NO_ANSWER);
    rig_await(&first);
}

TEST(a_late_reply_never_passes_for_another_drives)
{
    char order[32];

    for (int late_ms = 140; late_ms < 900; late_ms += 7) {
        start_pair("", "max_age_ms = 60000;" POLL_300);
        snprintf(order, sizeof order, late_ms % 2 ? "late %d 1" : "late %d", late_ms);
        rig_tell("d0", order);
        run_watching_values(4000);
        ck_assert_msg(strcmp(rig_get("d1", "300"), "11") == 0, "%s: %s", order,
                      rig_last_request.cause.text);
        rig_stop();
    }
}

TEST(bad_checksums_take_only_their_own_drive_offline)
{
    start_pair("", POLL_300);
    rig_tell("d0", "corrupt 100");
    rig_run_until(rig_drop("d0")->link == LINK_OFFLINE, 1000);
    assert_contains(rig_drop("d0")->cause.text, "garbled replies");
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_BAD_FRAMES], 3);
    ck_assert_str_eq(rig_get("d1", "300"), "11");
}

TEST(a_glitch_before_every_reply_stops_neither_reads_nor_writes)
{
    start_pair("", WRITABLE POLL_300);
    rig_tell("d0", "noise 100");
    for (int i = 0; i < 20; i++) {
        ck_assert_int_eq(rig_set("d0", "62", i % 2 ? "1" : "2"), RESULT_OK);
        ck_assert_str_eq(rig_get("d0", "62"), i % 2 ? "1" : "2");
    }
}

TEST(an_echoing_adapter_works_when_it_is_declared)
{
    rig_start_many(2, "echo = true;", WRITABLE);
    rig_tell("d0", "echo on");
    rig_tell("d0", "lack 714");
    ck_assert_int_eq(rig_set("d0", "62", "7"), RESULT_OK);
    ck_assert_int_eq(rig_set("d0", "62", "700"), RESULT_REFUSED);
    ck_assert_str_eq(rig_get("d0", "62"), "7");
    assert_contains(rig_get("d0", "714"), "has no parameter");
    rig_run_ms(5000);
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_BAD_FRAMES], 0);
}

TEST(an_undeclared_echo_is_named_as_the_cause)
{
    rig_start_many(2, "", "");
    rig_tell("d0", "echo on");
    rig_tell("d1", "silent on");
    rig_run_ms(5000);
    assert_contains(rig_get("d0", "131"),
                    "offline: the adapter echoes what is sent; set echo = true");
    assert_contains(rig_get("d1", "131"),
                    "offline: the adapter echoes what is sent; set echo = true");
}

TEST(a_declared_echo_that_is_absent_is_named_as_the_cause)
{
    rig_start_many(1, "echo = true;", "");
    rig_run_ms(5000);
    assert_contains(rig_get("d0", "131"), "does not come back");
}

TEST(a_gap_mends_a_drive_that_misses_close_requests)
{
    rig_start_many(1, "", "");
    rig_tell("d0", "deaf 4");
    rig_run_ms(5000);
    ck_assert_uint_gt(rig_drop("d0")->counters[COUNTER_TIMEOUTS], 0);
    rig_stop();

    rig_start_many(1, "gap_ms = 5;", "");
    rig_tell("d0", "deaf 4");
    rig_run_ms(5000);
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_TIMEOUTS], 0);
    ck_assert_uint_gt(rig_drop("d0")->counters[COUNTER_REPLIES], 50);
}

TEST(endless_noise_does_not_stall_the_master)
{
    start_pair("", "");
    rig.lines[0].cut = true;
    for (int i = 0; i < 4000; i++) {
        RIG_FEED("U");
        rig_run_ms(1);
    }
    ck_assert_int_eq(rig_drop("d0")->link, LINK_OFFLINE);
    ck_assert_int_eq(rig_drop("d1")->link, LINK_OFFLINE);
}

TEST(the_slowest_rate_needs_no_longer_timeout)
{
    rig_start("buses = ({ name = \"b\"; protocol = \"ansi\"; device = \"tty\"; baud = 300; drops = "
              "(" PLX_DROP("a", "16", 1, "") "); });");
    rig_run_ms(30000);
    ck_assert_uint_gt(rig_drop("a")->counters[COUNTER_REPLIES], 40);
    ck_assert_uint_eq(rig_drop("a")->counters[COUNTER_TIMEOUTS], 0);
}

/*
 * Only d0 is late or loses replies. One drive's late reply in the very place of another's lost one
 * is the double fault that docs/plx.md says cannot be detected.
 */
static void inflict_random_fault(const char *drop)
{
    static const char *const faults[] = {
        "heal",    "heal",       "heal",       "silent on", "corrupt 20",  "noise 30",
        "lose 10", "late 170 1", "late 400 2", "late 250",  "late 1500 1",
    };

    rig_tell(drop,
             faults[sim_random(rig.lines[0].sim, strcmp(drop, "d0") == 0 ? COUNT_OF(faults) : 6)]);
}

/* Each drive holds values that no other does, so that a misplaced reply shows. */
TEST(under_seeded_faults_no_value_is_misplaced_and_no_confirmed_write_is_lost)
{
    static const char *const drops[] = {"d0", "d1", "d2"};

    int confirmed = 0;

    for (rig.seed = 1; rig.seed <= 12; rig.seed++) {
        rig_start_many(3, "", WRITABLE "poll = ({ every_ms = 50; params = [300, 301]; });");
        rig_tell("d0", "set 300 10");
        rig_tell("d1", "set 300 11");
        rig_tell("d2", "set 300 12");
        for (int round = 1; round <= 300; round++) {
            const char *drop = drops[sim_random(rig.lines[0].sim, 3)];
            char value[16];

            inflict_random_fault(drops[sim_random(rig.lines[0].sim, 3)]);
            snprintf(value, sizeof value, "%d", round);
            if (rig_set(drop, "301", value) == RESULT_OK) {
                ck_assert_msg(rig_drive_value(drop, "301") == round, "seed %d, round %d",
                              (int)rig.seed, round);
                confirmed++;
            }
            run_watching_values(1000);
        }
        rig_stop();
    }
    ck_assert_int_gt(confirmed, 1000);
}

OVER_EVERY_PROTOCOL(steady_noise_within_the_gap_does_not_stall_the_master)
{
    for (int damaged = 0; damaged < 2; damaged++) {
        unidrive_start(protocol, 1, "gap_ms = 30;", "");
        ck_assert_int_eq(rig_drop("d0")->link, LINK_ONLINE);
        rig.lines[0].cut = true;
        for (int i = 0; i < 800; i++) {
            if (damaged)
                bus_receive_damage(rig.lines[0].bus, LINE_FAULT_PARITY, rig.now_us);
            else
                RIG_FEED("U");
            rig_run_ms(5);
        }
        ck_assert_int_eq(rig_drop("d0")->link, LINK_OFFLINE);
        if (damaged)
            assert_contains(rig.log, "offline: parity or framing errors; check baud");
        rig_stop();
    }
}

/* Leaves d0 owing a reply to a read of PIN 300, or to a write. */
static void make_d0_owe(const char *value)
{
    rig_tell("d0", "silent on");
    if (value)
        ck_assert_int_eq(rig_set("d0", "62", value), RESULT_NO_ANSWER);
    else
        assert_contains(rig_get("d0", "300"), "no reply");
}

/* Keeps a request to d1 from the simulator, so that the test can answer it. */
static void intercept(struct request *request, const char *param, const char *value)
{
    rig.lines[0].cut = true;
    rig_forget_traffic();
    rig_submit(request, "d1", param, value);
    rig_run_until(strstr(rig.lines[0].sent, "<EOT>0011"), 400);
    rig_run_ms(12);
    rig.lines[0].cut = false;
    rig_forget_traffic();
}

/* As a drive that drops its reply if it sees EOT first. */
static void answer_unless_reset(int64_t delay_ms, const char *reply)
{
    rig_run_ms(delay_ms);
    if (rig.lines[0].bytes_sent == 0)
        rig_feed(reply, strlen(reply));
}

TEST(a_slow_drive_is_heard_out_before_its_witness_resets_it)
{
    static const char *const own_replies[] = {"\2Fn11\3\x2B", "\4"};
    struct request read;

    for (size_t i = 0; i < COUNT_OF(own_replies); i++) {
        start_pair("retries = 0;", IDLE);
        make_d0_owe(NULL);
        intercept(&read, "300", NULL);
        RIG_FEED("\2Fn10\3\x2A");
        answer_unless_reset(120, own_replies[i]);
        ck_assert_int_eq(rig_await(&read), RESULT_NO_ANSWER);
        rig_stop();
    }
}

TEST(changing_values_under_an_owed_name_keep_most_of_their_rate)
{
    char order[32];
    int samples = 0;

    start_pair("", "max_age_ms = 60000; poll = ({ every_ms = 1; params = 300; });");
    rig_tell("d0", "silent on");
    rig_run_ms(1000);
    for (int i = 0; i < 3000; i++) {
        const int64_t sampled_us = rig_slot("d1", "300")->sampled_us;

        snprintf(order, sizeof order, "set 300 %d", i);
        rig_tell("d1", order);
        rig_run_ms(1);
        samples += rig_slot("d1", "300")->sampled_us != sampled_us;
    }
    ck_assert_int_gt(samples, 30);
}

OVER_EVERY_PROTOCOL(a_witness_leaves_a_slow_drive_time_for_its_own_reply)
{
    struct request read;

    unidrive_start(protocol, 1, "", UNIDRIVE_IDLE);
    rig_tell("d0", "late 40");
    rig_get("d0", "70.01");
    rig_tell("d0", "lose 100");
    rig_submit(&read, "d0", "71.01", NULL);
    rig_run_ms(50);
    rig_tell("d0", "heal");
    rig_forget_traffic();

    /* Its prompt reply to the retry is what a late one would look like. */
    if (strcmp(protocol, CT_ANSI) == 0)
        rig_run_until(strstr(rig.lines[0].sent, "7101"), 600);
    else
        rig_run_until(rig.lines[0].bytes_sent > 0, 600);
    rig_forget_traffic();
    rig_run_ms(45);
    ck_assert_uint_gt(rig.lines[0].bytes_received, 0);
    ck_assert_uint_eq(rig.lines[0].bytes_sent, 0);
    ck_assert_int_eq(rig_await(&read), RESULT_OK);
}

#define WITH_COMMAND "params = ({ id = 300; reads_back = false; });"

/* d1 holds `held` after a write of 12.3456, whose ACK is owed or follows a glitch. */
static enum result write_doubtfully(bool owed, const char *param, const char *held,
                                    const char *rival)
{
    struct request write;
    char order[32];

    start_pair("retries = 0;", WRITABLE IDLE WITH_COMMAND);
    if (owed)
        make_d0_owe("1");
    snprintf(order, sizeof order, "set %s %s", param, held);
    rig_tell("d1", order);
    intercept(&write, param, "12.3456");
    if (!owed)
        RIG_FEED("\xF3");
    RIG_FEED("\6");
    if (rival)
        answer_unless_reset(120, rival);
    rig_await(&write);
    rig_stop();
    return write.result;
}

TEST(a_doubtful_ack_stands_if_the_drive_only_shortened_the_value)
{
    for (int owed = 0; owed < 2; owed++) {
        ck_assert_int_eq(write_doubtfully(owed, "62", "12.35", NULL), RESULT_OK);
        ck_assert_int_eq(write_doubtfully(owed, "62", "12.34", NULL), RESULT_OK);
        ck_assert_int_eq(write_doubtfully(owed, "62", "12.3", NULL), RESULT_NO_ANSWER);
        ck_assert_int_eq(write_doubtfully(owed, "62", "12.36", NULL), RESULT_NO_ANSWER);
        ck_assert_int_eq(write_doubtfully(owed, "62", "12.35", "\x15"), RESULT_NO_ANSWER);
    }
}

TEST(a_doubtful_ack_of_a_command_stands_unless_it_has_a_rival)
{
    for (int owed = 0; owed < 2; owed++) {
        ck_assert_int_eq(write_doubtfully(owed, "300", "0", NULL), RESULT_OK);
        ck_assert_int_eq(write_doubtfully(owed, "300", "0", "\x15"), RESULT_NO_ANSWER);
        ck_assert_int_eq(write_doubtfully(owed, "300", "0", "UUUUUU"), RESULT_NO_ANSWER);
    }
}

static struct link_report warnings_for(int baud, int timeout_ms)
{
    struct link_report report = {0};
    char text[512];

    snprintf(text, sizeof text,
             "buses = ({ name = \"b\"; protocol = \"ansi\"; device = \"tty\"; baud = %d; "
             "timeout_ms = %d; drops = (" PLX_DROP("a", "16", 1, "") "); });",
             baud, timeout_ms);
    ck_assert_str_eq(rig_load(text), "");
    rig.config->buses[0].protocol->warn_of_bus(rig.config->buses, &report);
    return report;
}

TEST(a_short_timeout_and_a_rate_that_the_drive_lacks_draw_warnings)
{
    for (int baud = 300; baud <= 19200; baud *= 2)
        ck_assert_uint_eq(warnings_for(baud, 150).warning_count, 0);

    const struct link_report report = warnings_for(38400, 149);
    ck_assert_uint_eq(report.warning_count, 2);
    assert_contains(report.warnings[0].text, "timeout_ms is 149");
    assert_contains(report.warnings[1].text, "baud is 38400");
}
