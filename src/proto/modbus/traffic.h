/* Modbus frames in words. */
#pragma once

#include "proto/traffic.h"

extern const struct traffic_decoder modbus_rtu_traffic;
extern const struct traffic_decoder modbus_ascii_traffic;
extern const struct traffic_decoder modbus_tcp_traffic;
