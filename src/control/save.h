/* The method that makes a drive keep its settings without power. */
#pragma once

#include "control/call.h"

void method_save(struct call *call, int64_t now_us);
