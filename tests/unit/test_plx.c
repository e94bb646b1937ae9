/* The PL/X master and profile, on a sound line. */
#include "sim/plx/drive.h"
#include "suites.h"

#define SENT rig.lines[0].sent

static void start_idle(const char *bus_settings)
{
    rig_start_many(2, bus_settings, WRITABLE IDLE);
    rig_run_ms(5000);
    rig_forget_traffic();
}

TEST(the_profile_has_every_named_pin_with_the_access_that_the_drive_enforces)
{
    size_t read_only = 0;
    size_t index;

    start_idle("");

    const struct param_table *params = &rig_drop("d0")->config->params;
    ck_assert_uint_eq(params->count, 544);
    for (uint32_t pin = 0; pin <= PLX_PIN_LAST; pin++) {
        ck_assert_msg(param_table_has(params, pin, &index) ==
                          plx_has_pin(plx_of(rig_drive("d0")), pin),
                      "PIN %u", pin);
        if (!param_table_has(params, pin, &index))
            continue;
        ck_assert((params->items[index]->access == ACCESS_READ_ONLY) == plx_is_read_only(pin));
        read_only += plx_is_read_only(pin);
    }
    ck_assert_uint_eq(read_only, 120);
}

TEST(mnemonics_follow_the_manual_around_the_identifier)
{
    static const char *const cases[][2] = {
        {"2", "AB"},   {"52", "Az"},  {"53", "BA"},  {"131", "Ca"}, {"194", "Dl"},
        {"402", "Hl"}, {"424", "IH"}, {"425", "IJ"}, {"426", "IK"}, {"427", "IL"},
        {"429", "IM"}, {"698", "NV"}, {"720", "Nr"},
    };

    start_idle("");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct param *param =
            param_table_find(&rig_drop("d0")->config->params, cases[i][1], NULL);

        ck_assert_str_eq(param->id, cases[i][0]);
    }
}

TEST(every_pin_reads_back_its_own_value)
{
    char order[32];

    start_idle("");

    const struct param_table *params = &rig_drop("d0")->config->params;
    for (size_t i = 0; i < params->count; i++) {
        const char *id = params->items[i]->id;

        snprintf(order, sizeof order, "set %s %s", id, id);
        rig_tell("d0", order);
        rig_run_ms(20000);
        rig_slot("d0", id)->state = SLOT_EMPTY;

        const char *read = rig_get("d0", id);
        snprintf(order, sizeof order, "get %s", id);
        if (params->items[i]->access == ACCESS_READ_WRITE)
            ck_assert_str_eq(read, rig_tell("d0", order));
        ck_assert_int_eq(rig_last_request.result, RESULT_OK);
    }
}

TEST(all_128_addresses_answer_for_themselves)
{
    char name[16];
    char order[32];

    rig_start_many(128, "", IDLE);
    rig_run_ms(10000);
    for (int i = 0; i < 128; i++) {
        snprintf(name, sizeof name, "d%d", i);
        snprintf(order, sizeof order, "set 300 %d", i);
        rig_tell(name, order);
        ck_assert_str_eq(rig_get(name, "300"), order + strlen("set 300 "));
    }
}

TEST(neighbours_are_scrolled_and_others_addressed)
{
    start_idle("");
    rig_get("d0", "22");
    rig_get("d0", "23");
    rig_get("d0", "24");
    rig_get("d0", "26");
    rig_get("d1", "27");
    ck_assert_str_eq(SENT, "<EOT>0000AV<ENQ><ACK><ACK><EOT>0000AZ<ENQ><EOT>0011Aa<ENQ>");
}

TEST(scrolling_does_not_run_into_the_identifier)
{
    start_idle("");
    rig_get("d0", "424");
    rig_get("d0", "425");
    rig_get("d0", "426");
    rig_get("d0", "427");
    rig_get("d0", "429");
    ck_assert_str_eq(SENT, "<EOT>0000IH<ENQ><EOT>0000IJ<ENQ><ACK><ACK><ACK>");
}

TEST(one_parameter_polled_alone_is_repeated)
{
    rig_start(
        PLX_BUS("", PLX_DROP("a", "16", 1,
                             "max_age_ms = 60000; poll = ({ every_ms = 100; params = 130; });")));
    rig_run_ms(1050);
    rig_forget_traffic();
    rig_tell("a", "start");
    rig_run_ms(400);
    ck_assert_str_eq(SENT, "<NAK><NAK><NAK><NAK>");
    ck_assert_int_gt(rig_slot("a", "130")->value.digits, 0);
}

TEST(fast_polling_can_be_turned_off)
{
    start_idle("fast_poll = false;");
    rig_get("d0", "22");
    rig_get("d0", "23");
    ck_assert_str_eq(SENT, "<EOT>0000AV<ENQ><EOT>0000AW<ENQ>");
}

TEST(a_drive_that_keeps_scrolling_elsewhere_is_addressed_in_full)
{
    rig_start(
        PLX_BUS("", PLX_DROP("a", "16", 1, "poll = ({ every_ms = 100; params = [22, 23]; });")));
    rig_tell("a", "lack 23");
    rig_tell("a", "set 24 7");
    rig_run_ms(10000);

    const uint32_t bad_frames = rig_drop("a")->counters[COUNTER_BAD_FRAMES];
    rig_run_ms(10000);
    ck_assert_uint_eq(rig_drop("a")->counters[COUNTER_BAD_FRAMES], bad_frames);
    ck_assert_uint_eq(rig_drop("a")->counters[COUNTER_OUTAGES], 0);
    ck_assert_str_eq(rig_get("a", "23"), "the drive has no parameter FORWARD_DWN_TIME");
}

TEST(a_write_is_sent_in_shortest_form_and_read_afresh)
{
    start_idle("");
    ck_assert_int_eq(rig_set("d1", "62", "-12.3450"), RESULT_OK);
    ck_assert_str_eq(SENT, "<EOT>0011<STX>BJ-12.345<ETX>9");
    ck_assert_str_eq(rig_get("d1", "62"), "-12.35");
}

TEST(status_words_travel_as_hex)
{
    start_idle("");
    ck_assert_int_eq(rig_set("d0", "199", "0xC0"), RESULT_OK);
    assert_contains(SENT, "<STX>Dq>00C0<ETX>");
    rig_tell("d0", "trip 0x8104");
    ck_assert_str_eq(rig_get("d0", "182"), "33028");
}

TEST(a_nak_is_reported_with_its_cause)
{
    rig_start(PLX_BUS(
        "", PLX_DROP("a", "16", 1,
                     WRITABLE "params = ({ id = 131; access = \"rw\"; },"
                              "{ id = 36; access = \"rw\"; }, { id = 199; type = \"real\"; });")));
    ck_assert_int_eq(rig_set("a", "62", "106"), RESULT_REFUSED);
    assert_contains(rig_last_request.cause.text, "out of range (error code 8)");
    ck_assert_int_eq(rig_set("a", "131", "1"), RESULT_REFUSED);
    assert_contains(rig_last_request.cause.text, "read-only (error code 6)");
    ck_assert_int_eq(rig_set("a", "36", "1"), RESULT_REFUSED);
    assert_contains(rig_last_request.cause.text, "does not know the parameter (error code 2)");
    ck_assert_int_eq(rig_set("a", "199", "1"), RESULT_REFUSED);
    assert_contains(rig_last_request.cause.text, "format is invalid (error code 7)");
    ck_assert_str_eq(rig_get("a", "62"), "40");
}

TEST(a_write_that_was_damaged_on_its_way_is_sent_again)
{
    struct request write;

    start_idle("");
    rig.lines[0].cut = true;
    rig_submit(&write, "d0", "62", "5");
    rig_run_ms(20);
    RIG_FEED("\x15");
    assert_contains(SENT, "<EOT>0000AA<ENQ>");
    rig.lines[0].cut = false;
    RIG_FEED("\2AA0003\3\0");
    ck_assert_int_eq(rig_await(&write), RESULT_OK);
    ck_assert_double_eq(rig_drive_value("d0", "62"), 5);
}

TEST(a_parameter_that_the_drive_lacks_fails_alone)
{
    start_idle("");
    rig_tell("d0", "lack 714");
    ck_assert_str_eq(rig_get("d0", "714"), "the drive has no parameter IN_SLACK_FLAG");
    ck_assert_str_eq(rig_get("d0", "62"), "40");
    ck_assert_int_eq(rig_drop("d0")->link, LINK_ONLINE);
}

TEST(the_line_is_released_at_shutdown)
{
    start_idle("");
    bus_leave(rig.lines[0].bus, rig.now_us);
    rig_run_until(rig.lines[0].due_us == NEVER, 100);
    ck_assert_str_eq(SENT, "<EOT>");
}
