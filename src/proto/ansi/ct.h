/* The Control Techniques dialect of ANSI X3.28. */
#pragma once

#include "proto/protocol.h"

extern const struct protocol ct_ansi_protocol;
