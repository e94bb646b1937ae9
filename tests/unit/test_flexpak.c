/* Commanding and tuning a FlexPak, against a simulator that punishes the traps in its manual. */
#include "devicenet_rig.h"
#include "sim/flexpak/card.h"

static void assert_restarted_safely(void)
{
    await_online("a");
    rig_run_ms(2000);
    ck_assert(!MOTOR->energised);
    ck_assert_uint_eq(MOTOR->starts, 1);
    ck_assert_str_eq(rig_modbus(1, "03 0020 0002"), "03 04 00 00 00 00");
    ck_assert_double_eq(rig_drive_value("a", "37"), 4095);
}

TEST(the_profile_has_every_register_and_agrees_with_the_drive_on_read_backs)
{
    char order[32];

    start_with(DEVICENET("", ""), "set P.910 1");

    const struct param_table *params = &rig_drop("a")->config->params;
    for (uint16_t number = 0; number < 256; number++) {
        const struct param *param = params->items[number];
        struct regulator *regulator = &card_of(rig_drive("a"))->regulator;

        ck_assert_uint_eq(param->number, number);
        ck_assert(param->access == ACCESS_READ_ONLY || regulator_is_writable(number));
        if (regulator_is_writable(number) || !regulator_setting(regulator, number) || number == 28)
            continue;

        /* Whatever is set through a read register shows in its _IN twin too. */
        snprintf(order, sizeof order, "set %u %u", number, 100 + number);
        rig_tell("a", order);
        snprintf(order, sizeof order, "%s_IN", param->name);
        ck_assert_uint_eq(rig_register(1, param_table_find(params, order, NULL)->number),
                          100 + number);
    }
}

TEST(a_basic_connection_has_64_registers)
{
    start_with(DEVICENET("", WRITABLE), "set P.910 0");
    assert_contains(rig_modbus(1, "03 0000 002E"), "03 5C 0C 00");
    ck_assert_str_eq(rig_get("a", "63"), "1");
    ck_assert_str_eq(rig_modbus(1, "03 004D 0001"), "83 02");
    assert_contains(rig.log, "its connection type is BASIC");
}

TEST(scada_commands_a_drive_in_both_poll_formats)
{
    for (int config = 0; config < 2; config++) {
        start_with(DEVICENET("", WRITABLE), config ? "set P.913 1" : "set P.913 0");
        ck_assert_str_eq(rig_modbus(1, "06 0020 0000"), "06 00 20 00 00");
        ck_assert_str_eq(rig_modbus(1, "10 0020 0002 04 0003 0800"), "10 00 20 00 02");
        rig_run_ms(3000);
        assert_contains(SENT, config ? "42D: 00 03 00 00 08 00 00 FF\n42D: 41 0F"
                                     : "42D: 03 00 00 08 00 00 FF 0F\n");
        ck_assert_uint_eq(rig_register(1, 9902), 0x8003);
        assert_between(rig_register(1, 9904), 4980, 5020);
        ck_assert_str_eq(rig_modbus(1, "05 0201 0000"), "05 02 01 00 00");
        rig_run_ms(40);
        ck_assert(!MOTOR->energised);
        rig_stop();
    }
}

TEST(faults_are_decoded_and_reset)
{
    char text[128];

    start_with(DEVICENET("", WRITABLE), "trip 0x0202");
    ck_assert_str_eq(rig_get("a", "10"), "514");
    param_format_value(rig_drop("a")->config->params.items[10], rig_slot("a", "10")->value, text,
                       sizeof text);
    ck_assert_str_eq(text, "0x0202 (field current loss, overspeed or overvoltage)");
    ck_assert_uint_eq(rig_register(1, 9906), 0x0202);
    ck_assert_int_eq(rig_set("a", "32", "6"), RESULT_OK);
    rig_run_ms(100);
    ck_assert_uint_eq(rig_register(1, 9902), 0x8001);
}

TEST(edges_are_held_however_fast_a_client_writes)
{
    start_with(DEVICENET("scan_ms = 5;", WRITABLE), "set P.913 0");
    for (uint32_t starts = 1; starts <= 10; starts++) {
        ck_assert_int_eq(rig_set("a", "32", "3"), RESULT_OK);
        ck_assert_int_eq(rig_set("a", "32", "2"), RESULT_OK);
        ck_assert_uint_eq(MOTOR->starts, starts);
        ck_assert_int_eq(rig_set("a", "32", "0"), RESULT_OK);
        rig_run_ms(starts);
    }
    for (int saves = 1; saves <= 5; saves++) {
        ck_assert_int_eq(rig_set("a", "32", "0x800"), RESULT_OK);
        ck_assert_int_eq(rig_set("a", "32", "0"), RESULT_OK);
        ck_assert_double_eq(rig_drive_value("a", "saves"), saves);
    }
}

TEST(a_stop_does_not_wait_for_a_held_edge)
{
    struct request stop;

    start_with(DEVICENET("", WRITABLE), "set P.913 0");
    run_motor();
    ck_assert_int_eq(rig_set("a", "32", "0x803"), RESULT_OK);
    rig_submit(&stop, "a", "32", "0");
    rig_run_ms(30);
    ck_assert(!MOTOR->energised);
    ck_assert_int_eq(rig_await(&stop), RESULT_OK);
}

TEST(a_start_whose_client_has_given_up_is_never_sent)
{
    struct request start;

    start_with(DEVICENET("", WRITABLE), "set P.913 0");
    ck_assert_int_eq(rig_set("a", "32", "0x802"), RESULT_OK);
    rig_submit(&start, "a", "32", "3");
    rig_run_ms(100);
    request_cancel(&start, "test", rig.now_us);
    rig_run_ms(2000);
    ck_assert_uint_eq(MOTOR->starts, 0);
}

TEST(the_simulator_restarts_for_a_master_that_resumes_with_run_high)
{
    const struct can_frame careless_poll = frame_from("42D: 03 00 00 08 00 00 FF 0F");

    start_with(DEVICENET("", WRITABLE), "set P.901 1");
    run_motor();

    struct card *card = card_of(rig_drive("a"));
    rig.lines[0].cut = true;
    regulator_set_network(&card->regulator, false);
    card->regulator.running = false;
    rig_run_ms(40);
    card_receive(&card->drive, &careless_poll, rig.now_us);
    rig_run_ms(120);
    ck_assert_uint_eq(MOTOR->starts, 2);
}

TEST(each_response_to_a_lost_network_ends_with_the_motor_stopped)
{
    static const char *const orders[] = {"set P.901 0", "set P.901 1", "set P.901 2"};
    static const double speeds[] = {0, 50, 25};

    for (size_t i = 0; i < COUNT_OF(orders); i++) {
        start_with(DEVICENET("", WRITABLE), orders[i]);
        run_motor();
        rig_tell("a", "silent on");
        rig_run_ms(5000);
        assert_between(MOTOR->speed, speeds[i] - 1, speeds[i] + 1);
        rig_tell("a", "silent off");
        assert_restarted_safely();
        ck_assert_uint_eq(rig_register(1, 9902), i == 0 ? 0x8004 : 0x8009);
        rig_stop();
    }
}

TEST(a_power_cycled_slave_reconnects_with_the_motor_stopped)
{
    start_with(DEVICENET("", WRITABLE "packet_rate_ms = 5000;"), "set P.913 1");
    run_motor();
    rig_tell("a", "power-cycle");
    rig_run_ms(50);
    assert_contains(rig_get("a", "0"), "it has restarted");
    assert_restarted_safely();
}

TEST(a_new_master_recovers_its_own_stale_allocation_with_the_motor_stopped)
{
    for (int ucmm = 0; ucmm < 2; ucmm++) {
        start_with(DEVICENET("", WRITABLE "strobe = true; packet_rate_ms = 5000;"),
                   ucmm ? "set ucmm 1" : "set ucmm 0");
        rig_tell("a", "set P.901 1");
        run_motor();
        bus_port_failed(rig.lines[0].bus, "killed", rig.now_us);
        rig_forget_traffic();
        bus_port_opened(rig.lines[0].bus, rig.now_us);
        bus_wake(rig.lines[0].bus);
        assert_restarted_safely();
        ck_assert(strstr(SENT, " 4C 03 01 04\n") < strstr(SENT, " 4C 03 01 02\n"));
        ck_assert(strstr(SENT, " 4C 03 01 02\n") < strstr(SENT, " 4C 03 01 01\n"));
        rig_stop();
    }
}

TEST(a_lost_explicit_connection_is_mended_without_stopping_the_motor)
{
    start_with(DEVICENET("", WRITABLE), "set P.913 0");
    run_motor();
    card_close(card_of(rig_drive("a")), CARD_EXPLICIT);
    rig_run_ms(6000);
    ck_assert_str_eq(rig_get("a", "16"), "5");
    ck_assert(MOTOR->energised);
    ck_assert_uint_eq(rig_drop("a")->counters[COUNTER_OUTAGES], 0);
}

TEST(shutdown_stops_the_motor_and_then_releases_the_slave)
{
    start_with(DEVICENET("", WRITABLE), "set P.901 1");
    run_motor();
    rig_forget_traffic();
    bus_leave(rig.lines[0].bus, rig.now_us);
    rig_run_until(rig.lines[0].due_us == NEVER, 500);
    ck_assert(!MOTOR->energised);
    assert_contains(SENT, " 4C 03 01 03\n");
    ck_assert_int_eq(card_of(rig_drive("a"))->state.connections[CARD_POLL].state, CARD_ABSENT);
}

TEST(strobe_bits_are_zero_but_for_starts_which_go_together)
{
    struct request first;
    struct request second;

    start_slaves(10, "bitrate = 500000;", "strobe = true;");
    await_online("d10");
    rig_forget_traffic();
    rig_run_ms(100);
    assert_contains(SENT, "400: 00 00 00 00 00 00 00 00\n");
    rig_forget_traffic();
    rig_submit(&first, "d2", "strobe_start", "1");
    rig_submit(&second, "d9", "strobe_start", "1");
    ck_assert_int_eq(rig_await(&first), RESULT_OK);
    ck_assert_int_eq(rig_await(&second), RESULT_OK);
    assert_contains(SENT, "400: 04 02 00 00 00 00 00 00\n");
    ck_assert(!strstr(SENT, "400: 04 00") && !strstr(SENT, "400: 00 02"));
    rig_run_ms(400);
    rig_forget_traffic();
    rig_run_ms(50);
    assert_contains(SENT, "400: 00 00 00 00 00 00 00 00\n");
    for (size_t i = 0; i < 10; i++)
        ck_assert_uint_eq(rig.lines[0].sim->drives[i]->motor.starts, i == 1 || i == 8);
}

static void assert_only_setting_changed(const struct regulator *before, uint32_t number,
                                        uint16_t word)
{
    const struct regulator *after = &card_of(rig_drive("a"))->regulator;

    for (uint32_t i = 0; i < 256; i++)
        ck_assert_msg(after->settings[i] == (i == number ? word : before->settings[i]),
                      "register %u is %u", i, after->settings[i]);
    ck_assert_mem_eq(&after->keypad, &before->keypad, sizeof before->keypad);
}

TEST(a_tunable_write_changes_that_setting_and_no_other)
{
    start_tunable();
    rig_tell("a", "set P.901 2");
    run_motor();
    rig_get("a", "17");
    rig_tell("a", "set 41 77");

    const struct regulator before = card_of(rig_drive("a"))->regulator;
    ck_assert_int_eq(rig_set("a", "acceleration_time_in", "12.5"), RESULT_OK);
    ck_assert_str_eq(rig_get("a", "acceleration_time"), "12.5");
    rig_run_ms(150);
    ck_assert((uint16_t)(int16_t)rig_drive_value("a", "32") & 0x4000);
    rig_run_ms(1000);
    assert_only_setting_changed(&before, 40, 125);
    ck_assert_double_eq((int)rig_drive_value("a", "32") & 0x7FFF, 3);
    ck_assert(MOTOR->energised);
}

TEST(on_a_full_connection_all_registers_are_loaded_first)
{
    start_full("bitrate = 500000;");
    rig_tell("a", "set 190 1024");

    const struct regulator before = card_of(rig_drive("a"))->regulator;
    ck_assert_int_eq(rig_set("a", "top_speed_in", "1150"), RESULT_OK);
    rig_run_ms(1000);
    assert_only_setting_changed(&before, 125, 1150);
}

TEST(a_register_without_read_back_keeps_what_was_written_to_it)
{
    start_tunable();
    ck_assert_int_eq(rig_set("a", "58", "9"), RESULT_OK);
    rig_run_ms(500);
    ck_assert_int_eq(rig_set("a", "40", "1"), RESULT_OK);
    rig_run_ms(1000);
    ck_assert_double_eq(rig_drive_value("a", "58"), 9);
}

static void assert_refused(const char *param, const char *value, const char *cause)
{
    const struct regulator before = card_of(rig_drive("a"))->regulator;

    ck_assert_int_eq(rig_set("a", param, value), RESULT_REFUSED);
    assert_contains(rig_last_request.cause.text, cause);
    rig_run_ms(1000);
    assert_only_setting_changed(&before, 0, before.settings[0]);
}

TEST(tunable_writes_that_cannot_be_made_safely_are_refused_with_the_reason)
{
    start_with(DEVICENET("", WRITABLE), "set P.913 0");
    assert_refused("40", "1", "need the poll format CONTROL+CONFIG");
    rig_stop();

    start_with(DEVICENET("", WRITABLE), "set P.913 1");
    assert_refused("40", "1",
                   "give each an `initial` in params: 46, 53, 54, 55, 56, 58, 59, 60, 61");
    assert_refused("32", "0x4000", "bits 14 and 15 are the daemon's own");
    rig_stop();

    start_tunable();
    assert_refused("40", "400", "parameter error");
    assert_refused("125", "1000", "BASIC");
    run_motor();
    assert_refused("61", "2", "only while it is stopped");
    rig_tell("a", "start");
    assert_refused("40", "1", "control source is not NETWORK");
}

TEST(under_seeded_faults_the_image_stays_true_and_nothing_starts)
{
    static const char *const faults[] = {
        "heal",     "heal",    "heal",       "silent on",  "corrupt 30",
        "noise 30", "lose 30", "late 300 1", "late 700 2", "power-cycle",
    };
    int online = 0;

    for (rig.seed = 1; rig.seed <= 4; rig.seed++) {
        start_with(DEVICENET("", WRITABLE "poll = ({ every_ms = 100; params = [19, 20]; });"),
                   rig.seed % 2 ? "set P.913 1" : "set ucmm 1");

        const struct slot *slots = rig_drop("a")->slots;
        for (int round = 0; round < 150; round++) {
            rig_tell("a", faults[sim_random(rig.lines[0].sim, COUNT_OF(faults))]);
            for (const int64_t end_us = rig.now_us + 3 * SECOND_US; rig.now_us < end_us;
                 rig_step(end_us)) {
                if ((slots[19].state == SLOT_READ && decimal_to_double(slots[19].value) != 1750) ||
                    (slots[0].state == SLOT_READ &&
                     ((int)decimal_to_double(slots[0].value) & ~4) != 0x0C00) ||
                    (slots[3].state == SLOT_READ && slots[3].value.digits != 0))
                    ck_abort_msg("seed %d, round %d", (int)rig.seed, round);
            }
            online += rig_drop("a")->link == LINK_ONLINE;
        }
        rig_tell("a", "heal");
        await_online("a");
        ck_assert_uint_eq(MOTOR->starts, 0);
        rig_stop();
    }
    ck_assert_int_gt(online, 100);
}
