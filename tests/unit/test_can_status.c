/* A CAN controller's error counters in a drop's status, with libsocketcan's call stood in for. */
#include <libsocketcan.h>

#include "control/describe.h"
#include "devicenet_rig.h"

static bool has_controller;

int can_get_berr_counter(const char *name, struct can_berr_counter *bc)
{
    if (!has_controller || strcmp(name, "can0") != 0)
        return -1;
    *bc = (struct can_berr_counter){.txerr = 128, .rxerr = 7};
    return 0;
}

TEST(error_counters_are_shown_if_the_interface_has_them)
{
    start_with(DEVICENET("", ""), "set P.913 0");

    json_t *without = describe_status(rig_drop("a"), rig.now_us);
    has_controller = true;
    json_t *with = describe_status(rig_drop("a"), rig.now_us);

    const json_t *counters = json_object_get(with, "counters");
    ck_assert_int_eq(json_integer_value(json_object_get(counters, "can_tx_errors")), 128);
    ck_assert_int_eq(json_integer_value(json_object_get(counters, "can_rx_errors")), 7);
    counters = json_object_get(without, "counters");
    ck_assert(json_is_null(json_object_get(counters, "can_tx_errors")));
    json_decref(with);
    json_decref(without);
}
