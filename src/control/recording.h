/* The methods of the trip recorder. */
#pragma once

#include "control/call.h"

void method_recorders(struct call *call, int64_t now_us);
void method_record(struct call *call, int64_t now_us);
void method_captures(struct call *call, int64_t now_us);
void method_capture(struct call *call, int64_t now_us);
