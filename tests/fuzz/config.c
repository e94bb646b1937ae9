/* The files that the daemon reads. A form feed in the input ends one file and begins the next. */
#include <unistd.h>

#include "fuzz.h"
#include "proto/hsl/drive_file.h"
#include "proto/hsl/task_file.h"

#define DRIVE_FILE_SITE                                                                            \
    "buses = ({ name = \"link\"; protocol = \"hsl\"; device = \"a\"; framing = \"provisional\";"   \
    "drops = ({ name = \"coiler\"; profile = \"maxpak3\"; unit = 1; writable = true;"              \
    "drive_file = \"drive\"; automax_file = \"task\"; automax_slot = 4; ticks = 40;"               \
    "l2_scan_ms = 20; tx_ints = 4; tx_bools = 3; rx_ints = 3; rx_bools = 6;"                       \
    "inputs = ((\"FLD_I_REF%\", 4095), (\"SEQ_DRIVE_EN@\", true)); }); });"

char *__real_text_file_read(const char *path, struct error *error);

static bool is_within(const char *path, const char *directory)
{
    const size_t length = strlen(directory);

    return strncmp(path, directory, length) == 0 && path[length] == '/' &&
           !strstr(path + length, "..");
}

/* The linker puts this before text_file_read, so that no input can name the machine's files. */
char *__wrap_text_file_read(const char *path, struct error *error)
{
    if (is_within(path, rig.directory) || is_within(path, SOURCE_DIRECTORY "/conf/profiles"))
        return __real_text_file_read(path, error);
    error_set(error, "it is not one of the fuzzer's files");
    return NULL;
}

static void check_problems(void)
{
    for (size_t i = 0; i < rig.problems.kept_count; i++) {
        const char *problem = problems_describe(&rig.problems, i);

        ck_assert_msg(!strpbrk(problem, "\n\r\033"), "not printable: %s", problem);
    }
}

/* The second file is there to be included as "part.conf", or to be the profile "part". */
FUZZ_TARGET(config)
{
    const struct input first = input_take_until(&input, '\f');
    const bool is_new = !*rig.directory;

    rig_write_file("part.conf", input.bytes, input.length);
    if (is_new) {
        char profiles[sizeof rig.directory + sizeof "/profiles"];

        snprintf(profiles, sizeof profiles, "%s/profiles", rig.directory);
        ck_assert_int_eq(symlink(".", profiles), 0);
    }
    rig_load_file(rig_write_file("test.conf", first.bytes, first.length));
    check_problems();
}

/* A MaxPak's own file, and then the AutoMax's configuration task, as parts of a whole site. */
FUZZ_TARGET(drive_files)
{
    const struct input first = input_take_until(&input, '\f');

    rig_write_file("drive", first.bytes, first.length);
    rig_write_file("task", input.bytes, input.length);
    rig_load(DRIVE_FILE_SITE);
    check_problems();
}

/* Each parser of those alone, on the same input. With no profile to load, this is far quicker. */
FUZZ_TARGET(drive_file_syntax)
{
    static struct document site;
    static const config_setting_t *node;
    static struct hsl_map map;
    struct arena arena = {0};
    struct reader reader = {&arena, &rig.problems};
    struct hsl_iodef *iodefs;

    if (!node)
        node = document_open(&site, rig_write_file("site.conf", "", 0), &rig.problems);

    const char *path = rig_write_file("drive", input.bytes, input.length);
    memset(&map, 0, sizeof map);
    hsl_map_init(&map);
    ck_assert(hsl_read_drive_file(&reader, node, path, &map) == (rig.problems.total == 0));
    check_problems();
    problems_release(&rig.problems);
    ck_assert(hsl_read_task_file(&reader, node, path, 4, &iodefs) == (rig.problems.total == 0));
    check_problems();
    problems_release(&rig.problems);
    arena_release(&arena);
}
