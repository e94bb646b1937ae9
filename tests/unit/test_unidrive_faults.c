/* The CT-ANSI and serial Modbus masters on a bad line. */
#include "unidrive_rig.h"

/* Two reads of one shape, which a late reply could confuse. */
#define POLL_TWO "poll = ({ every_ms = 100; params = [\"70.01\", \"71.01\"]; });"

#define STATUS_AT_REST 5

static const char *const names[] = {"d0", "d1", "d2", "d3"};

static void start_marked(const char *protocol, size_t count, const char *bus_settings)
{
    char order[32];

    rig_start(unidrive_line(protocol, count, bus_settings, WRITABLE POLL_TWO));
    for (size_t i = 0; i < 2 * count; i++) {
        snprintf(order, sizeof order, "set 7%zu.01 %zu", i % 2, i + 1);
        rig_tell(names[i / 2], order);
    }
}

/* Runs while checking that no parameter ever holds another's value. */
static void run_watching_values(int64_t duration_ms)
{
    const size_t count = 2 * rig.lines[0].bus->drop_count;
    const int64_t end_us = rig.now_us + duration_ms * MS_US;
    const struct slot *status = rig_slot("d0", "10.40"); /* What probes read. */
    const struct slot *slots[2 * COUNT_OF(names)];

    for (size_t i = 0; i < count; i++)
        slots[i] = rig_slot(names[i / 2], i % 2 ? "71.01" : "70.01");
    for (; rig.now_us < end_us; rig_step(end_us)) {
        if (status->state == SLOT_READ && status->value.digits != STATUS_AT_REST)
            ck_abort_msg("seed %d: the status word is another's", (int)rig.seed);
        for (size_t i = 0; i < count; i++) {
            if (slots[i]->state == SLOT_READ && decimal_to_double(slots[i]->value) != (double)i + 1)
                ck_abort_msg("seed %d: value %zu is another's", (int)rig.seed, i);
        }
    }
}

static uint32_t replies_within(const char *drop, int64_t duration_ms)
{
    const uint32_t before = rig_drop(drop)->counters[COUNTER_REPLIES];

    run_watching_values(duration_ms);
    return rig_drop(drop)->counters[COUNTER_REPLIES] - before;
}

OVER_EVERY_PROTOCOL(half_a_silent_bus_leaves_the_rest_their_rate_and_returns_unaided)
{
    start_marked(protocol, 4, "");
    rig_run_ms(2000);

    const uint32_t before = replies_within("d0", 20000);
    rig_tell("d2", "silent on");
    rig_tell("d3", "silent on");
    rig_run_ms(5000);
    ck_assert_uint_gt(replies_within("d0", 20000), before * 85 / 100);
    ck_assert_uint_eq(rig_drop("d1")->counters[COUNTER_OUTAGES], 0);
    ck_assert_str_eq(rig_modbus(3, "03 1B59 0001"), "83 0B");
    ck_assert_uint_gt(rig_register(3, 9901), 20000);

    rig_tell("d2", "silent off");
    rig_run_until(rig_drop("d2")->link == LINK_ONLINE, 15000);
    ck_assert_str_eq(rig_get("d2", "70.01"), "5");
}

OVER_EVERY_PROTOCOL(a_mute_line_is_reopened_quietly_and_nothing_is_valid_meanwhile)
{
    start_marked(protocol, 1, "");
    rig_tell("d0", "silent on");
    rig_run_ms(600000);
    ck_assert_uint_eq(rig_register(1, 9902), 0);
    ck_assert_uint_eq(rig_register(1, 9904), 0x8000);
    assert_contains(rig_drop("d0")->cause.text, "no reply");
    ck_assert_uint_gt(rig.lines[0].bus->port_openings, 10);
    ck_assert_uint_lt(rig.log_lines, 6);
}

OVER_EVERY_PROTOCOL(an_echo_works_when_declared)
{
    start_marked(protocol, 1, "echo = true;");
    rig_tell("d0", "echo on");
    run_watching_values(2000);
    ck_assert_int_eq(rig_set("d0", "18.11", "5"), RESULT_OK);
    ck_assert_str_eq(rig_get("d0", "18.11"), "5");
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_BAD_FRAMES], 0);
}

OVER_EVERY_PROTOCOL(an_undeclared_echo_is_named)
{
    start_marked(protocol, 1, "");
    rig_tell("d0", "echo on");
    rig_run_until(rig_drop("d0")->link == LINK_OFFLINE, 3000);
    assert_contains(rig_drop("d0")->cause.text, "set echo = true");
}

static uint32_t timeouts_of_a_deaf_drive(const char *protocol, const char *bus_settings)
{
    start_marked(protocol, 1, bus_settings);
    rig_tell("d0", "deaf 8");
    run_watching_values(5000);

    const uint32_t timeouts = rig_drop("d0")->counters[COUNTER_TIMEOUTS];
    rig_stop();
    return timeouts;
}

OVER_EVERY_PROTOCOL(a_gap_mends_a_drive_that_misses_close_requests)
{
    ck_assert_uint_gt(timeouts_of_a_deaf_drive(protocol, ""), 3);
    ck_assert_uint_eq(timeouts_of_a_deaf_drive(protocol, "gap_ms = 10;"), 0);
}

OVER_EVERY_PROTOCOL(a_write_to_a_mute_drive_ends_in_time_and_is_not_saved_up)
{
    start_marked(protocol, 1, "");
    rig_run_ms(1000);
    rig_tell("d0", "silent on");
    ck_assert_int_eq(rig_set("d0", "6.30", "1"), RESULT_NO_ANSWER);
    rig_tell("d0", "silent off");
    rig_run_ms(10000);
    ck_assert_int_eq(rig_drop("d0")->link, LINK_ONLINE);
    ck_assert_uint_eq(rig_drive("d0")->motor.starts, 0);
}

OVER_EVERY_PROTOCOL(a_late_reply_is_never_taken_for_another)
{
    char order[32];

    start_marked(protocol, 2, "timeout_ms = 50;");
    for (int round = 0; round < 200; round++) {
        rig_run_until(drop_is_sound(rig_drop("d0")), 5000);
        run_watching_values(200 + round);
        snprintf(order, sizeof order, "late %d %d", 55 + round, 1 + round % 3 * round % 7);
        rig_tell("d0", order);
        run_watching_values(800);
        rig_tell("d0", "heal");
    }
    run_watching_values(5000);
    ck_assert_uint_gt(rig_drop("d0")->counters[COUNTER_TIMEOUTS], 200);
    ck_assert_str_eq(rig_get("d0", "71.01"), "2");
}

OVER_EVERY_PROTOCOL(noise_and_loss_spoil_no_value)
{
    static const char *const faults[] = {"corrupt 4", "noise 20", "lose 4"};

    start_marked(protocol, 2, "timeout_ms = 50; retries = 5;");
    for (size_t i = 0; i < 2 * COUNT_OF(faults); i++)
        rig_tell(names[i % 2], faults[i / 2]);
    ck_assert_uint_gt(replies_within("d0", 120000), 1000);
    ck_assert_uint_gt(rig_drop("d0")->counters[COUNTER_BAD_FRAMES], 20);
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_OUTAGES], 0);
}
