/* The "scan" method. A client asks for the addresses, then for each in turn, so it can stop. */
#pragma once

#include "control/call.h"

void method_scan(struct call *call, int64_t now_us);
