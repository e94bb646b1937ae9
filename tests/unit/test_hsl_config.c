/* The settings of a High Speed Link, and the DOS files that it can name. */
#include "control/target.h"
#include "hsl_rig.h"
#include "proto/hsl/hsl.h"
#include "proto/hsl/options.h"

#define DROP(settings) HSL_BUS(PROVISIONAL, settings)

#define LEAST_MAP                                                                                  \
    "1 HSL_IN_INT_0 = A%\r\n2 HSL_IN_INT_1 = B%\r\n3 HSL_IN_BOOL_0 = C@\r\n"                       \
    "4 HSL_IN_BOOL_1 = D@\r\n5 HSL_OUT_INT_0 = A%\r\n6 HSL_OUT_INT_1 = F%\r\n"                     \
    "7 HSL_OUT_BOOL_0 = G@\r\n8 HSL_OUT_BOOL_1 = FLT_DRIVE_FAULT@\r\n"

static const struct drop_config *loaded_drop(void)
{
    return rig.config->buses[0].drops;
}

static int number_of(const char *name)
{
    const struct param *param = param_table_find(&loaded_drop()->params, name, NULL);

    return param ? param->number : -1;
}

static const char *load_with(const char *file_text, const char *config)
{
    rig_write_file("dos", file_text, strlen(file_text));
    return rig_load(config);
}

TEST(bad_settings_are_refused_with_the_reason)
{
    static const char *const cases[][2] = {
        {HSL_BUS("", ""), "must say framing = \"provisional\": the link's real frame is not"},
        {HSL_BUS("framing = \"real\";", ""), "only ever talked to our simulator"},
        {HSL_BUS(PROVISIONAL "baud = 38400;", ""), "41600 baud only"},
        {HSL_BUS(PROVISIONAL "format = \"8N1\";", ""), "8O1 only"},
        {HSL_BUS(PROVISIONAL "rs485 = true;", ""), "full duplex"},
        {DROP("ticks = 10;"), "11 to 198"},
        {DROP("ticks = 199;"), "11 to 198"},
        {DROP("l2_scan_ms = 12;"), "10, 15 or 20"},
        {DROP("rx_timeout_ms = 20;"), "must be longer"},
        {DROP("rx_ints = 156;"), "the drive's map has 155 HSL_OUT_INT"},
        {DROP("poll = ();"), "nothing is polled"},
        {DROP("params = ({ id = 356; });"), "nor a dual-port register"},
        {DROP("params = ({ id = 100; type = \"int32\"; });"), "has 16 bits"},
        {DROP("common = { ready = \"400:2\"; };"), "does not carry"},
        {DROP("drive_file = \"absent\";"), "No such file"},
        {DROP(WRITABLE), "must receive \"FLT_DRIVE_FAULT@\""},
        {DROP(WRITABLE "rx_bools = 24; tx_ints = 4; tx_bools = 4; inputs = ((1102, 0));"),
         "lack one: FLD_I_REF%, OUT_SI_0_ANA_1%, SEQ_DRIVE_EN@, SEQ_STOP_ILIM@"},
        {DROP(WRITABLE "rx_bools = 24; tx_ints = 256;"), " more"},
        {DROP("inputs = ((\"seq_run\", true));"), "SEQ_RUN@ always starts at zero"},
        {DROP("inputs = ((\"CML_REF%\", 1));"), "CML_REF% always starts at zero"},
        {DROP("inputs = ((\"FLD_I_RFE%\", 1));"), "did you mean \"FLD_I_REF%\"?"},
        {DROP("inputs = ((\"FLD_I_REF%\", 40000));"), "above the maximum"},
        {DROP("inputs = ((\"SEQ_DRIVE_EN@\", 2));"), "above the maximum"},
        {DROP("inputs = ((1101, 1), (\"FLD_I_REF\", 1));"), "listed twice"},
        {DROP("inputs = (\"FLD_I_REF%\", 1);"), "( \"NAME\", VALUE )"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *problem = rig_load(cases[i][0]);

        assert_contains(problem, cases[i][1]);
    }
}

TEST(the_default_map_has_the_numbers_that_section_4_5_repeats)
{
    static const struct {
        const char *name;
        uint16_t number;
        uint16_t mask;
    } variables[] = {
        {"CML_REF%", 1100, 0xFFFF},      {"L2_FEEDBACK%", 1105, 0xFFFF},
        {"ML_GAIN_1_IN%", 1119, 0xFFFF}, {"FLD_I_PI_WLD%", 1132, 0xFFFF},
        {"SEQ_JOG@", 1400, 1 << 1},      {"SEQ_RUN@", 1400, 1 << 2},
        {"FLT_RESET@", 1400, 1 << 5},    {"FLD_I_FB_SJ%", 108, 0xFFFF},
        {"SEQ_RUNNING@", 400, 1 << 13},  {"FLT_DRIVE_FAULT@", 401, 1 << 7},
    };

    ck_assert_str_eq(rig_load(DROP(EXAMPLE_1)), "");
    for (size_t i = 0; i < COUNT_OF(variables); i++) {
        const struct hsl_variable *variable =
            hsl_map_at(hsl_options_of(loaded_drop())->map, variables[i].number,
                       (uint32_t)__builtin_ctz(variables[i].mask));

        ck_assert_str_eq(variable->name, variables[i].name);
    }
    ck_assert_int_eq(number_of("fld_i_fb_sj%"), 108);
    ck_assert_int_eq(number_of("109"), -1);
    ck_assert_int_eq(number_of("1100"), -1);
}

static const char *warnings_of(const char *config)
{
    static char all[4096];
    struct link_report report;

    ck_assert_str_eq(rig_load(config), "");
    hsl_protocol.report_link(loaded_drop(), &report);
    all[0] = '\0';
    for (size_t i = 0; i < report.warning_count; i++)
        snprintf(all + strlen(all), sizeof all - strlen(all), "%s\n", report.warnings[i].text);
    return all;
}

TEST(a_critical_variable_in_the_multiplexed_part_is_warned_of)
{
    ck_assert_str_eq(warnings_of(DROP(EXAMPLE_1)), "");

    const char *warnings =
        warnings_of(DROP("ticks = 20; tx_ints = 20; tx_bools = 83; rx_ints = 5; l2_scan_ms = 10;"));
    assert_contains(warnings, "L2_FEEDBACK% is multiplexed, and comes round only every 230 ms");
    assert_contains(warnings, "ML_RUN_2@ is multiplexed");
    assert_contains(warnings, "ML_STOP_2@ is multiplexed");
    assert_contains(warnings, "CML_FB_SJ% is multiplexed");
    assert_contains(warnings, "the common block has no status");
    ck_assert_ptr_null(strstr(warnings, "SEQ_RUN@"));
}

TEST(a_drive_file_is_checked_with_the_numbers_of_appendix_g)
{
    static const char *const cases[][2] = {
        {LEAST_MAP "9 HSL_IN_INT_2 = X@", "dos:9: error 234"},
        {LEAST_MAP "9 HSL_OUT_BOOL_2 = X%", "dos:9: error 234"},
        {LEAST_MAP "9 HSL_IN_INT_001 = X%", "dos:9: error 235"},
        {LEAST_MAP "9 hsl_in_int_2 = a%", "dos:9: error 236"},
        {LEAST_MAP "9 HSL_IN_INT_0002 = X%", "dos:9: error 238"},
        {LEAST_MAP "9 HSL_IN_INT_2A = X%", "dos:9: error 238"},
        {LEAST_MAP "9 HSL_IN_INT_256 = X%", "dos:9: error 239"},
        {LEAST_MAP "9 HSL_IN_INT_2 = 1X%", "dos:9: error 087"},
        {LEAST_MAP "9 HSL_IN_INT_2 = ABCDEFGHIJKLMNOP%", "dos:9: error 087"},
        {LEAST_MAP "9 HSL_IN_INT_2=X%", "dos:9: an assignment is"},
        {LEAST_MAP " 9 HSL_IN_INT_2 = X%", "dos:9: a line number"},
        {LEAST_MAP "65536 HSL_IN_INT_2 = X%", "dos:9: a line number"},
        {LEAST_MAP "9 HSL_IN_WORD_2 = X%", "dos:9: HSL_IN_WORD_2 is not"},
        {LEAST_MAP "9 HSL_IN_INT_3 = X%", "dos: HSL_IN_INT_002 is missing"},
        {LEAST_MAP "9 A% = 1\n10 A% = 2", "dos:9: A% is given another value"},
        {"1 HSL_IN_INT_0 = A%", "dos: HSL_IN_INT_001 is missing; the drive needs at least 2"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *problem = load_with(cases[i][0], DROP("drive_file = \"dos\";"));

        assert_contains(problem, cases[i][1]);
    }
}

TEST(a_drive_file_gives_names_and_values_in_any_order_and_case)
{
    ck_assert_str_eq(
        load_with("5 b% = -3 ! gain\r\n6\u00A0d@ = on\r\n7 hsl_timeout_t% = 54\r\n" LEAST_MAP
                  "9\thsl_in_int_002\t=\tcom_null_in%\r\n\x1A 9 HSL_IN_INT_0 = X%",
                  DROP(WRITABLE "drive_file = \"dos\"; tx_ints = 3;"
                                "params = ({ id = \"A%\"; decimals = 1; });"
                                "inputs = ((\"a\", 1.5), (\"c\", false));")),
        "");

    const struct hsl_options *options = loaded_drop()->options;
    ck_assert_uint_eq(options->initial[0], 15);
    ck_assert_uint_eq(options->initial[1], 0xFFFD);
    ck_assert_uint_eq(options->initial[HSL_FIRST_BOOL_PLACE], 2);
    ck_assert_int_eq(number_of("A%"), 1100);
    ck_assert_int_eq(number_of("A%_100"), 100);
}

TEST(the_example_site_moves_the_bindings_and_the_run_bit_to_its_own_map)
{
    ck_assert_str_eq(rig_load_file(SOURCE_DIRECTORY "/conf/maxpak3/site.conf"), "");

    const struct bindings *bindings = &loaded_drop()->bindings;
    const struct hsl_options *options = loaded_drop()->options;
    ck_assert_uint_eq(bindings->status[STATUS_FAULTED].terms[0].number, 400);
    ck_assert_uint_eq(bindings->status[STATUS_RUNNING].terms[0].bit, 1);
    ck_assert_uint_eq(bindings->quantities[QUANTITY_SPEED].number, 101);
    ck_assert_uint_eq(bindings->quantities[QUANTITY_SETPOINT].number, 1100);
    ck_assert(!bindings->quantities[QUANTITY_REFERENCE].bound);
    ck_assert_uint_eq(options->run_bits[HSL_FIRST_BOOL_PLACE], 2);
    ck_assert_uint_eq(options->download_ints, 5);
    ck_assert_int_eq(number_of("coil_speed%"), 101);
    ck_assert_int_eq(number_of("PT_SPEED_FB%"), 101);
    ck_assert_int_eq(number_of("LINK_ERRS%"), 26);
    ck_assert_str_eq(hsl_map_at(options->map, 1400, 1)->task_name, "COIL_RUN@");
}

TEST(a_name_that_stands_for_two_writable_bits_is_not_guessed)
{
    struct target target;
    struct error error;

    rig_write_file("map", LEAST_MAP, strlen(LEAST_MAP));
    ck_assert_str_eq(
        load_with(
            "1 IODEF C@[SLOT=2, REGISTER=1400, BIT=1]\n2 IODEF D@[SLOT=2, REGISTER=400, BIT=0]",
            DROP(WRITABLE "drive_file = \"map\"; automax_file = \"dos\"; references = \"A% B%\";"
                          "run_inputs = \"C@ D@\";")),
        "");
    ck_assert(!target_find(&loaded_drop()->params, "c", true, &target, &error));
    ck_assert_str_eq(error.text, "\"c\" names both 1400:0 and 1400:1");
    ck_assert(target_find(&loaded_drop()->params, "d", true, &target, &error));
    ck_assert_uint_eq(target.param->number, 1400);
    ck_assert(target_find(&loaded_drop()->params, "d", false, &target, &error));
    ck_assert_uint_eq(target.param->number, 400);
}

TEST(a_bad_iodef_is_refused_with_its_line)
{
    static const char *const cases[][2] = {
        {"1 ! x &\n y\n2 iodef a%[slot=2, register=100", "dos:3: an IODEF is"},
        {"1 IODEF A%[SLOT=2]", "needs SLOT and REGISTER"},
        {"1 IODEF A%[SLOT=2, REGISTR=100]", "\"REGISTR=100\" is not"},
        {"1 IODEF A@[SLOT=2, REGISTER=400]", "needs a BIT"},
        {"1 IODEF A@[SLOT=2, REGISTER=400, BIT=16]", "needs a BIT"},
        {"1 IODEF A![SLOT=2, REGISTER=100]", "ends in % or @"},
        {"1 IODEF A%[SLOT=2, REGISTER=500]", "no register 500"},
        {"1 IODEF A%[SLOT=2, REGISTER=100] : IODEF A%[SLOT=2, REGISTER=101]", "defined already"},
        {"1 IODEF A%[SLOT=2, REGISTER=100]\n2 IODEF B%[SLOT=3, REGISTER=1]", "automax_slot"},
        {"1 ! IODEF A%[SLOT=2, REGISTER=100]", "has no IODEF"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *problem = load_with(cases[i][0], DROP("automax_file = \"dos\";"));

        assert_contains(problem, cases[i][1]);
    }
}
