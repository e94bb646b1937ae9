/* The methods start, stop, reset and speed. */
#pragma once

#include "control/call.h"

void method_start(struct call *call, int64_t now_us);
void method_stop(struct call *call, int64_t now_us);
void method_reset(struct call *call, int64_t now_us);
void method_speed(struct call *call, int64_t now_us);
