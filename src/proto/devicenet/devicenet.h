/* DeviceNet, as the FlexPak 3000's card speaks it. */
#pragma once

#include "proto/protocol.h"

extern const struct protocol devicenet_protocol;
