#include "proto/ansi/ct.h"
#include "proto/ansi/plx.h"
#include "proto/devicenet/devicenet.h"
#include "proto/hsl/hsl.h"
#include "proto/modbus/protocols.h"

const struct protocol *const known_protocols[] = {
    &plx_protocol,        &devicenet_protocol,    &hsl_protocol,        &ct_ansi_protocol,
    &modbus_rtu_protocol, &modbus_ascii_protocol, &modbus_tcp_protocol, NULL,
};
