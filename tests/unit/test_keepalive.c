/* The keepalive, against the Unidrive's watchdog, whose bit shares a word with the run bits. */
#include "unidrive_rig.h"

#define KEEPALIVE WRITABLE "keepalive = { param = \"6.42\"; bit = 14; };"
#define RUN       "0x0083"
#define STOP      "0x0081"

static void start_running(const char *protocol, const char *bus_settings)
{
    unidrive_start(protocol, 1, bus_settings, KEEPALIVE);
    rig_tell("d0", "set 6.43 1");
    ck_assert_int_eq(rig_set("d0", "6.42", RUN), RESULT_OK);
    ck_assert(rig_drive("d0")->motor.energised);
}

OVER_EVERY_PROTOCOL(the_drive_trips_only_once_the_daemon_has_gone)
{
    start_running(protocol, "");
    rig_run_ms(20000);
    ck_assert_double_eq(rig_drive_value("d0", "10.02"), 1);
    assert_between(rig_drive("d0")->writes, 80, 86);
    bus_leave(rig.lines[0].bus, rig.now_us);
    rig_run_ms(1100);
    ck_assert_double_eq(rig_drive_value("d0", "10.02"), 0);
    ck_assert_double_eq(rig_drive_value("d0", "10.20"), 30);
}

OVER_EVERY_PROTOCOL(a_stop_at_any_moment_is_never_undone)
{
    start_running(protocol, "");
    for (uint32_t round = 1; round <= 90; round++) {
        rig_run_ms(3 * (int64_t)round);
        ck_assert_int_eq(rig_set("d0", "6.42", STOP), RESULT_OK);
        rig_run_ms(400);
        ck_assert_uint_eq(rig_drive("d0")->motor.starts, round);
        ck_assert(!rig_drive("d0")->motor.energised);
        ck_assert_int_eq(rig_set("d0", "6.42", RUN), RESULT_OK);
    }
}

OVER_EVERY_PROTOCOL(a_toggle_that_was_lost_is_not_sent_again)
{
    start_running(protocol, "timeout_ms = 50;");
    rig_run_until(rig_drop("d0")->writing, 1000);
    rig_tell("d0", "silent on");
    rig_run_ms(40);
    rig_tell("d0", "stop");
    rig_tell("d0", "silent off");
    rig_run_ms(5000);
    ck_assert_uint_eq(rig_drop("d0")->counters[COUNTER_TIMEOUTS], 1);
    ck_assert_uint_eq(rig_drive("d0")->motor.starts, 1);
    ck_assert_double_eq(rig_drive_value("d0", "10.01"), 1);
}

OVER_EVERY_PROTOCOL(a_neighbour_that_falls_silent_trips_nobody)
{
    unidrive_start(protocol, 2, "", KEEPALIVE);
    rig_tell("d0", "set 6.43 1");
    for (int64_t round = 0; round < 40; round++) {
        rig_run_until(rig_drop("d1")->link == LINK_ONLINE, 10000);
        rig_run_ms(500 + 13 * round);
        rig_tell("d1", "silent on");
        rig_run_ms(2500);
        rig_tell("d1", "silent off");
    }
    ck_assert_uint_eq(rig_drop("d1")->counters[COUNTER_OUTAGES], 40);
    ck_assert_double_eq(rig_drive_value("d0", "10.01"), 1);
}

#define NEIGHBOURS 8

/* d0 has the keepalive. Each request is for one of the others. */
static void start_with_neighbours(struct request requests[NEIGHBOURS])
{
    struct arena arena = {0};
    const char *drops = "";

    for (size_t i = 0; i <= NEIGHBOURS; i++)
        drops = arena_printf(&arena,
                             "%s{ name = \"d%zu\"; profile = \"unidrive-sp\"; address = %zu; "
                             "unit = %zu; max_age_ms = 4000; poll = (); %s },",
                             drops, i, i + 1, i + 1, i ? WRITABLE : KEEPALIVE);
    rig_start(arena_printf(&arena,
                           "buses = ({ name = \"line\"; protocol = \"modbus-rtu\"; "
                           "device = \"tty\"; drops = (%s); });",
                           drops));
    arena_release(&arena);
    rig_run_ms(4000);
    rig_tell("d0", "set 6.43 1");
    for (size_t i = 0; i < NEIGHBOURS; i++)
        requests[i].drop = &rig.lines[0].bus->drops[1 + i];
}

static void assert_stop_was_taken(struct request *request, int64_t now_us)
{
    (void)now_us;
    ck_assert_int_eq(request->result, RESULT_OK);
}

static void command_stop(struct request *request)
{
    *request = (struct request){
        .kind = REQUEST_WRITE,
        .drop = request->drop,
        .order = {.has_command = true, .command = COMMAND_STOP},
        .who = "test",
        .may_write = true,
        .asked_us = rig.now_us,
        .deadline_us = rig.now_us + 5 * SECOND_US,
        .done = assert_stop_was_taken,
    };
    request_submit(request, rig.now_us);
}

TEST(stopping_many_drives_trips_no_other)
{
    struct request stops[NEIGHBOURS];

    start_with_neighbours(stops);
    for (int64_t round = 0; round < 20; round++) {
        for (size_t i = 0; i < NEIGHBOURS; i++)
            rig_tell(stops[i].drop->config->name, "start");
        rig_run_ms(4000 + 13 * round);
        for (size_t i = 0; i < NEIGHBOURS; i++)
            command_stop(&stops[i]);
        rig_run_until(TAILQ_EMPTY(&rig.lines[0].bus->writes), 2500);
    }
    ck_assert_double_eq(rig_drive_value("d0", "10.01"), 1);
}

TEST(stops_that_are_repeated_to_stopped_drives_hide_no_status)
{
    struct request stops[NEIGHBOURS];

    start_with_neighbours(stops);
    for (int ms = 0; ms < 30000; ms += 10) {
        for (size_t i = 0; i < NEIGHBOURS; i++) {
            if (ms == 0 || !stops[i].queue)
                rig_submit(&stops[i], stops[i].drop->config->name, "90.11", "0");
        }
        rig_run_ms(10);
        ck_assert_uint_eq(rig_register(1, 9902), 0x8001);
    }
}

TEST(a_stop_at_the_drive_is_not_undone_from_the_image)
{
    start_running(RTU, "");
    rig_run_until(rig_drop("d0")->writing, 1000);
    rig_run_ms(100);
    rig_get("d0", "6.42");
    rig_tell("d0", "stop");
    rig_run_ms(5000);
    ck_assert_uint_eq(rig_drive("d0")->motor.starts, 1);
}

TEST(an_overloaded_bus_starves_neither_the_toggles_nor_the_rest)
{
    unidrive_start(RTU, 2, "",
                   KEEPALIVE "poll = ({ every_ms = 1; params = [\"70.01\", \"71.01\"]; });");
    rig_tell("d0", "set 6.43 1");
    rig_run_ms(10000);
    ck_assert_double_eq(rig_drive_value("d0", "10.01"), 1);
    rig_stop();

    unidrive_start(RTU, 2, "", WRITABLE "keepalive = { param = \"18.31\"; every_ms = 20; };");
    rig_run_ms(5000);
    ck_assert_uint_eq(rig_register(2, 9902), 0x8001);
    ck_assert_str_eq(rig_modbus(1, "05 7270 FF00"), "05 72 70 FF 00");
}

TEST(a_refused_toggle_is_reported)
{
    unidrive_start(
        RTU, 1, "",
        WRITABLE
        "params = ({ id = \"10.03\"; access = \"rw\"; }); keepalive = { param = \"10.03\"; };");
    assert_contains(rig_drop("d0")->last_refusal.text, "the keepalive was refused");
}

TEST(an_unfit_keepalive_is_an_error)
{
    static const char *const cases[][2] = {
        {"keepalive = { param = \"6.42\"; bit = 14; };", "needs writable = true"},
        {WRITABLE "keepalive = { param = \"6.42\"; };", "must say which bit"},
        {WRITABLE "keepalive = { param = \"6.43\"; bit = 1; };", "only bit 0"},
        {WRITABLE "keepalive = { param = \"10.40\"; bit = 1; };", "read-only"},
        {WRITABLE "keepalive = { param = \"90.11\"; bit = 7; };", "does not read back"},
        {WRITABLE "keepalive = { param = \"81.19\"; };", "EEPROM"},
        {WRITABLE "keepalive = { param = \"1.21\"; bit = 0; };", "flag or word"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(rig_load(unidrive_line(RTU, 1, "", cases[i][0])), cases[i][1]);
}
