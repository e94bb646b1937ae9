/* The High Speed Link against the simulated MaxPak III: traffic, writes, and what keeps it safe. */
#include "hsl_rig.h"
#include "proto/hsl/hsl.h"

static double figure_ms(const char *key)
{
    struct link_report report;

    hsl_protocol.report_link(rig_drop("m")->config, &report);
    for (const struct link_figure *figure = report.figures; figure->key; figure++) {
        if (strcmp(figure->key, key) == 0)
            return (double)figure->time_us / MS_US;
    }
    return -1;
}

static void assert_cycle(const struct tap *tap, size_t messages, int64_t cycle_ms)
{
    size_t first = 0;

    while (tap->frames[first].block != 0)
        first++;

    size_t next = first + 1;
    while (next < tap->count && tap->frames[next].block != 0)
        next++;
    ck_assert_uint_eq(next - first, messages);
    ck_assert_int_eq(tap->frames[next].time_us - tap->frames[first].time_us, cycle_ms * MS_US);
}

static void start_sized(unsigned ticks, unsigned ints, unsigned bools, const char *more)
{
    char settings[128];

    snprintf(settings, sizeof settings, "ticks = %u; tx_ints = %u; tx_bools = %u; %s", ticks, ints,
             bools, more);
    hsl_rig_start(hsl_rig_config(settings, ints, bools));
}

TEST(the_manuals_examples_hold_in_the_sums_and_on_the_wire)
{
    static const unsigned examples[][5] = {
        {20, 25, 20, 19, 190}, {33, 6, 44, 2, 44}, {15, 3, 40, 1, 20}, {187, 59, 44, 26, 572}};

    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        const unsigned *example = examples[i];
        char last[8];

        start_sized(example[2], example[0], example[1], "rx_ints = 40; rx_bools = 50;");
        hsl_rig_await_online();
        hsl_rig_forget();
        rig_run_ms(1300);
        assert_cycle(&to_drive, example[3], example[4]);
        assert_cycle(&from_drive, 7, 140);
        ck_assert_double_eq(figure_ms("tx_cycle_ms"), example[4]);
        ck_assert_double_eq(figure_ms("rx_cycle_ms"), 140);
        snprintf(last, sizeof last, "%u", 1099 + example[0]);
        ck_assert_double_eq(rig_drive_value("m", last), 1099 + example[0]);
    }
    ck_assert_double_eq(figure_ms("transport_delay_ms"), 82);
    ck_assert_double_eq(figure_ms("drive_timeout_ms"), 54);
}

TEST(master_and_drive_agree_on_every_row_of_both_tables)
{
    for (unsigned ticks = 11; ticks <= 198; ticks += 11) {
        const unsigned scan_ms = 10 + 5 * (ticks / 11 % 3);
        char text[64];

        snprintf(text, sizeof text, "rx_ints = 155; rx_bools = 67; l2_scan_ms = %u;", scan_ms);
        start_sized(ticks, 223, 92, text);
        snprintf(text, sizeof text, "set L2_SCAN_PERIOD %u", scan_ms);
        rig_tell("m", text);
        rig_tell("m", "set 254 -7");
        hsl_rig_await_online();
        rig_run_ms(1600);
        for (unsigned number = 1202; number <= 1322; number++) {
            snprintf(text, sizeof text, "%u", number);
            ck_assert_double_eq(rig_drive_value("m", text), number);
        }
        ck_assert_str_eq(rig_get("m", "SYS_SOFTWAR_REV%"), "-7");
        ck_assert_uint_eq(rig_register(1, 403), 0x8000);
        ck_assert_uint_eq(rig_drop("m")->counters[COUNTER_OUTAGES], 0);
    }
}

TEST(updates_keep_an_absolute_schedule_through_a_late_wake_up)
{
    hsl_rig_start_example("");
    hsl_rig_forget();
    rig_run_until(to_drive.count == 1, 30);
    rig_run_ms(20);
    rig.now_us += 9 * MS_US;
    rig_run_ms(2200);
    ck_assert_int_eq(to_drive.frames[1].time_us - to_drive.frames[0].time_us, 29 * MS_US);
    ck_assert_int_eq(to_drive.frames[100].time_us - to_drive.frames[0].time_us, 2200 * MS_US);
}

TEST(the_link_starts_with_connect_and_configure_and_sends_zero_and_off)
{
    hsl_rig_start(hsl_rig_config(EXAMPLE_1, 33, 6));
    rig_tell("m", "set 1106 999");
    hsl_rig_await_online();
    ck_assert_uint_eq(to_drive.frames[0].kind, HSL_CONNECT);
    ck_assert_uint_eq(to_drive.frames[1].kind, HSL_CONFIGURE);
    ck_assert_uint_eq(tap_count(&to_drive, HSL_UPDATE), to_drive.count - 2);
    ck_assert_double_eq(rig_drive_value("m", "1106"), 0);
    ck_assert_double_eq(rig_drive_value("m", "1400"), 1);
    ck_assert_str_eq(rig_get("m", "FLD_I_PI_WLD%"), "1132");
    ck_assert_str_eq(rig_modbus(1, "03 0028 0006"), "03 0C 00 DF 00 21 00 5C 00 39 00 9B 00 43");
    ck_assert_str_eq(rig_modbus(1, "03 003C 0005"), "03 0A 00 00 00 01 48 53 4C 20 00 01");
    ck_assert_str_eq(rig_modbus(1, "03 0050 0002"), "03 04 00 2D 00 2C");
    ck_assert_uint_eq(rig_register(1, 19), to_drive.count);
    ck_assert_uint_eq(rig_register(1, 14), from_drive.count);
}

TEST(the_common_block_follows_the_motor)
{
    hsl_rig_start_example("");
    rig_run_ms(50);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8001);
    hsl_rig_run_motor();
    rig_run_ms(3000);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8003);
    assert_between(rig_register(1, 9904), 4950, 5050);
    ck_assert_uint_eq(rig_register(1, 9903), 0x8000);
}

TEST(a_drop_that_is_not_writable_sends_no_update)
{
    hsl_rig_start(HSL_BUS(PROVISIONAL, EXAMPLE_1));
    hsl_rig_await_online();
    rig_tell("m", "start");
    rig_run_ms(3000);
    assert_between(rig_register(1, 9904), 3950, 4050);
    ck_assert_int_eq(rig_set("m", "30", "2"), RESULT_NOT_PERMITTED);

    /* The drive has kept the settings, so no configure is needed while it runs. */
    rig.lines[0].cut = true;
    rig_run_ms(2000);
    rig.lines[0].cut = false;
    hsl_rig_await_online();
    bus_leave(rig.lines[0].bus, rig.now_us);
    rig_run_ms(1000);
    ck_assert(hsl_rig_motor_runs());
    ck_assert_uint_eq(tap_count(&to_drive, HSL_CONFIGURE), 1);
    ck_assert_uint_eq(tap_count(&to_drive, HSL_CONNECT), to_drive.count - 1);
}

TEST(high_priority_values_are_used_before_the_rest_and_nothing_unchecked_is)
{
    const struct hsl_message update = {HSL_UPDATE | HSL_FROM_DRIVE, 0, 0, 11, {71, 72, 73}};
    uint8_t frame[HSL_FRAME_MAX];
    const size_t length = hsl_encode(&update, frame);

    hsl_rig_start_example("");
    rig.lines[0].cut = true;
    hsl_rig_feed(&update, 12);
    ck_assert_uint_eq(rig_register(1, 100), 0);
    rig_feed((const char *)frame + 12, 1);
    ck_assert_str_eq(rig_modbus(1, "03 0064 0003"), "03 06 00 47 00 48 00 00");
    frame[length - 1] ^= 1;
    rig_feed((const char *)frame + 13, length - 13);
    ck_assert_uint_eq(rig_register(1, 102), 0);
    ck_assert_uint_eq(rig_register(1, 16), 1);

    /* A damaged character spoils a frame whose checksums hold, and so does a wrong length. */
    frame[length - 1] ^= 1;
    rig_feed((const char *)frame, 15);
    bus_receive_damage(rig.lines[0].bus, LINE_FAULT_PARITY, rig.now_us);
    rig_feed((const char *)frame + 15, length - 15);
    hsl_rig_feed(&(struct hsl_message){update.kind, 0, 0, 12, {71, 72, 73}}, 0);
    ck_assert_uint_eq(rig_register(1, 102), 0);
    ck_assert_uint_eq(rig_register(1, 20), 1);
    hsl_rig_feed(&update, 0);
    ck_assert_uint_eq(rig_register(1, 102), 73);
}

TEST(a_multiplexed_write_is_confirmed_only_after_it_has_gone_out)
{
    start_sized(44, 187, 59, "rx_bools = 24;");
    hsl_rig_await_online();
    ck_assert_int_eq(rig_set("m", "1286", "-5"), RESULT_OK);
    ck_assert_double_eq(rig_drive_value("m", "1286"), -5);
    ck_assert_str_eq(rig_get("m", "1286"), "-5");
    ck_assert_int_eq(rig_set("m", "1403", "0x0800"), RESULT_REFUSED);
}

TEST(a_write_fails_if_the_drive_is_not_heard_after_it_and_is_not_saved_up)
{
    hsl_rig_start_example("");
    rig.lines[0].cut = true;
    ck_assert_int_eq(rig_set("m", "1400", "5"), RESULT_NO_ANSWER);
    assert_contains(rig_last_request.cause.text, "may have reached the drive");
    rig.lines[0].cut = false;
    hsl_rig_await_online();
    ck_assert_str_eq(rig_get("m", "1400"), "1");
    ck_assert_int_eq(rig_set("m", "1101", "7"), RESULT_OK);
    ck_assert_uint_eq(rig_drive("m")->motor.starts, 0);
}

TEST(a_coil_changes_one_bit_of_what_is_being_sent)
{
    hsl_rig_start_example("");
    ck_assert_str_eq(rig_modbus(1, "05 5782 0000"), "05 57 82 00 00");
    ck_assert_str_eq(rig_modbus(1, "05 5782 FF00"), "05 57 82 FF 00");
    ck_assert_double_eq(rig_drive_value("m", "1400"), 5);
    ck_assert(hsl_rig_motor_runs());
}

static void reset_fault(void)
{
    ck_assert_int_eq(rig_set("m", "1400", "0x21"), RESULT_OK);
    ck_assert_int_eq(rig_set("m", "1400", "0x01"), RESULT_OK);
    rig_run_ms(100);
    ck_assert_uint_eq(rig_register(1, 9902) & 7, 1);
}

/* With only its replies cut, the drive would hear a connect, and that ends its timeout. */
TEST(whichever_wire_breaks_the_motor_stops_and_stays_stopped)
{
    struct tap *const wires[] = {&to_drive, &from_drive};

    for (size_t i = 0; i < COUNT_OF(wires); i++) {
        hsl_rig_start_example("");
        hsl_rig_run_motor();
        rig_run_ms(2000);
        wires[i]->cut = true;
        rig_run_until(!hsl_rig_motor_runs(), 330);
        rig_run_ms(8000);
        assert_contains(rig_get("m", "100"), "offline: receive timeout");
        ck_assert_uint_eq(rig_register(1, 4), 0);
        ck_assert_uint_eq(rig_register(1, 15), 1);
        wires[i]->cut = false;
        hsl_rig_await_online();
        rig_run_ms(5000);
        ck_assert_uint_eq(rig_register(1, 9902) & 7, 4);
        ck_assert_double_eq(rig_drive_value("m", "1106"), 0);
        reset_fault();
        ck_assert_uint_eq(rig_drive("m")->motor.starts, 1);
    }
}

TEST(a_new_master_lets_the_drive_time_out_before_it_connects)
{
    hsl_rig_start_example("");
    hsl_rig_run_motor();
    bus_port_failed(rig.lines[0].bus, "unplugged", rig.now_us);
    ck_assert_uint_eq(rig_register(1, 4), 0);
    ck_assert_uint_eq(rig_register(1, 26), 0x8001);
    from_drive.cut = true;
    rig.lines[0].reopening = true;
    rig_run_until(!hsl_rig_motor_runs(), 330);
    from_drive.cut = false;
    hsl_rig_await_online();
    ck_assert_str_eq(rig_get("m", "1400"), "1");
}

TEST(a_drive_that_is_found_running_on_an_old_command_is_stopped)
{
    hsl_rig_start_example("auto_restart = false;");
    hsl_rig_run_motor();
    rig.lines[0].cut = true;
    rig_run_ms(1000);
    rig.lines[0].cut = false;
    rig_run_ms(2000);
    rig_tell("m", "reset");
    rig_run_ms(100);
    ck_assert(hsl_rig_motor_runs());
    rig_set("m", "31", "1");
    rig_run_until(!hsl_rig_motor_runs(), 100);
}

TEST(a_fault_clears_run_and_references_and_refuses_new_ones)
{
    hsl_rig_start_example("");
    hsl_rig_run_motor();
    rig_tell("m", "trip");
    rig_run_ms(100);
    ck_assert_str_eq(rig_get("m", "1400"), "1");
    ck_assert_str_eq(rig_get("m", "L2_REFA%"), "0");
    ck_assert_str_eq(rig_get("m", "FLD_I_REF%"), "1101");
    ck_assert_int_eq(rig_set("m", "1400", "0x25"), RESULT_REFUSED);
    ck_assert_int_eq(rig_set("m", "1400", "0x03"), RESULT_REFUSED);
    ck_assert_int_eq(rig_set("m", "L2_REFA%", "1"), RESULT_REFUSED);
    reset_fault();
    ck_assert_uint_eq(rig_drive("m")->motor.starts, 1);
    hsl_rig_run_motor();
}

TEST(an_armature_that_drops_out_takes_the_run_bit_off)
{
    hsl_rig_start_example("");
    hsl_rig_run_motor();

    /* Without its enable the armature drops out, with no fault and the run bit still on. */
    rig_set("m", "1400", "4");
    rig_run_ms(100);
    ck_assert_str_eq(rig_get("m", "1400"), "0");
}

TEST(a_stall_of_the_daemon_is_a_timeout_even_with_frames_waiting)
{
    hsl_rig_start_example("");
    rig.now_us += 200 * MS_US;
    hsl_rig_feed(&(struct hsl_message){HSL_UPDATE | HSL_FROM_DRIVE, 0, 0, 11, {71}}, 0);
    assert_contains(rig_get("m", "100"), "offline: receive timeout");
}

TEST(leaving_stops_the_motor_and_leaves_no_fault)
{
    hsl_rig_start_example("");
    hsl_rig_run_motor();
    bus_leave(rig.lines[0].bus, rig.now_us);
    rig_run_until(!hsl_rig_motor_runs(), 45);
    rig_run_until(rig.lines[0].due_us == NEVER, 500);
    rig_run_ms(1000);
    ck_assert_double_eq(rig_drive_value("m", "1106"), 0);
    ck_assert_double_eq(rig_drive_value("m", "135"), 0);
}

TEST(a_noisy_line_never_starts_the_motor_and_finishes_every_write)
{
    hsl_rig_start_example("");
    rig_tell("m", "corrupt 5");
    rig_tell("m", "noise 20");
    rig_tell("m", "lose 3");
    for (int i = 0; i < 1000; i++) {
        const char *value = i % 2 ? "11" : "22";

        if (rig_set("m", "1132", value) == RESULT_OK)
            ck_assert_double_eq(rig_drive_value("m", "1132"), i % 2 ? 11 : 22);
        rig_run_ms(100);
    }
    rig_tell("m", "heal");
    rig_run_ms(3000);
    ck_assert_int_eq(rig_set("m", "1132", "33"), RESULT_OK);
    ck_assert_uint_gt(rig_drop("m")->counters[COUNTER_OUTAGES], 5);
    ck_assert_uint_gt(rig_drop("m")->counters[COUNTER_WRITES], 100);
    ck_assert_uint_eq(rig_drive("m")->motor.starts, 0);
}

static enum result download(void)
{
    static struct request request;

    rig_submit(&request, "m", "31", "0");
    rig_await(&request);
    request.items[0] =
        (struct request_item){request.items[0].index + 1, .value = decimal_make(1, 0)};
    request.order.force = true;
    request.deadline_us = rig.now_us + 60 * SECOND_US;
    request_submit(&request, rig.now_us);
    rig_await(&request);
    rig_last_request.cause = request.cause;
    return request.result;
}

TEST(a_download_follows_appendix_j)
{
    static const uint8_t expected[] = {HSL_GO_OFFLINE, HSL_CONFIGURE, HSL_OFFLINE_UPDATE,
                                       HSL_CONFIGURE, HSL_GO_ONLINE};
    size_t step = 0;

    hsl_rig_start(hsl_rig_config(EXAMPLE_1, 230, 100));
    hsl_rig_await_online();
    hsl_rig_run_motor();
    ck_assert_int_eq(download(), RESULT_REFUSED);
    ck_assert(hsl_rig_motor_runs());
    rig_set("m", "1400", "1");
    rig_run_ms(100);
    ck_assert_double_eq(rig_drive_value("m", "1329"), 0);
    hsl_rig_forget();
    ck_assert_int_eq(download(), RESULT_OK);
    for (size_t i = 0; i < to_drive.count; i++) {
        const uint8_t kind = to_drive.frames[i].kind;

        if (kind != HSL_UPDATE && kind != HSL_CONNECT && step < sizeof expected)
            ck_assert_uint_eq(kind, expected[step++]);
    }
    ck_assert_uint_eq(step, sizeof expected);
    ck_assert_double_eq(rig_drive_value("m", "1329"), 1329);
    hsl_rig_await_online();
    ck_assert_uint_eq(rig_register(1, 70), 33);
    ck_assert_uint_eq(rig_register(1, 9902) & 7, 1);
}

TEST(a_download_that_the_drive_rejects_still_brings_it_back)
{
    hsl_rig_start(hsl_rig_config(EXAMPLE_1, 230, 6));
    rig_tell("m", "set 41 2");
    hsl_rig_await_online();
    ck_assert_int_eq(download(), RESULT_REFUSED);
    assert_contains(rig_last_request.cause.text, "register 70");
    ck_assert_uint_eq(tap_count(&to_drive, HSL_OFFLINE_UPDATE), 0);
    hsl_rig_await_online();
}

TEST(the_commands_of_register_30_work_one_by_one)
{
    hsl_rig_start_example("");
    ck_assert_int_eq(rig_set("m", "30", "7"), RESULT_REFUSED);
    ck_assert_int_eq(rig_set("m", "30", "offline"), RESULT_OK);
    rig_run_ms(5000);
    ck_assert_uint_eq(rig_register(1, 28), 0x40);
    ck_assert_uint_eq(rig_register(1, 26), 0);
    assert_contains(rig_get("m", "100"), "off-line mode");
    ck_assert_int_eq(rig_set("m", "30", "update"), RESULT_OK);
    ck_assert_uint_eq(tap_count(&from_drive, HSL_OFFLINE_UPDATE), 1);
    ck_assert_int_eq(rig_set("m", "30", "online"), RESULT_OK);
    hsl_rig_await_online();
    ck_assert_int_eq(rig_set("m", "81", "100"), RESULT_OK);
    ck_assert_int_eq(rig_set("m", "30", "configure"), RESULT_OK);
    hsl_rig_await_online();
    hsl_rig_forget();
    rig_run_ms(200);
    assert_cycle(&to_drive, 1, 50);
}
