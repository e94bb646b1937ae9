/* The MaxPak III's High Speed Link. */
#pragma once

#include "proto/protocol.h"

extern const struct protocol hsl_protocol;
