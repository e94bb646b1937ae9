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
