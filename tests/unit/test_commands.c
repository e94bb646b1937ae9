/* Commands, the start interlock, the fail-safe, and the audit. */
#include "core/events.h"
#include "families.h"

#define NONE  "06 26B6 0000"
#define START "06 26B6 0001"
#define STOP  "06 26B6 0002"
#define RESET "06 26B6 0003"

#define assert_done(unit, pdu)                                                                     \
    ck_assert_msg(rig_modbus(unit, pdu)[0] < '8', "unit %d: %s failed; %s", unit, pdu,             \
                  rig.plant.by_unit[unit]->last_refusal.text)
#define assert_refused(unit, pdu)                                                                  \
    ck_assert_msg(strstr(rig_modbus(unit, pdu), " 04") != NULL, "unit %d: %s was not refused",     \
                  unit, pdu)

#define FOR_EACH_FAMILY(family, unit)                                                              \
    for (uint8_t(unit) = 1; (unit) <= FAMILY_COUNT && ((family) = &families[(unit)-1]); (unit)++)

#define PLX_MOTOR (&rig_drive("a")->motor)

static void start_plx(const char *settings)
{
    struct arena arena = {0};

    rig_start(arena_printf(&arena, PLX_BUS("", PLX_DROP("a", "16", 1, WRITABLE PLX_COMMANDS "%s")),
                           settings));
    arena_release(&arena);
    rig_run_ms(1000);
}

static void assert_motor(const struct family *family, bool runs)
{
    rig_run_ms(1200);
    ck_assert_msg(motor_runs(family) == runs, "%s %s", family->drop, runs ? "is stopped" : "runs");
}

TEST(a_speed_beyond_its_limit_is_refused_in_per_cent)
{
    start_plx("params = ({ id = 62; max = 80; });");
    ck_assert_str_eq(rig_modbus(1, "06 26B7 2328"), "86 03");
    assert_contains(rig.log, "a speed of 90 % is out of range");
    ck_assert_uint_eq(rig_drive("a")->writes, 0);
}

TEST(every_family_takes_the_same_commands)
{
    const struct family *family;

    start_families("");
    FOR_EACH_FAMILY (family, unit) {
        assert_refused(unit, START);
        assert_done(unit, NONE);
        assert_done(unit, "10 26B6 0002 04 0001 0FA0");
        assert_motor(family, true);
        rig_run_ms(2500);
        assert_between(rig_register(unit, 9904), 3950, 4050);
        ck_assert_uint_eq(rig_register(unit, 9910), 1);

        rig_tell(family->drop, "trip");
        rig_run_ms(2000);
        assert_refused(unit, START);
        assert_done(unit, RESET);
        assert_motor(family, false);
        rig_run_ms(1000);
        ck_assert_uint_eq(rig_register(unit, 9902) & 0x8006, 0x8000);
        assert_done(unit, START);
        assert_motor(family, true);
        assert_done(unit, RESET);
        assert_motor(family, true);
        assert_done(unit, STOP);
        assert_motor(family, false);
        ck_assert_uint_eq(rig_drive(family->drop)->motor.starts, 2);
    }
}

TEST(a_reset_does_not_restart_a_drive_whose_trip_has_not_been_seen_yet)
{
    const struct family *family;

    start_families("");
    FOR_EACH_FAMILY (family, unit) {
        assert_done(unit, NONE);
        assert_done(unit, START);
        assert_motor(family, true);
        rig_tell(family->drop, "trip");
        assert_done(unit, RESET);
        assert_motor(family, false);
    }
}

TEST(nor_does_a_raw_reset_or_one_at_the_keypad)
{
    for (int at_keypad = 0; at_keypad < 2; at_keypad++) {
        start_plx("");
        assert_done(1, NONE);
        assert_done(1, START);
        rig_tell("a", "trip");
        if (at_keypad) {
            rig_run_ms(1500);
            rig_tell("a", "reset");
        } else {
            assert_done(1, "06 00B7 0001");
        }
        rig_run_ms(2000);
        ck_assert_uint_eq(rig_register(1, 9902), 0x8001);
        ck_assert_uint_eq(PLX_MOTOR->starts, 1);
        rig_stop();
    }
}

TEST(a_held_start_does_nothing_and_is_refused_once_someone_else_has_stopped)
{
    start_plx("");
    assert_done(1, NONE);
    assert_done(1, START);
    assert_done(1, START);
    ck_assert_uint_eq(rig_drive("a")->writes, 1);
    rig.client = "other";
    assert_refused(1, START);
    assert_done(1, STOP);
    rig.client = "test";
    assert_refused(1, START);
    ck_assert(!PLX_MOTOR->energised);
}

TEST(a_start_that_was_refused_is_not_taken_later_from_the_same_held_word)
{
    start_plx("params = ({ id = 62; max = 50; });");
    assert_done(1, NONE);
    ck_assert_str_eq(rig_modbus(1, "10 26B6 0002 04 0001 2000"), "90 03");
    assert_refused(1, "10 26B6 0002 04 0001 1000");

    rig_tell("a", "trip");
    rig_run_ms(2000);
    assert_done(1, NONE);
    assert_refused(1, START);
    rig_tell("a", "reset");
    rig_run_ms(2000);
    assert_refused(1, START);
    ck_assert_uint_eq(PLX_MOTOR->starts, 0);
}

TEST(the_interlock_holds_on_every_raw_route)
{
    static const char *const routes[][2] = {
        {"06 0133 0000", "06 0133 0001"},
        {"10 2976 0002 04 0000 0000", "10 2976 0002 04 3F80 0000"},
        {"10 7796 0002 04 0000 0000", "10 7796 0002 04 0000 0001"},
        {"05 1330 0000", "05 1330 FF00"},
        {"0F 1330 0001 01 00", "0F 1330 0001 01 01"},
        {"16 0133 FFFE 0000", "16 0133 FFFE 0001"},
        {"06 23F0 0000", "06 23F0 000A"},
        {"17 0083 0001 0133 0001 02 0000", "17 0083 0001 0133 0001 02 0001"},
    };

    start_plx("map = ({ param = 307; scale = 10; });");
    for (uint32_t i = 0; i < COUNT_OF(routes); i++) {
        assert_refused(1, routes[i][1]);
        assert_done(1, routes[i][0]);
        assert_done(1, routes[i][1]);
        ck_assert_uint_eq(PLX_MOTOR->starts, i + 1);

        /* Stopped at the keypad: at first the held word does nothing, and then it is refused. */
        rig_run_ms(1500);
        rig_tell("a", "stop");
        assert_done(1, routes[i][1]);
        rig_run_ms(1500);
        assert_refused(1, routes[i][1]);
        ck_assert(!PLX_MOTOR->energised);
    }
}

TEST(a_word_that_holds_a_start_can_still_change_its_other_bits_and_can_always_stop)
{
    start_families("");
    assert_done(5, "06 0020 0002");
    assert_done(5, "06 0020 0003");
    assert_done(5, "06 0020 0013");
    ck_assert_double_eq(rig_drive_value("flexpak", "32"), 0x13);
    assert_motor(&families[4], true);
    rig.client = "other";
    assert_done(5, "06 0020 0001");
    assert_motor(&families[4], false);
    ck_assert_double_eq(rig_drive_value("flexpak", "32"), 0);
}

static void submit_command(struct request *request, const char *drop, enum command command)
{
    rig_submit(request, drop, rig_drop(drop)->config->params.items[0]->id, NULL);
    request_cancel(request, "", rig.now_us);
    request->kind = REQUEST_WRITE;
    request->count = 0;
    request->order =
        (struct write_order){.has_command = true, .command = command, .is_fresh = true};
    request_submit(request, rig.now_us);
}

TEST(a_stop_goes_ahead_of_a_full_queue_and_withdraws_queued_starts)
{
    static struct request writes[QUEUE_DEPTH_MAX - 1];
    static struct request start;
    static struct request stop;

    start_plx("");
    for (size_t i = 0; i < COUNT_OF(writes); i++)
        rig_submit(&writes[i], "a", "33", "1");
    submit_command(&start, "a", COMMAND_START);
    rig_forget_traffic();
    submit_command(&stop, "a", COMMAND_STOP);
    ck_assert_int_eq(rig_await(&stop), RESULT_OK);
    ck_assert_ptr_eq(strstr(rig.lines[0].sent, "<EOT>1166<STX>Fu0"), rig.lines[0].sent);
    ck_assert_str_eq(start.cause.text,
                     "the start was withdrawn: a stop overtook it; nothing was written");
    rig_run_ms(2000);
    ck_assert_uint_eq(PLX_MOTOR->starts, 0);
}

TEST(a_stop_acts_though_its_client_leaves_or_the_rest_of_its_write_is_bad)
{
    static struct request stop;

    start_plx("");
    rig_tell("a", "start");
    submit_command(&stop, "a", COMMAND_STOP);
    request_cancel(&stop, "gone", rig.now_us);
    rig_run_ms(100);
    ck_assert(!PLX_MOTOR->energised);

    rig_tell("a", "start");
    ck_assert_str_eq(rig_modbus(1, "10 26B6 0002 04 0002 8000"), "90 03");
    rig_run_ms(100);
    ck_assert(!PLX_MOTOR->energised);
}

TEST(a_stop_does_not_wait_for_a_tunable_to_be_written)
{
    static struct request tunable;
    static struct request stop;

    start_families("");
    rig_tell("flexpak", "set P.913 1");
    rig_restart_bus(4, true);
    rig_run_ms(8000);
    assert_done(5, RESET);
    assert_done(5, START);
    assert_motor(&families[4], true);
    rig_tell("flexpak", "late 300 1");
    rig_submit(&tunable, "flexpak", "40", "5");
    rig_run_ms(1);
    submit_command(&stop, "flexpak", COMMAND_STOP);
    rig_run_ms(60);
    ck_assert_int_eq(tunable.result, RESULT_PENDING);
    ck_assert(!motor_runs(&families[4]));
    rig_run_ms(1000);
}

TEST(drops_that_are_started_together_share_one_strobe)
{
    static struct request starts[2];

    rig_start(
        "buses = ({ name = \"n\"; protocol = \"devicenet\"; device = \"can0\"; drops = ("
        "{ name = \"a\"; profile = \"flexpak3000\"; address = 1; unit = 1; strobe = true;" WRITABLE
        "},"
        "{ name = \"b\"; profile = \"flexpak3000\"; address = 2; unit = 2; strobe = true;" WRITABLE
        "}); });");
    rig_run_ms(6000);
    for (int phase_ms = 0; phase_ms < 20; phase_ms++) {
        rig_run_ms(500 + phase_ms);
        rig_forget_traffic();
        submit_command(&starts[0], "a", COMMAND_START);
        submit_command(&starts[1], "b", COMMAND_START);
        rig_run_ms(400);
        assert_contains(rig.lines[0].sent, "400: 06 00");
        ck_assert(!strstr(rig.lines[0].sent, "400: 02") && !strstr(rig.lines[0].sent, "400: 04"));
        ck_assert_uint_eq(rig_drive("b")->motor.starts, phase_ms + 1);
        assert_done(1, STOP);
        assert_done(2, STOP);
    }
}

TEST(unbound_commands_and_unlisted_parameters_are_refused_with_the_reason)
{
    rig_start(PLX_BUS("", PLX_DROP("a", "16", 1, WRITABLE) PLX_DROP(
                              "b", "17", 2, WRITABLE PLX_COMMANDS "writable_params = [62];")));
    rig_run_ms(1000);
    assert_refused(1, STOP);
    assert_contains(rig.log, "a: test: command stop: failed: stop is not bound for this drop");
    ck_assert_str_eq(rig_modbus(1, "06 26B6 0004"), "86 03");
    ck_assert_str_eq(rig_modbus(1, "16 26B6 0000 0001"), "96 02");
    assert_done(2, "06 003E 0001");
    ck_assert_str_eq(rig_modbus(2, "06 003F 0001"), "86 01");
    assert_done(2, NONE);
    ck_assert_str_eq(rig_modbus(2, START), "86 01");
    assert_done(2, STOP);
}

TEST(queued_setpoints_merge_to_the_newest_but_edges_and_commands_do_not)
{
    static struct request writes[6];
    static const char *const cases[][2] = {{"62", "1"}, {"62", "2"}, {"62", "3"},
                                           {"33", "1"}, {"33", "0"}, {"62", "4"}};

    start_plx("");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        rig_submit(&writes[i], "a", cases[i][0], cases[i][1]);
    rig_forget_traffic();
    rig_await(&writes[5]);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ck_assert_int_eq(writes[i].result, RESULT_OK);
    ck_assert_uint_eq(rig_drive("a")->writes, 4);
    ck_assert(strstr(rig.lines[0].sent, "BJ3") &&
              strstr(rig.lines[0].sent, "BJ3") < strstr(rig.lines[0].sent, "Ag1"));

    rig_submit(&writes[0], "a", "62", "5");
    rig_submit(&writes[1], "a", "62", "500");
    ck_assert_int_eq(rig_await(&writes[0]), RESULT_REFUSED);

    rig_submit(&writes[0], "a", "62", "6");
    rig_submit(&writes[1], "a", "62", "7");
    request_cancel(&writes[1], "gone", rig.now_us);
    ck_assert_int_eq(rig_await(&writes[0]), RESULT_OK);
    ck_assert_double_eq(rig_drive_value("a", "62"), 6);
}

static void beat(uint8_t unit, int count, bool changing)
{
    static unsigned heartbeat;
    char pdu[16];

    for (int i = 0; i < count; i++) {
        snprintf(pdu, sizeof pdu, "06 26B8 %04X", (heartbeat += changing) & 0xFFFF);
        assert_done(unit, pdu);
        rig_run_ms(500);
    }
}

TEST(the_failsafe_stops_every_family_when_the_heartbeat_freezes)
{
    const struct family *family;

    start_families("failsafe = { timeout_ms = 2000; };");
    FOR_EACH_FAMILY (family, unit) {
        assert_done(unit, NONE);
        assert_done(unit, START);
        rig_run_ms(5000);
        beat(unit, 10, true);
        beat(unit, 2, false);
        ck_assert(motor_runs(family));
        beat(unit, 2, false);
        ck_assert(!motor_runs(family));

        beat(unit, 2, true);
        ck_assert_uint_eq(rig_register(unit, 9902) & 0x4000, 0x4000);
        assert_done(unit, NONE);
        assert_refused(unit, START);
        assert_done(unit, RESET);
        ck_assert_uint_eq(rig_register(unit, 9902) & 0x4000, 0);
        assert_done(unit, START);
        assert_motor(family, true);
    }
}

TEST(an_undelivered_failsafe_stop_is_reported_and_sent_when_the_drive_returns)
{
    start_plx("failsafe = { timeout_ms = 1000; };");
    rig_tell("a", "start");
    beat(1, 1, true);
    rig_tell("a", "silent on");
    rig_run_ms(60000);
    assert_contains(rig.log, "STOP NOT DELIVERED");
    rig_restart_bus(0, true);
    rig_run_ms(5000);
    ck_assert(PLX_MOTOR->energised);
    rig_tell("a", "silent off");
    rig_run_until(!PLX_MOTOR->energised, 5000);
    rig_run_ms(100);
    assert_contains(rig.log, "the fail-safe's stop has reached the drive");
    ck_assert_uint_eq(rig_drive("a")->writes, 1);
}

static void assert_a_keypad_reset_starts_nothing(void)
{
    rig_tell("a", "silent off");
    rig_run_ms(7000);
    rig_tell("a", "reset");
    rig_run_ms(1000);
    ck_assert(!PLX_MOTOR->energised);
}

TEST(a_stop_on_a_fault_that_is_lost_is_sent_again)
{
    static const int64_t silences_ms[] = {300, 5000};

    for (size_t i = 0; i < COUNT_OF(silences_ms); i++) {
        start_plx("");
        rig_tell("a", "start");
        rig_tell("a", "trip");
        rig_run_until(rig_drop("a")->supervision.faulted, 2000);
        rig.lines[0].cut = true;
        rig_tell("a", "silent on");
        rig_run_ms(silences_ms[i]);
        rig.lines[0].cut = false;
        assert_a_keypad_reset_starts_nothing();
        rig_stop();
    }
}

TEST(a_drive_that_returns_still_faulted_is_stopped_again)
{
    start_plx("");
    rig_tell("a", "trip");
    rig_run_ms(2000);
    rig_tell("a", "silent on");
    rig_run_ms(5000);
    rig_tell("a", "reset");
    rig_tell("a", "start");
    rig_tell("a", "trip");
    assert_a_keypad_reset_starts_nothing();
    ck_assert_uint_eq(rig_drive("a")->writes, 2);
}

TEST(a_reset_that_fails_leaves_the_failsafe_tripped)
{
    start_plx("failsafe = { timeout_ms = 1000; };");
    beat(1, 4, false);
    rig_tell("a", "silent on");
    rig_run_ms(5000);
    ck_assert_str_eq(rig_modbus(1, "06 26B6 0003"), "86 0B");
    ck_assert_uint_eq(rig_register(1, 9902), 0x4000);
    rig_tell("a", "silent off");
    rig_run_ms(6000);
    assert_done(1, "06 26B6 0003");
    ck_assert_uint_eq(rig_register(1, 9902) & 0x4000, 0);
}

static int count_in_log(const char *text)
{
    int count = 0;

    for (const char *at = rig.log; (at = strstr(at, text)); at++)
        count++;
    return count;
}

TEST(the_stop_for_each_incident_has_an_audit_entry_of_its_own)
{
    start_plx("failsafe = { timeout_ms = 1000; };");
    for (int incidents = 1; incidents <= 3; incidents++) {
        rig_tell("a", "trip");
        beat(1, 4, false);
        ck_assert_int_eq(count_in_log("the daemon, on a fault: command stop"), incidents);
        ck_assert_int_eq(count_in_log("the fail-safe: command stop"), incidents);
        assert_done(1, "06 26B6 0003");
        rig_run_ms(1500);
    }
}

TEST(a_dead_drop_that_is_owed_a_stop_is_probed_sooner)
{
    rig_start_many(2, "timeout_ms = 500;",
                   WRITABLE PLX_COMMANDS "failsafe = { timeout_ms = 1000; };");
    rig_run_ms(1000);
    rig_tell("d0", "start");
    beat(1, 1, true);
    rig_tell("d0", "silent on");
    rig_run_ms(60000);

    const uint32_t *timeouts = &rig_drop("d0")->counters[COUNTER_TIMEOUTS];
    const uint32_t before = *timeouts;
    rig_run_until(*timeouts > before, 15000);
    rig_tell("d0", "silent off");
    ck_assert(rig_drive("d0")->motor.energised);
    rig_run_until(!rig_drive("d0")->motor.energised, 8000);
}

TEST(the_other_failsafe_actions_hold_or_preset)
{
    start_plx("failsafe = { timeout_ms = 1000; action = \"hold\"; };");
    rig_tell("a", "start");
    beat(1, 4, false);
    ck_assert_uint_eq(rig_register(1, 9902) & 0x4002, 0x4002);
    ck_assert_uint_eq(rig_drive("a")->writes, 0);
    rig_stop();

    start_plx("failsafe = { timeout_ms = 1000; action = \"preset\"; values = [\"62 = 5\", \"199:1 "
              "= 1\"]; };");
    beat(1, 4, false);
    ck_assert_double_eq(rig_drive_value("a", "62"), 5);
    ck_assert_double_eq(rig_drive_value("a", "199"), 2);
}

TEST(every_write_is_audited_and_repeats_are_summarised)
{
    start_plx("");
    rig.log_lines = 0;
    for (int i = 0; i < 101; i++) {
        assert_done(1, "06 003E 0064");
        rig_run_ms(100);
    }
    assert_done(1, "06 003E 00C8");
    rig_modbus(1, "06 0083 0001");
    assert_contains(rig.log,
                    "a: test: INT_SPEED_REF_1 40 -> 1: done\n"
                    "a: repeated 100 times in 11 s: test: INT_SPEED_REF_1 40 -> 1: done\n"
                    "a: test: INT_SPEED_REF_1 1 -> 2: done\n"
                    "a: test: SPEED_FBK_MON 0 -> 0.01: failed: SPEED_FBK_MON is read-only\n");
    ck_assert_uint_eq(rig.log_lines, 4);
    beat(1, 250, true);
    assert_contains(rig.log, "a: repeated 120 times in 60 s: test: heartbeat: done\n");
}

TEST(faults_and_alarms_are_events_in_words)
{
    start_families("");
    rig_tell("flexpak", "trip 0x202");
    rig_run_ms(3000);
    rig_tell("flexpak", "reset");
    rig_tell("strobed", "silent on");
    rig_run_ms(1000);
    rig_tell("strobed", "silent off");
    rig_run_ms(8000);
    assert_contains(
        rig.log,
        "flexpak: fault: FAULT_WORD_1 is 0x0202 (field current loss, overspeed or overvoltage)\n");
    assert_contains(rig.log, "flexpak: the fault has cleared\n");
    assert_contains(rig.log, "strobed: alarm: STATUS_WORD is 0x0D00 (alarm, ");
}

TEST(the_event_list_keeps_the_newest)
{
    for (int i = 1; i <= EVENTS_KEPT + 10; i++)
        event_add(EVENT_RELOAD, LOG_INFO, NULL, 0, "%d", i);
    ck_assert_str_eq(event_after(0)->entry.message, "11");
    ck_assert_str_eq(event_after(500)->entry.message, "501");
    ck_assert_ptr_null(event_after(EVENTS_KEPT + 10));
}

TEST(unsafe_bindings_are_refused)
{
    static const char *const cases[][2] = {
        {"common = { start = \"307=1\"; };", "stop must be too"},
        {"common = { start = \"296=1\"; stop = \"296=0\"; };",
         "raises none of a parameter's start_bits"},
        {"common = { stop = \"307=1\"; };", "the binding of stop raises a start bit"},
        {"common = { stop = \"166=0\"; };", "is read-only"},
        {"common = { stop = \"307=0, 305=0\"; };", "only bits of one parameter"},
        {"common = { stop = \"62:1=0\"; };", "must be written whole"},
        {"failsafe = {};", "bind stop"},
        {"failsafe = { action = \"preset\"; };", "needs \"values\""},
        {"failsafe = { action = \"preset\"; values = \"307=1\"; };", "must not raise a start bit"},
        {"params = ({ id = 62; start_bits = [0]; });", "must be a flag or a 16-bit whole number"},
    };
    char text[512];

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        snprintf(text, sizeof text, PLX_BUS("", PLX_DROP("a", "16", 1, WRITABLE "%s")),
                 cases[i][0]);

        const char *problem = rig_load(text);
        assert_contains(problem, cases[i][1]);
    }
}
