/* Just enough of a loaded motor for values to move. Every figure is in per cent, and our own. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct motor {
    bool energised;
    double reference;
    uint32_t starts; /* How often it has been energised. */

    double demand; /* The reference, after the ramp. */
    double speed;
    double current;
    bool at_current_limit;
    int64_t time_us;
};

/* Moves on to `now_us` under the old command, then takes the new one. */
void motor_command(struct motor *motor, bool energised, double reference, int64_t now_us);
