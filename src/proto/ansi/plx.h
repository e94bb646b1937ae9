/* The Bardac PL/X dialect of ANSI X3.28. */
#pragma once

#include "proto/protocol.h"

extern const struct protocol plx_protocol;
