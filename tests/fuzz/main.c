/* Runs the target that FUZZ_TARGET names. Without that variable, it lists them. */
#include <stdlib.h>

#include "fuzz.h"

#define TARGETS_MAX 32

static struct target {
    const char *name;
    fuzz_function *run;
} targets[TARGETS_MAX];
static size_t target_count;
static fuzz_function *chosen;

/* Check is not linked, since it works only under its own runner. Its assertions come here. */
void _mark_point(const char *file, int line)
{
    (void)file;
    (void)line;
}

void _ck_assert_failed(const char *file, int line, const char *expr, const char *msg, ...)
{
    va_list arguments;

    printf("%s:%d: %s\n", file, line, expr);
    va_start(arguments, msg);
    if (msg)
        vprintf(msg, arguments);
    va_end(arguments);
    putchar('\n');
    fflush(stdout);
    abort();
}

void fuzz_register(const char *name, fuzz_function *run)
{
    ck_assert(target_count < TARGETS_MAX);
    targets[target_count++] = (struct target){name, run};
}

void fuzz_start_rig(const char *config)
{
    if (!rig.config)
        rig_start(config);
    rig_rewind();
}

int LLVMFuzzerInitialize(const int *count, char ***arguments)
{
    const char *name = getenv("FUZZ_TARGET");

    (void)count;
    (void)arguments;
    for (size_t i = 0; i < target_count; i++) {
        if (!name)
            puts(targets[i].name);
        else if (strcmp(name, targets[i].name) == 0)
            chosen = targets[i].run;
    }
    if (!name)
        exit(EXIT_SUCCESS);
    if (!chosen) {
        fprintf(stderr, "There is no target \"%s\"; unset FUZZ_TARGET to list them.\n", name);
        exit(EXIT_FAILURE);
    }
    return atexit(rig_stop);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    chosen((struct input){bytes, length});
    return 0;
}
