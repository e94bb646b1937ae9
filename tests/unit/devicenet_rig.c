#include "devicenet_rig.h"

#include <stdlib.h>

void start_slaves(size_t count, const char *bus_settings, const char *drop_settings)
{
    struct arena arena = {0};
    const char *drops = "";

    for (size_t mac = 1; mac <= count; mac++)
        drops = arena_printf(
            &arena,
            "%s{ name = \"d%zu\"; profile = \"flexpak3000\"; address = %zu; unit = %zu; " WRITABLE
            " %s },",
            drops, mac, mac, mac, drop_settings);
    rig_start(arena_printf(&arena,
                           "buses = ({ name = \"net\"; protocol = \"devicenet\"; device = "
                           "\"can0\"; %s drops = (%s); });",
                           bus_settings, drops));
    arena_release(&arena);
}

void await_online(const char *drop)
{
    const struct drop *awaited = rig_drop(drop);

    rig_run_until(awaited->link == LINK_ONLINE, 15000);
    rig_run_ms(300);
}

struct can_frame frame_from(const char *text)
{
    char *end;
    struct can_frame frame = {.can_id = (canid_t)strtoul(text, &end, 16)};

    for (end++; *end;)
        frame.data[frame.len++] = (uint8_t)strtoul(end, &end, 16);
    return frame;
}

void feed_frame(const char *text)
{
    const struct can_frame frame = frame_from(text);

    rig_feed((const char *)&frame, sizeof frame);
}

void start_with(const char *text, const char *keypad_order)
{
    rig_start(text);
    rig_tell("a", keypad_order);
    await_online("a");
}

void run_motor(void)
{
    ck_assert_int_eq(rig_set("a", "33", "2048"), RESULT_OK);
    ck_assert_int_eq(rig_set("a", "32", "3"), RESULT_OK);
    rig_run_ms(3000);
    ck_assert(MOTOR->energised);
}

void start_tunable(void)
{
    start_with(DEVICENET("", WRITABLE "params = (" INITIALS ");"), "set P.913 1");
}

void start_full(const char *bus_settings)
{
    struct arena arena = {0};
    const char *initials = "";

    for (uint32_t number = 58; number < 254; number++) {
        const bool lacks_read_back =
            number <= 60 || (number >= 97 && number <= 103) || (number >= 115 && number <= 124) ||
            (number >= 161 && number <= 167) || (number >= 183 && number <= 185) ||
            (number >= 224 && number <= 231) || (number >= 237 && number != 239);

        if (lacks_read_back)
            initials = arena_printf(&arena, "%s{ id = %u; initial = 1; },", initials, number);
    }
    rig_start(
        arena_printf(&arena, DEVICENET("%s", WRITABLE "params = (%s);"), bus_settings, initials));
    arena_release(&arena);
    rig_tell("a", "set P.910 1");
    rig_tell("a", "set P.913 1");
    await_online("a");
}
