#include "proto/ansi/plx.h"
#include "proto/devicenet/devicenet.h"

const struct protocol *const known_protocols[] = {
    &plx_protocol,
    &devicenet_protocol,
    NULL,
};
