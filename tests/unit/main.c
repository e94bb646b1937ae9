#include <stdlib.h>

#include "suites.h"

#define TIMEOUT_S 120

static Suite *suite;
static struct arena group_names;

static TCase *add_group(const char *file)
{
    const char *stem = strrchr(file, '/') + strlen("/test_");
    TCase *group = tcase_create(arena_printf(&group_names, "%.*s", (int)strcspn(stem, "."), stem));

    if (!suite)
        suite = suite_create("drivemaster");
    tcase_set_timeout(group, TIMEOUT_S);
    tcase_add_checked_fixture(group, NULL, rig_stop);
    suite_add_tcase(suite, group);
    return group;
}

void test_register(const char *file, const TTest *test)
{
    static const char *last_file = "";
    static TCase *group;

    if (strcmp(file, last_file) != 0)
        group = add_group(file);
    last_file = file;
    tcase_add_test(group, test);
}

int main(void)
{
    SRunner *runner = srunner_create(suite);

    srunner_run_all(runner, CK_ENV);

    const bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
