/* The methods of the control socket. */
#pragma once

#include "control/call.h"

/* Checks the message's method and keys, and runs it. */
void method_dispatch(struct call *call, int64_t now_us);
