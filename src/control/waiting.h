/* The methods that wait for something other than a drive: events and reload. */
#pragma once

#include "control/call.h"

void method_events(struct call *call, int64_t now_us);
void method_reload(struct call *call, int64_t now_us);
