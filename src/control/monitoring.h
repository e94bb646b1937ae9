/* The method of the bus monitor. */
#pragma once

#include "control/call.h"

void method_monitor(struct call *call, int64_t now_us);
