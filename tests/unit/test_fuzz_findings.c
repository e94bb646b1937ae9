/* What the fuzzers have found. */
#include "suites.h"

/* Its steps are NULL, to which C forbids adding even zero. Only clang's UBSan sees that. */
TEST(an_unbound_command_is_sound_and_starts_nothing)
{
    const struct sequence unbound = {0};
    const struct param_table params = {0};
    struct error error;

    ck_assert(sequence_check(&unbound, &params, &error));
    ck_assert(!sequence_can_start(&unbound, &params));
}
