#include "proto/ansi/plx.h"
#include "proto/devicenet/devicenet.h"
#include "proto/hsl/hsl.h"

const struct protocol *const known_protocols[] = {
    &plx_protocol,
    &devicenet_protocol,
    &hsl_protocol,
    NULL,
};
