/* DeviceNet frames in words, one at a time: fragments are shown as they are. */
#pragma once

#include "proto/traffic.h"

extern const struct traffic_decoder devicenet_traffic;
