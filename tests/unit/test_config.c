#include <iconv.h>

#include "suites.h"

#define MINIMAL         PLX_BUS("", PLX_DROP("a", "16", 1, ""))
#define WITH_BUS(text)  PLX_BUS("\n" text, PLX_DROP("a", "16", 1, ""))
#define WITH_DROP(text) PLX_BUS("", PLX_DROP("a", "16", 1, "\n" text))
#define ADDRESSED(text)                                                                            \
    PLX_BUS("", "{ name = \"a\"; profile = \"plx\"; unit = 1;\naddress = " text "; }")
#define FIRST_DROP (&rig.config->buses[0].drops[0])

static const struct param *first_drops(const char *name)
{
    return must_have((void *)param_table_find(&FIRST_DROP->params, name, NULL));
}

TEST(the_shipped_files_are_valid)
{
    ck_assert_str_eq(rig_load_file(SOURCE_DIRECTORY "/conf/drivemaster.conf"), "");
    ck_assert_str_eq(rig_load_file(SOURCE_DIRECTORY "/conf/demo.conf"), "");
}

TEST(the_defaults_are_safe)
{
    ck_assert_str_eq(rig_load(MINIMAL), "");
    ck_assert_int_eq(strcmp(endpoint_format(&rig.config->modbus.listen[0]).text, "127.0.0.1:502"),
                     0);
    ck_assert_uint_eq(rig.config->modbus.allow_write.count, 0);
    ck_assert_uint_eq(rig.config->modbus.reply_timeout_ms, 900);
    ck_assert_uint_eq(rig.config->buses[0].timeout_ms, 150);
    ck_assert(!FIRST_DROP->writable);
}

TEST(each_mistake_is_named_with_its_line)
{
    static const char *const cases[][2] = {
        {WITH_BUS("buad = 9600;"), "unknown setting \"buad\"; did you mean \"baud\"?"},
        {WITH_BUS("retries = 4294967297;"), "\"retries\" must be from 0 to 10, not 4294967297"},
        {WITH_BUS("retries = 0x100000001;"), "not 4294967297"},
        {WITH_BUS("retries = 99999999999999999999;"), "is too large"},
        {WITH_BUS("retries = -1;"), "must be from 0 to 10, not -1"},
        {WITH_BUS("retries = \"1\";"), "must be a whole number"},
        {WITH_BUS("retries = 1; retries = 2;"), "given twice"},
        {WITH_BUS("format = \"8X1\";"), "is not a format"},
        {WITH_BUS("format = 8N1;"), "put it in double quotes"},
        {WITH_BUS("echo = yes;"), "a switch is true or false"},
        {WITH_BUS("echo = 1;"), "must be true or false"},
        {WITH_BUS("format = \xE2\x80\x9C"
                  "8N1\xE2\x80\x9D;"),
         "a curly quote"},
        {WITH_BUS("format = \x93"
                  "8N1\x94;"),
         "a curly quote"},
        {WITH_BUS("format = '8N1';"), "a single quote"},
        {WITH_BUS("format = \"8N1;\n"), "a quote is not closed"},
        {WITH_BUS("/* retries = 1;"), "comment is never closed"},
        {WITH_BUS("retries 1;"), "syntax error"},
        {WITH_DROP("writeable = true;"), "did you mean \"writable\"?"},
        {WITH_DROP("params = ({ id = 62; max = 80,5; });"), "decimal comma"},
        {WITH_DROP("params = ({ id = 62; min = \xE2\x88\x92"
                   "5; });"),
         "typographic dash"},
        {WITH_DROP("params = ({ id = 62; max = .; });"), "is not a number"},
        {WITH_DROP("params = ({ id = 62; max = 1e999; });"), "too large"},
        {WITH_DROP("params = ({ id = 62; min = 5; max = 1; });"), "min is above max"},
        {WITH_DROP("params = ({ id = 62; }, { id = \"BJ\"; });"), "listed twice"},
        {WITH_DROP("params = ({ id = 428; });"), "neither a known name"},
        {WITH_DROP("params = ({ id = \"int_sped_ref_1\"; });"),
         "did you mean \"INT_SPEED_REF_1\"?"},
        {WITH_DROP("params = ({ id = 36; name = \"ramp hold\"; });"), "is taken by parameter 33"},
        {WITH_DROP("params = ({ id = 62; unit = \"\\x1B[2J\"; });"), "control character"},
        {WITH_DROP("params = ({ id = 62; unit = \"\xB0"
                   "C\"; });"),
         "not saved as UTF-8"},
        {WITH_DROP("params = ({ id = 62; type = \"flg\"; });"), "did you mean \"flag\"?"},
        {WITH_DROP("params = [{ id = 62; }];"), "group in a [ ] list"},
        {WITH_DROP("poll = ({ params = [\"speed_fbk_mn\"]; });"),
         "did you mean \"SPEED_FBK_MON\"?"},
        {WITH_DROP("poll = ({ params = [\"131\", 134]; });"), "must be of one kind"},
        {WITH_DROP("poll = ({ params = [1.20]; });"), "must be text in double quotes"},
        {WITH_DROP("poll = ({ every_ms = 0; params = [131]; });"), "must be from 1 to"},
        {WITH_DROP("poll = ({ params = [131); });"), "this ) does not match the [ of line 2"},
        {WITH_DROP("common = { ready = \"699 &\"; };"), "in \"ready\": no parameter"},
        {WITH_DROP("common = { ready = \"699:32\"; };"), "PARAM:BIT (0 to 31)"},
        {WITH_DROP("map = ({ param = 62; address = 9899; type = \"int32\"; });"),
         "runs past address 9899"},
        {WITH_DROP("map = (62, { param = 63; address = 9200; });"), "next free one is 9201"},
        {ADDRESSED("\"80\""), "the group, 0 to 7"},
        {ADDRESSED("115"), "must be two characters"},
        {ADDRESSED("1A"), "put it in double quotes"},
        {PLX_BUS("", PLX_DROP("a", "16", 1, "") "\n" PLX_DROP("A", "17", 2, "")),
         "already a drop named a"},
        {PLX_BUS("", PLX_DROP("a", "16", 1, "") "\n" PLX_DROP("b", "17", 1, "")),
         "unit 1 is taken by drop a"},
        {PLX_BUS("", PLX_DROP("a", "1f", 1, "") "\n" PLX_DROP("b", "1F", 2, "")),
         "address 1F is taken"},
        {PLX_BUS("", "\n" PLX_DROP("a b", "16", 1, "")), "is not a name"},
        {PLX_BUS("", "\n" PLX_DROP("a", "16", 248, "")), "must be from 1 to 247"},
        {PLX_BUS("", "\n{ name = \"a\"; profile = \"plx\"; address = 1; }"), "\"unit\" is missing"},
        {PLX_BUS("", "\n{ name = \"a\"; profile = \"plz\"; address = 1; unit = 1; }"),
         "did you mean \"plx\"?"},
        {"\nbuses = ({ protocol = \"ansii\"; });", "did you mean \"ansi\"?"},
        {"\nbuses = ({ name = \"b\";\n", "this { is never closed"},
        {"\nbuses = (((((((((((((((((", "nested deeper than the limit of 16"},
        {"\nversion = 2;" MINIMAL, "this release reads up to 1"},
        {"\nmodbus = { listen = \"502\"; };" MINIMAL, "is not HOST:PORT"},
        {"\nmodbus = { listen = \"127.0.0.1:65536\"; };" MINIMAL, "from 1 to 65535"},
        {"\nmodbus = { allow = [\"10.0.0.0/33\"]; };" MINIMAL, "must be from 0 to 32"},
        {"\nmodbus = { allow_write = [\"scada\"]; };" MINIMAL, "is not an IPv4 or IPv6 address"},
        {"\nmodbus = 5;" MINIMAL, "must be a group"},
        {"\n@include \".\"\n" MINIMAL, "not a regular file"},
        {"\n@include \"test.conf\"\n" MINIMAL, "does a file include itself?"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *problem = rig_load(cases[i][0]);

        assert_contains(problem, cases[i][1]);
        ck_assert_msg(strncmp(problem, "test.conf:2: ", 13) == 0, "%s", problem);
    }
}

TEST(several_mistakes_are_reported_together)
{
    rig_load("modbus = { lsten = 1; };" PLX_BUS("", PLX_DROP("a", "99", 1, "")
                                                        PLX_DROP("b", "16", 0, "")));
    ck_assert_uint_eq(rig.problems.total, 3);
}

TEST(an_address_that_is_a_number_is_taken_as_its_digits)
{
    static const char *const cases[][2] = {
        {ADDRESSED("16"), "16"},   {ADDRESSED("5"), "05"},      {ADDRESSED("08"), "08"},
        {ADDRESSED("0x1F"), "1F"}, {ADDRESSED("\"7f\""), "7F"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ck_assert_str_eq(rig_load(cases[i][0]), "");
        ck_assert_str_eq(FIRST_DROP->address_text, cases[i][1]);
    }
}

static void assert_reads_like_the_clean_file(const char *bytes, size_t length)
{
    ck_assert_str_eq(rig_load_file(rig_write_file("test.conf", bytes, length)), "");
    ck_assert_uint_eq(FIRST_DROP->polls.items[0].numbers.count, 2);
    ck_assert_int_eq(decimal_compare(first_drops("62")->max.value, decimal_make(50, 0)), 0);
    ck_assert_str_eq(first_drops("62")->unit, "\xC2\xB0");
}

#define SAMPLE(newline, space)                                                                     \
    "# comment" newline PLX_BUS(                                                                   \
        newline, PLX_DROP("a", "16", 1,                                                            \
                          "poll" space "= ({ params = [131, 134,]; },);"                           \
                          "params = ({ id = 62; max = 50; unit = \"\xC2\xB0\"; });"))

TEST(files_read_alike_however_they_were_saved)
{
    static const char *const cases[] = {
        SAMPLE("\r\n", " "),
        SAMPLE("\r", "\t"),
        "\xEF\xBB\xBF" SAMPLE("\n", "\xC2\xA0"),
        SAMPLE("\n", " ") "# no newline after this",
        SAMPLE("\r\n", " ") "\r\n\x1A",
        "# Gr\xF6\xDF"
        "e, in Windows-1252\n" SAMPLE("\n", "\xA0"),
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_reads_like_the_clean_file(cases[i], strlen(cases[i]));
}

TEST(wide_encodings_read_like_the_clean_file)
{
    static const char *const encodings[] = {"UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32"};

    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        char text[] = SAMPLE("\r\n", " ");
        char wide[4 * sizeof text];
        char *in = text;
        char *out = wide;
        iconv_t converter = iconv_open(encodings[i], "UTF-8");

        iconv(converter, &in, &(size_t){strlen(text)}, &out, &(size_t){sizeof wide});
        iconv_close(converter);
        assert_reads_like_the_clean_file(wide, (size_t)(out - wide));
    }
}

TEST(what_is_not_a_text_file_is_refused)
{
    assert_contains(rig_load_file(rig_write_file("test.conf", "buses\0= ();", 11)), "NUL byte");
    assert_contains(rig_load_file("/"), "not a regular file");
    assert_contains(rig_load_file("/nonexistent"), "No such file");
    ck_assert_str_eq(rig_load(""), "test.conf: \"buses\" is missing");
}

TEST(an_included_file_keeps_its_own_name_and_lines)
{
    static const char part[] = "\n\nmax_clients = 0;";

    rig_write_file("part.conf", part, strlen(part));
    assert_contains(rig_load("modbus = {\n@include \"part.conf\"\n};\nstate = 1;" MINIMAL),
                    "test.conf:4: ");
    assert_contains(problems_describe(&rig.problems, 1), "/part.conf:3: \"max_clients\" must be");
}

TEST(paths_are_relative_to_the_file_and_a_profile_may_be_one)
{
    static const char profile[] =
        "name = \"own\"; protocols = [\"ansi\"]; params = ({ id = \"Ca\"; });";

    rig_write_file("own.conf", profile, strlen(profile));
    ck_assert_str_eq(
        rig_load(PLX_BUS("", "{ name = \"a\"; profile = \"own.conf\"; address = 1; unit = 1; }")),
        "");
    ck_assert_uint_eq(first_drops("Ca")->number, 131);
    ck_assert_ptr_eq(strstr(rig.config->buses[0].device, rig.directory),
                     rig.config->buses[0].device);
}

TEST(a_drop_changes_its_own_parameters_only)
{
    ck_assert_str_eq(
        rig_load(
            PLX_BUS("", PLX_DROP("a", "16", 1,
                                 "params = ({ id = \"int speed ref 1\"; max = 5; },"
                                 "{ id = 36; name = \"NEW\"; }, { id = 714; access = \"none\"; });")
                            PLX_DROP("b", "17", 2, ""))),
        "");
    ck_assert(first_drops("62")->max.given);
    ck_assert_uint_eq(first_drops("62")->decimals, 2);
    ck_assert_int_eq(first_drops("new")->access, ACCESS_READ_ONLY);
    ck_assert_ptr_null(param_table_find(&FIRST_DROP->params, "714", NULL));
    ck_assert(!param_table_find(&rig.config->buses[0].drops[1].params, "62", NULL)->max.given);
    assert_contains(rig_load(WITH_DROP("params = ({ id = 698; access = \"none\"; });")),
                    "the common block uses it");
}

TEST(names_match_in_any_case_but_mnemonics_do_not)
{
    rig_load(MINIMAL);
    ck_assert_uint_eq(first_drops("Arm Cur % Mon")->number, 134);
    ck_assert_uint_eq(first_drops("Ca")->number, 131);
    ck_assert_uint_eq(first_drops("CA")->number, 105);
    ck_assert_ptr_null(param_table_find(&FIRST_DROP->params, "ca", NULL));
}
