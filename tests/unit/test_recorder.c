#include <math.h>
#include <stdlib.h>

#include "core/recorder.h"
#include "families.h"

#define RECORDED(settings)                                                                         \
    PLX_BUS("", PLX_DROP("a", "16", 1, WRITABLE "recorder = {" settings "};"))

#define SHORT "channels = 62; every_ms = 100; samples = 30; pre_trigger = 10;"

static struct capture *captures[2 * FAMILY_COUNT];
static size_t capture_count;

static void collect(void *context, struct capture *capture)
{
    (void)context;
    ck_assert_uint_lt(capture_count, COUNT_OF(captures));
    captures[capture_count++] = capture;
}

static void start(const char *text)
{
    recorder_set_sink(collect, NULL);
    rig_start(text);
    rig_tell("a", "set 62 5");
    rig_run_ms(5000);
}

static size_t count_gaps(const struct capture *capture)
{
    size_t gaps = 0;

    for (size_t i = 0; i < capture->sample_count * capture->channel_count; i++)
        gaps += isnan(capture->values[i]) != 0;
    return gaps;
}

TEST(every_family_records_its_trip)
{
    recorder_set_sink(collect, NULL);
    start_families("recorder = { samples = 15; };");
    rig_run_ms(5000);
    ck_assert_uint_eq(capture_count, 0);
    for (size_t i = 0; i < FAMILY_COUNT; i++) {
        rig_tell(families[i].drop, "trip");
        rig_run_until(capture_count == i + 1, 3000);
        ck_assert_str_eq(captures[i]->drop, families[i].drop);
        assert_contains(captures[i]->cause.text, "fault");
        ck_assert_uint_eq(captures[i]->sample_count, 15);
        ck_assert_uint_eq(captures[i]->pre_trigger, 10);
        ck_assert_msg(count_gaps(captures[i]) == 0, "%s has gaps", families[i].drop);
    }
}
END_TEST

TEST(an_edge_is_at_the_trigger_sample_and_a_lasting_condition_triggers_once)
{
    start(RECORDED(SHORT "trigger = \"rising\"; param = 62; level = 20;"));
    rig_tell("a", "set 62 30");
    rig_run_ms(20000);
    ck_assert_uint_eq(capture_count, 1);
    ck_assert_uint_eq(captures[0]->sample_count, 30);
    for (size_t i = 0; i < 30; i++)
        ck_assert_double_eq(captures[0]->values[i], i < 10 ? 5 : 30);

    rig_tell("a", "set 62 0");
    rig_run_ms(1000);
    rig_tell("a", "set 62 21");
    rig_run_until(capture_count == 2, 3000);
}
END_TEST

TEST(one_bit_of_a_word_triggers)
{
    start(PLX_BUS("", PLX_DROP("a", "16", 1,
                               "params = ({ id = 63; type = \"word\"; decimals = 0; });"
                               "recorder = { trigger = \"rising\"; param = 63; bit = 2; };")));
    rig_tell("a", "set 63 3");
    rig_run_ms(1000);
    ck_assert_int_eq(rig_drop("a")->recorder->state, RECORDER_ARMED);
    rig_tell("a", "set 63 4");
    rig_run_until(rig_drop("a")->recorder->state == RECORDER_TRIGGERED, 1000);
}
END_TEST

TEST(a_level_that_already_holds_triggers)
{
    start(RECORDED(SHORT "trigger = \"below\"; param = 62; level = 20;"));
    ck_assert_uint_eq(capture_count, 1);
    ck_assert_str_eq(captures[0]->cause.text, "INT_SPEED_REF_1 below 20");
}
END_TEST

TEST(an_edge_that_was_not_seen_does_not)
{
    start(RECORDED(SHORT "trigger = \"falling\"; param = 62; level = 20;"));
    ck_assert_uint_eq(capture_count, 0);
}
END_TEST

TEST(a_silent_drive_leaves_gaps_before_it_counts_as_offline)
{
    start(RECORDED(SHORT));
    recorder_trigger(rig_drop("a")->recorder, "test", rig.now_us);
    rig_tell("a", "silent on");
    rig_run_until(capture_count == 1, 3000);
    ck_assert_double_eq(captures[0]->values[9], 5);
    assert_between(count_gaps(captures[0]), 18, 20);
}
END_TEST

TEST(a_stall_of_the_machine_leaves_gaps)
{
    start(RECORDED(SHORT));

    struct recorder *recorder = rig_drop("a")->recorder;
    recorder_trigger(recorder, "test", rig.now_us);
    ck_assert_int_gt(recorder_review(recorder, rig.now_us + 86400 * SECOND_US), rig.now_us);
    ck_assert_uint_eq(capture_count, 1);
    ck_assert_uint_eq(count_gaps(captures[0]), 20);
}
END_TEST

TEST(a_reload_keeps_the_capture_that_is_under_way)
{
    start(RECORDED(SHORT));
    rig_tell("a", "trip");
    rig_run_ms(1000);
    rig_restart_bus(0, true);
    ck_assert_uint_eq(capture_count, 1);
    ck_assert(captures[0]->cut_short);
    assert_between(captures[0]->sample_count, 17, 20);
    rig_run_ms(10000);
    ck_assert_uint_eq(capture_count, 1);
}
END_TEST

TEST(bad_recorder_settings_are_explained)
{
    assert_contains(rig_load(RECORDED("samples = 10; pre_trigger = 10;")), "less than");
    assert_contains(rig_load(RECORDED("channels = [];")), "at least one");
    assert_contains(rig_load(RECORDED("trigger = \"above\";")), "needs a \"param\"");
    assert_contains(rig_load(RECORDED("trigger = \"above\"; param = 62;")), "needs a \"level\"");
    assert_contains(rig_load(RECORDED("trigger = \"above\"; param = 62; bit = 1;")), "no bits");
    assert_contains(rig_load(RECORDED("level = 3;")), "takes no");
}
END_TEST
