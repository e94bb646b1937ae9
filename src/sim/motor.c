#include "sim/motor.h"

#include <math.h>

#include "base/clock.h"

#define RAMP_PER_SECOND 40.0
#define RIPPLE          0.15
#define RIPPLE_PERIOD_S 3.7
#define IDLE_CURRENT    12.0
#define LOAD_PER_SPEED  0.5
#define RAMPING_CURRENT 45.0
#define CURRENT_LIMIT   100.0

static void advance(struct motor *motor, int64_t now_us)
{
    const double step = RAMP_PER_SECOND * (double)(now_us - motor->time_us) / SECOND_US;
    const double target = motor->energised ? motor->reference : 0;
    const double ripple = RIPPLE * sin(2 * M_PI * (double)now_us / SECOND_US / RIPPLE_PERIOD_S);

    motor->time_us = now_us;
    motor->demand = fmax(motor->demand - step, fmin(motor->demand + step, target));
    motor->speed = motor->demand + (fabs(motor->demand) > 1 ? ripple : 0);

    const double load =
        copysign(IDLE_CURRENT, motor->demand) + LOAD_PER_SPEED * motor->demand - 8 * ripple;
    const double wanted =
        load + (target == motor->demand ? 0 : copysign(RAMPING_CURRENT, target - motor->demand));
    motor->at_current_limit = motor->energised && fabs(wanted) > CURRENT_LIMIT;
    motor->current = motor->energised ? fmax(-CURRENT_LIMIT, fmin(CURRENT_LIMIT, wanted)) : 0;
}

void motor_command(struct motor *motor, bool energised, double reference, int64_t now_us)
{
    advance(motor, later(now_us, motor->time_us));
    motor->starts += energised && !motor->energised;
    motor->energised = energised;
    motor->reference = reference;
}
