/* Shares of the bus. These count virtual time, so they do not depend on the machine. */
#include "core/summary.h"
#include "suites.h"

#define SATURATING "max_age_ms = 60000; poll = ({ every_ms = 1; params = [22, 24, 26, 28]; });"

/* Counts how often a value is sampled, and its longest wait, while the rig runs. */
struct observation {
    const struct slot *slot;
    int samples;
    int64_t oldest_ms;
};

static struct observation observe(const char *drop, const char *param, int64_t duration_ms)
{
    struct observation seen = {rig_slot(drop, param), 0, 0};
    int64_t last_us = seen.slot->sampled_us;

    for (const int64_t end_us = rig.now_us + duration_ms * MS_US; rig.now_us < end_us;) {
        rig_step(end_us);
        seen.oldest_ms = later(seen.oldest_ms, (rig.now_us - last_us) / MS_US);
        seen.samples += seen.slot->sampled_us != last_us;
        last_us = seen.slot->sampled_us;
    }
    return seen;
}

static double good_replies_a_second(int64_t seconds)
{
    const struct bus *bus = rig.lines[0].bus;
    double replies = 0;

    for (size_t i = 0; i < bus->drop_count; i++)
        replies -= bus->drops[i].counters[COUNTER_REPLIES];
    rig_run_ms(seconds * 1000);
    for (size_t i = 0; i < bus->drop_count; i++)
        replies += bus->drops[i].counters[COUNTER_REPLIES];
    return replies / (double)seconds;
}

TEST(poll_groups_keep_their_periods)
{
    rig_start_many(2, "",
                   "poll = ({ every_ms = 100; params = [300]; }, { every_ms = 1000; params = [22, "
                   "24, 26, 28, 30, 32]; });");
    rig_run_ms(2000);

    const struct observation fast = observe("d1", "300", 20000);
    assert_between(fast.samples, 199, 201);
    assert_between(fast.oldest_ms, 100, 200);
    assert_between(observe("d1", "32", 20000).samples, 19, 21);
}

TEST(a_write_is_next_on_a_saturated_bus_and_a_waited_read_after_it)
{
    struct request read;
    struct request write;

    rig_start_many(4, "", WRITABLE SATURATING);
    rig_run_ms(3003);
    rig_forget_traffic();
    rig_submit(&read, "d2", "300", NULL);
    rig_submit(&write, "d3", "62", "5");
    rig_await(&read);
    ck_assert_ptr_eq(strstr(rig.lines[0].sent, "<EOT>0033<STX>BJ5<ETX>><EOT>0022Fn<ENQ>"),
                     rig.lines[0].sent);
}

static void resubmit(struct request *request, int64_t now_us)
{
    if (request->kind == REQUEST_READ) {
        request->items[0].index ^= 1;
        request->drop->slots[request->items[0].index] = (struct slot){.asked_us = LONG_AGO};
    }
    request->asked_us = now_us;
    request->deadline_us = now_us + SECOND_US;
    request_submit(request, now_us);
}

TEST(no_lane_starves_when_all_are_flooded)
{
    struct request write;
    struct request read;

    rig_start_many(2, "", WRITABLE "poll = ({ every_ms = 1; params = [22, 24]; });");
    rig_run_ms(2000);
    rig_submit(&write, "d0", "62", "5");
    rig_submit(&read, "d0", "300", NULL);
    write.done = read.done = resubmit;

    int demanded = 0;
    for (int i = 0; i < 20; i++) {
        rig_drop("d1")->asked_us = rig.now_us;
        slot_note_question(rig_slot("d1", "302"), rig.now_us);
        demanded += observe("d1", "302", 10000).samples;
    }
    ck_assert_int_gt(demanded, 0);
    ck_assert_int_gt(observe("d0", "300", 30000).samples, 100);
    ck_assert_int_gt(observe("d1", "698", 30000).samples, 3);
    ck_assert_int_gt(observe("d1", "24", 30000).samples, 3);
    ck_assert_uint_gt(rig_drive("d0")->writes, 10000);
}

TEST(a_short_read_does_not_wait_out_a_long_one)
{
    struct request block;
    struct request single;

    rig_start_many(2, "", IDLE);
    rig_run_ms(1000);
    rig_submit(&block, "d0", "2", NULL);
    for (block.count = 0; block.count < 100; block.count++)
        block.items[block.count].index = (uint16_t)block.count;
    rig_submit(&single, "d1", "300", NULL);
    rig_await(&single);
    ck_assert_uint_le(rig_drive("d0")->reads, 2 + 16 + 1);
    ck_assert_int_eq(rig_await(&block), RESULT_OK);
}

static void assert_all_stay_valid(int64_t duration_ms)
{
    const struct bus *bus = rig.lines[0].bus;

    for (int64_t ms = 0; ms < duration_ms; ms += 10) {
        rig_run_ms(10);
        for (size_t drop = 0; drop < bus->drop_count; drop++) {
            if (!drop_summary(&bus->drops[drop], rig.now_us).valid)
                ck_abort_msg("drop %zu is stale after %d ms", drop, (int)ms);
        }
    }
}

TEST(the_common_block_stays_valid_whatever_is_polled)
{
    rig_start_many(8, "",
                   "poll = ({ every_ms = 1; params = [3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, "
                   "27, 29, 31, 33]; });");
    rig_run_ms(3000);
    assert_all_stay_valid(30000);
}

TEST(the_common_block_stays_valid_whatever_clients_read_and_write)
{
    struct request read;
    struct request write;

    rig_start_many(8, "", WRITABLE);
    rig_run_ms(3000);
    rig_submit(&read, "d0", "300", NULL);
    read.done = resubmit;
    assert_all_stay_valid(20000);
    rig_submit(&write, "d0", "62", "5");
    write.done = resubmit;
    assert_all_stay_valid(20000);
    ck_assert_uint_gt(rig_drive("d0")->writes, 300);
    ck_assert_int_gt(observe("d0", "300", 10000).samples, 10);
}

TEST(the_common_block_stays_valid_on_a_slow_line_with_busy_clients)
{
    struct request read;
    struct request write;

    rig_start("buses = ({ name = \"line\"; protocol = \"ansi\"; device = \"tty\"; baud = 4800; "
              "drops = (" PLX_DROP("a", "16", 1, WRITABLE) PLX_DROP("b", "17", 2, "") "); });");
    rig_run_ms(3000);
    rig_submit(&read, "b", "300", NULL);
    rig_submit(&write, "a", "62", "5");
    read.done = write.done = resubmit;
    assert_all_stay_valid(60000);
}

TEST(what_clients_keep_asking_for_is_kept_fresh_until_they_stop)
{
    rig_start_many(1, "", "poll = ();");
    rig_get("d0", "300");
    ck_assert_int_eq(observe("d0", "300", 5000).samples, 0);
    rig_get("d0", "300");
    for (int i = 0; i < 10; i++) {
        rig_run_ms(5000);

        const int64_t asked_us = rig.now_us;
        ck_assert_str_eq(rig_get("d0", "300"), "0");
        ck_assert_int_eq(rig.now_us, asked_us);
    }
    rig_run_ms(16000);
    ck_assert_int_eq(observe("d0", "300", 60000).samples, 0);
}

static double rate_with_silent_drops(int silent)
{
    char name[16];

    rig_start_many(16, "", SATURATING);
    rig_run_ms(5000);
    for (int i = 0; i < silent; i++) {
        snprintf(name, sizeof name, "d%d", 2 * i);
        rig_tell(name, "silent on");
    }
    assert_between(observe("d1", "22", 30000).oldest_ms, 0, 2500);

    const double rate = good_replies_a_second(120);
    ck_assert_uint_eq(rig_drop("d1")->counters[COUNTER_OUTAGES], 0);
    rig_stop();
    return rate;
}

TEST(silent_drops_take_a_bounded_share_of_the_bus)
{
    const double full = rate_with_silent_drops(0);

    assert_between(rate_with_silent_drops(1) / full, 0.95, 1.01);
    assert_between(rate_with_silent_drops(8) / full, 0.90, 1.01);
}

TEST(a_dead_drop_with_a_long_timeout_is_probed_less_often)
{
    rig_start_many(16, "timeout_ms = 500;", SATURATING);
    rig_run_ms(5000);

    const double full = good_replies_a_second(30);
    rig_tell("d0", "silent on");
    rig_run_ms(30000);
    assert_between(good_replies_a_second(300) / full, 0.95, 0.97);
    rig_tell("d0", "silent off");
    rig_run_until(rig_drop("d0")->link == LINK_ONLINE, 14000);
}

TEST(the_load_cap_leaves_the_line_idle_but_delays_no_write)
{
    rig_start_many(2, "", SATURATING);
    rig_run_ms(3000);

    const double full = good_replies_a_second(30);
    rig_stop();
    rig_start_many(2, "max_load_percent = 25;", WRITABLE SATURATING);
    rig_run_ms(3000);
    assert_between(good_replies_a_second(30) / full, 0.24, 0.26);
    for (int i = 0; i < 10; i++) {
        rig_run_ms(37);

        const int64_t asked_us = rig.now_us;
        rig_set("d0", "62", "5");
        assert_between(rig.now_us - asked_us, 0, 20 * MS_US);
    }
}

/* For how long the last drop's status is invalid, after all the others fall silent. */
static int64_t invalid_ms_beside_silent(size_t silent, const char *bus_settings)
{
    int64_t invalid_ms = 0;

    rig_start_many(silent + 1, bus_settings, "");
    rig_run_ms(10000);

    const struct drop *sound = &rig.lines[0].bus->drops[silent];
    for (size_t i = 0; i < silent; i++)
        rig_tell(rig.config->buses[0].drops[i].name, "silent on");
    for (int i = 0; i < 3000; i++) {
        rig_run_ms(10);
        invalid_ms += drop_summary(sound, rig.now_us).valid ? 0 : 10;
    }
    rig_stop();
    return invalid_ms;
}

TEST(a_sound_drop_stays_valid_while_its_neighbours_fall_silent)
{
    ck_assert_int_eq(invalid_ms_beside_silent(10, ""), 0);
    ck_assert_int_eq(invalid_ms_beside_silent(1, "max_load_percent = 20;"), 0);
}

/* What the master asks a silent drop next. */
static const char *next_probe(void)
{
    rig_forget_traffic();
    rig_run_until(rig.lines[0].bytes_sent > 0, 10000);
    return rig.lines[0].sent;
}

TEST(an_offline_drop_is_not_always_probed_with_the_same_parameter)
{
    char first[sizeof rig.lines[0].sent];

    rig_start("buses = ({ name = \"line\"; protocol = \"modbus-rtu\"; device = \"tty\"; drops = "
              "({ name = \"d0\"; profile = \"unidrive-sp\"; address = 1; unit = 1; }); });");
    rig_tell("d0", "silent on");
    rig_run_until(rig_drop("d0")->link == LINK_OFFLINE, 2000);
    snprintf(first, sizeof first, "%s", next_probe());
    ck_assert_str_ne(next_probe(), first);
}
