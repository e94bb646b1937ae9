/* Modbus towards the drives, in its three framings. */
#pragma once

#include "proto/protocol.h"

extern const struct protocol modbus_rtu_protocol;
extern const struct protocol modbus_ascii_protocol;
extern const struct protocol modbus_tcp_protocol;
