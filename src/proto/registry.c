#include "proto/ansi/plx.h"

const struct protocol *const known_protocols[] = {
    &plx_protocol,
    NULL,
};
