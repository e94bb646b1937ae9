/* The scanner: going online, connections, fragments and faults of the network. */
#include "devicenet_rig.h"
#include "proto/devicenet/codec.h"

/* Checks the master's next frames, and plays the slave's reply. */
static void expect(const char *sent, const char *reply)
{
    rig_run_until(*SENT, 2100);
    rig_run_ms(5);
    ck_assert_str_eq(SENT, sent);
    rig_forget_traffic();
    if (reply)
        feed_frame(reply);
}

static void go_online_scripted(const char *text)
{
    rig_start(text);
    rig.lines[0].cut = true;
    expect("407: 00 00 00 01 00 00 00\n", NULL);
    expect("407: 00 00 00 01 00 00 00\n", NULL);
}

static void connect_scripted(void)
{
    go_online_scripted(DEVICENET("", WRITABLE));
    expect("780: 05 4B 02 34\n", NULL);
    expect("780: 45 4B 02 34\n", NULL);
    expect("42E: 00 4B 03 01 03 00\n", "42B: 00 CB 00");
    expect("42C: 40 0E 01 01 01\n", "42B: 40 8E 07 00");
    expect("42C: 00 0E 01 01 02\n", "42B: 00 8E 13 00");
    expect("42C: 40 0E 01 01 03\n", "42B: 40 8E 01 00");
    expect("42C: 00 0E 01 01 06\n", "42B: 00 8E 78 56 34 12");
    expect("42C: 40 0E 01 01 04\n", "42B: 40 8E 03 01");
    expect("42C: 00 0E 01 01 07\n", "42B: 80 00 8E 0B 46 6C 65 78");
    expect("42C: 80 C0 00\n", "42B: 80 41 50 61 6B 20 33 1B");
    expect("42C: 80 C1 00\n", "42B: 80 41 50 61 6B 20 33 1B");
    expect("42C: 80 C1 00\n", "42B: 80 82 30");
    expect("42C: 80 C2 00\n42C: 40 0E BA 01 1C\n", "42B: 40 8E 00 00");
    expect("42C: 00 0E 05 02 07\n", "42B: 00 8E 10 00");
    expect("42C: 40 0E 05 02 08\n", "42B: 40 8E 08 00");
    expect("42C: 00 10 05 02 09 64 00\n", "42B: 00 90 64 00");
    expect("42D: 00 00 00 00 00 00 FF 0F\n", NULL);
}

static const char *const poll_reply[] = {
    "3C5: 00 03 0C 00 08 00 08 FE",
    "3C5: 41 07 00 01 6B 03 FA 00",
    "3C5: 82 64 00",
};

TEST(a_group_2_only_slave_is_connected_by_the_published_frames)
{
    connect_scripted();
    ck_assert_int_eq(rig_drop("a")->link, LINK_CONNECTING);
    for (size_t i = 0; i < COUNT_OF(poll_reply); i++)
        feed_frame(poll_reply[i]);
    ck_assert_str_eq(rig_modbus(1, "03 0000 0004"), "03 08 0C 03 08 00 08 00 07 FE");
    ck_assert_str_eq(rig_modbus(1, "03 0006 0004"), "03 08 01 00 03 6B 00 FA 00 64");
    assert_contains(rig.log, "a: found vendor_id 7, device_type 19, product_code 1, serial_number "
                             "305419896, revision 3.1, name FlexPak 3?0");
}

TEST(a_ucmm_slave_is_connected_on_the_ids_that_it_gives)
{
    go_online_scripted(DEVICENET("", WRITABLE));
    expect("780: 05 4B 02 34\n", "745: 00 CB 02 03 0A 00");
    expect("700: 45 4B 03 00 01 00 02 00\n", "6C5: 40 CB 02");
    expect("700: 05 0E 01 00 01 00 01\n", NULL);
}

TEST(malformed_and_disordered_fragments_never_reach_the_image)
{
    static const char *const cases[][4] = {
        {"3C5: 00 03 0C 00 08 00 08 FE", "3C5: 82 64 00"},
        {"3C5: 41 07 00 01 6B 03 FA 00", "3C5: 82 64 00"},
        {"3C5: 00 03 0C 00 08 00 08 FE", "3C5: 82 64 00", "3C5: 41 07 00 01 6B 03 FA 00"},
        {"3C5: 00 03 0C 00 08 00 08 FE", "3C5: 41 07 00 01 6B 03 FA 00",
         "3C5: 41 07 00 01 6B 03 FA 00", "3C5: 82 64 00"},
        {"3C5: 00 03 0C 00 08 00 08", "3C5: 41 07 00 01 6B 03 FA 00", "3C5: 82 64 00 00"},
        {"3C5: 00 03 0C 00 08 00 08 FE", "3C5: 41 07 00 01 6B 03 FA 00", "3C5: 82 64"},
        {"3C5: 00 03 0C 00 08 00 08 FE", "3C5: 41 07 00 01 6B 03 FA 00", "3C5: 82 64 00 00"},
        {"3C5: 00 03 0C 00 08 00 08 FE", "3C5: C1 07 00 01 6B 03 FA 00", "3C5: 82 64 00"},
        {"3C5: 3F 03 0C 00 08 00 08 FE", "3C5:"},
        {"800003C5: 00 03 0C 00 08 00 08 FE", "3C5: 41 07 00 01 6B 03 FA 00", "3C5: 82 64 00"},
    };

    connect_scripted();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        for (size_t j = 0; j < 4 && cases[i][j]; j++)
            feed_frame(cases[i][j]);
        ck_assert_msg(rig_slot("a", "0")->state == SLOT_EMPTY, "case %zu", i);
    }
    for (size_t i = 0; i < COUNT_OF(poll_reply); i++)
        feed_frame(poll_reply[i]);
    ck_assert_str_eq(rig_get("a", "3"), "2046");
}

TEST(the_fragments_of_two_replies_are_not_joined)
{
    connect_scripted();
    feed_frame(poll_reply[0]);
    rig_run_until(strstr(SENT, "42D:"), 200);
    feed_frame(poll_reply[1]);
    feed_frame(poll_reply[2]);
    ck_assert_int_eq(rig_slot("a", "3")->state, SLOT_EMPTY);
}

TEST(a_single_fragment_is_a_whole_message)
{
    struct dn_assembly assembly = {0};

    ck_assert_int_eq(dn_assemble(&assembly, (const uint8_t[]){0x3F, 1, 2}, 3), DN_COMPLETE);
    ck_assert_uint_eq(assembly.message.length, 2);
}

TEST(a_duplicate_mac_keeps_the_scanner_off_the_bus_until_it_has_gone)
{
    rig_start(DEVICENET("", WRITABLE));
    rig_run_ms(1500);
    feed_frame("407: 80 01 00 02 00 00 00");
    rig_forget_traffic();
    rig_run_ms(9000);
    ck_assert_str_eq(SENT, "");
    assert_contains(rig_get("a", "0"), "another node has our mac_id, 0");
    await_online("a");
}

TEST(once_online_it_answers_a_check_of_its_own_mac)
{
    rig_start(DEVICENET("serial_number = 0x01020304;", WRITABLE));
    await_online("a");
    feed_frame("407: 00 01 00 02 00 00 00");
    assert_contains(SENT, "407: 80 00 00 04 03 02 01\n");
    ck_assert_int_eq(rig_drop("a")->link, LINK_ONLINE);
}

TEST(every_body_format_works_with_and_without_ucmm)
{
    char order[32];

    for (int variant = 0; variant < 16; variant++) {
        rig_start(variant & 8 ? DEVICENET("mac_id = 62;", WRITABLE) : DEVICENET("", ""));
        snprintf(order, sizeof order, "set body_format %d", variant & 3);
        rig_tell("a", order);
        rig_tell("a", variant & 4 ? "set ucmm 1" : "set ucmm 0");
        await_online("a");
        ck_assert_str_eq(rig_get("a", "16"), "5");
        if (variant & 8) {
            ck_assert_int_eq(rig_set("a", "35", "-1234"), RESULT_OK);
            ck_assert_double_eq(rig_drive_value("a", "35"), -1234);
        }
        assert_contains(rig.log, "name FlexPak 3000 (simulated)");
        rig_stop();
    }
}

TEST(a_fragment_is_repeated_once_if_it_is_not_acknowledged)
{
    struct request write;

    rig_start(DEVICENET("", WRITABLE "packet_rate_ms = 5000;"));
    rig_tell("a", "set body_format 2");
    await_online("a");
    rig.lines[0].cut = true;
    rig_forget_traffic();
    rig_submit(&write, "a", "35", "1");
    rig_run_ms(2400);

    const char *first = strstr(SENT, " 00 10 BA 00 01 00 23\n");
    const char *second = first ? strstr(first + 1, " 00 10 BA 00 01 00 23\n") : NULL;
    ck_assert(second && !strstr(second + 1, " 00 10 BA 00 01 00 23\n"));
}

TEST(a_drop_that_is_not_writable_gets_explicit_reads_only)
{
    rig_start(DEVICENET("", "poll = ({ every_ms = 100; params = [3]; });"));
    rig_tell("a", "start");
    await_online("a");
    rig_forget_traffic();

    const uint32_t reads = rig_drive("a")->reads;
    rig_run_ms(10000);
    for (const char *line = SENT; *line; line = strchr(line, '\n') + 1)
        ck_assert_msg(strncmp(line, "42C: ", 5) == 0 && strncmp(line + 7, " 0E BA", 6) == 0,
                      "%.30s", line);
    assert_between(rig_drive("a")->reads - reads, 100, 160);
    assert_between((int16_t)rig_register(1, 9904), 3980, 4020);
}

TEST(the_keep_alive_holds_an_unused_explicit_connection)
{
    rig_start(DEVICENET("", WRITABLE));
    rig_tell("a", "set P.913 1");
    await_online("a");
    rig_run_ms(60000);
    ck_assert_str_eq(rig_get("a", "16"), "5");
    ck_assert_uint_eq(rig_drop("a")->counters[COUNTER_TIMEOUTS], 0);
}

TEST(keying_refuses_the_wrong_device_and_sends_it_no_output)
{
    rig_start(DEVICENET("", WRITABLE "product_code = 3000; serial_number = 77;"));
    rig_run_ms(20000);
    ck_assert_str_eq(rig_get("a", "0"),
                     "offline: the wrong device: its serial_number is 1005, not 77");
    ck_assert_ptr_null(strstr(SENT, "42D:"));
}

TEST(another_masters_slave_is_left_alone)
{
    const struct can_frame allocation = frame_from("42E: 09 4B 03 01 03 09");

    rig_start(DEVICENET("", WRITABLE));
    rig_run_ms(2500);
    sim_receive(rig.lines[0].sim, (const uint8_t *)&allocation, sizeof allocation, rig.now_us);
    rig_run_ms(30000);
    ck_assert_str_eq(rig_get("a", "0"), "offline: another master owns it");
    ck_assert_ptr_null(strstr(SENT, " 4C 03"));
}

TEST(an_error_is_shown_in_words)
{
    rig_start(DEVICENET("", WRITABLE "params = ({ id = 31; access = \"rw\"; });"));
    await_online("a");
    ck_assert_int_eq(rig_set("a", "31", "1"), RESULT_REFUSED);
    assert_contains(rig_last_request.cause.text, "attribute not settable (error 0E FF)");
}

TEST(a_late_explicit_response_never_passes_for_another_registers)
{
    char order[32];

    for (int late_ms = 450; late_ms < 2600; late_ms += 110) {
        rig_start(DEVICENET("", "poll = ({ every_ms = 50; params = [16, 19, 20]; });"));
        await_online("a");
        snprintf(order, sizeof order, "late %d 1", late_ms);
        rig_tell("a", order);
        for (int i = 0; i < 1500; i++) {
            rig_run_ms(5);
            if (rig_slot("a", "19")->state == SLOT_READ &&
                decimal_to_double(rig_slot("a", "19")->value) != 1750)
                ck_abort_msg("%s", order);
            if (rig_slot("a", "0")->state == SLOT_READ &&
                decimal_to_double(rig_slot("a", "0")->value) != 0x0C00)
                ck_abort_msg("%s", order);
        }
        ck_assert_str_eq(rig_get("a", "20"), "150");
        rig_stop();
    }
}

static size_t count_online(void)
{
    size_t count = 0;

    for (size_t i = 0; i < rig.lines[0].bus->drop_count; i++)
        count += rig.lines[0].bus->drops[i].link == LINK_ONLINE;
    return count;
}

static void assert_no_outage(void)
{
    for (size_t i = 0; i < rig.lines[0].bus->drop_count; i++)
        ck_assert_uint_eq(rig.lines[0].bus->drops[i].counters[COUNTER_OUTAGES], 0);
}

TEST(all_63_slaves_come_online_together_and_their_polls_overlap)
{
    start_slaves(63, "bitrate = 500000;", "");
    rig_run_ms(6000);
    ck_assert_uint_eq(count_online(), 63);

    /* One scan's frames take 54 ms. Waiting for each slave in turn would add 19 ms. */
    const uint32_t replies = rig_drop("d40")->counters[COUNTER_REPLIES];
    rig_run_ms(5000);
    assert_between(5000.0 / (rig_drop("d40")->counters[COUNTER_REPLIES] - replies), 54, 54 * 1.2);
    assert_no_outage();
}

TEST(on_the_slowest_and_fullest_bus_the_highest_mac_is_still_heard)
{
    struct error answer;

    start_slaves(63, "", "max_age_ms = 10000;");
    sim_obey(rig.lines[0].sim, "all set P.913 1", rig.now_us, &answer);
    rig_run_ms(20000);
    ck_assert_uint_eq(count_online(), 63);
    rig_run_ms(30000);
    ck_assert_uint_eq(rig_drop("d63")->counters[COUNTER_TIMEOUTS], 0);
    assert_no_outage();
}

TEST(a_stop_goes_ahead_of_strobes_and_explicit_messages)
{
    struct request stop;

    start_slaves(12, "", "strobe = true; poll = ({ every_ms = 10; params = [19, 20]; });");
    rig_run_ms(6000);
    for (int phase_ms = 0; phase_ms < 60; phase_ms++) {
        ck_assert_int_eq(rig_set("d5", "32", "2"), RESULT_OK);
        rig_run_ms(200 + phase_ms);
        rig_forget_traffic();
        rig_submit(&stop, "d5", "32", "0");
        ck_assert_int_eq(rig_await(&stop), RESULT_OK);
        ck_assert_msg(strncmp(SENT, "42D: ", 5) == 0, "%s", SENT);
    }
}

TEST(a_silent_slave_leaves_the_others_their_rate)
{
    start_slaves(3, "", "");
    await_online("d3");
    rig_tell("d2", "silent on");

    const uint32_t replies = rig_drop("d3")->counters[COUNTER_REPLIES];
    rig_run_ms(20000);
    ck_assert_uint_ge(rig_drop("d3")->counters[COUNTER_REPLIES] - replies, 999);
    assert_contains(rig_get("d2", "3"), "offline: no reply");
    rig_tell("d2", "silent off");
    await_online("d2");
}

TEST(sending_resumes_from_a_timer_after_a_full_queue_and_a_stuck_one_is_named)
{
    rig_start(DEVICENET("", WRITABLE));
    await_online("a");
    rig.lines[0].full = true;
    rig_run_ms(50);
    rig.lines[0].full = false;
    rig_forget_traffic();
    rig_run_ms(5);
    assert_contains(SENT, "42D:");
    rig_run_ms(1000);
    ck_assert_uint_eq(rig_drop("a")->counters[COUNTER_OUTAGES], 0);

    rig.lines[0].full = true;
    rig_run_ms(5000);
    assert_contains(rig_get("a", "0"), "no node acknowledges them");
    rig.lines[0].full = false;
    await_online("a");
}

TEST(mistakes_in_devicenet_settings_are_named)
{
    static const char *const cases[][2] = {
        {DEVICENET("mac_id = 5;", ""), "is the bus's own mac_id"},
        {DEVICENET("bitrate = 100000;", ""), "125000, 250000 or 500000"},
        {DEVICENET("baud = 125000;", ""), "unknown setting \"baud\""},
        {DEVICENET("", "strobe = true;"), "needs writable = true"},
        {DEVICENET("", "params = ({ id = 32; initial = 3; });"), "always starts at zero"},
        {DEVICENET("", "params = ({ id = 35; initial = 3; });"), "takes no `initial`"},
        {DEVICENET("", "params = ({ id = 36; initial = 3; });"), "takes no `initial`"},
        {DEVICENET("", "params = ({ id = 37; initial = 5000; });"), "above the maximum"},
        {DEVICENET("", "params = ({ id = 37; access = \"none\"; });"), "would take a zero"},
        {DEVICENET("", "params = ({ id = 300; });"), "nor a register from 0 to 255"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *problem = rig_load(cases[i][0]);

        assert_contains(problem, cases[i][1]);
    }
}
