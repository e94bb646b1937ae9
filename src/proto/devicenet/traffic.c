#include "proto/devicenet/traffic.h"

#include <string.h>

#include "proto/devicenet/codec.h"

#define FRAGMENTED 0x80 /* In the first byte of an explicit message. */

struct role {
    const char *name;
    bool is_explicit;
};

/* False for a frame that is not DeviceNet's. */
static bool unpack(const struct traffic_frame *frame, struct can_frame *can, uint8_t *mac)
{
    *can = (struct can_frame){0};
    if (frame->length != sizeof *can)
        return false;
    memcpy(can, frame->bytes, sizeof *can);
    return dn_frame_mac(can, mac);
}

static bool is_group3(canid_t id)
{
    return id >= dn_group3_id(0, 0);
}

/* In group 3 the identifier has the sender's MAC, so ours has the drive's in its first byte. */
static bool find_address(const struct bus_config *bus, const struct traffic_frame *frame,
                         uint32_t *address)
{
    struct can_frame can;
    uint8_t mac;

    (void)bus;
    if (!unpack(frame, &can, &mac))
        *address = DN_MAC_MAX + 1;
    else if (frame->kind == TRAFFIC_SENT && is_group3(can.can_id))
        *address = can.data[0] & DN_MAC_MAX;
    else
        *address = mac;
    return true;
}

static struct role role_of(canid_t id, uint8_t mac)
{
    static const struct role group2[] = {
        [DN_STROBE_COMMAND] = {"strobe"},
        [DN_EXPLICIT_RESPONSE] = {"explicit response", true},
        [DN_EXPLICIT_REQUEST] = {"explicit request", true},
        [DN_POLL_COMMAND] = {"poll"},
        [DN_UNCONNECTED_REQUEST] = {"unconnected request", true},
        [DN_DUPLICATE_CHECK] = {"duplicate MAC check"},
    };

    if (id == dn_group1_id(DN_POLL_RESPONSE, mac))
        return (struct role){"poll response"};
    if (id == dn_group1_id(DN_STROBE_RESPONSE, mac))
        return (struct role){"strobe response"};
    if (id == dn_group3_id(DN_UCMM_REQUEST, mac))
        return (struct role){"UCMM request", true};
    if (id == dn_group3_id(DN_UCMM_RESPONSE, mac))
        return (struct role){"UCMM response", true};
    if (is_group3(id))
        return (struct role){"explicit message", true};
    if (id >= dn_group2_id(0, 0) && group2[id % COUNT_OF(group2)].name)
        return group2[id % COUNT_OF(group2)];
    return (struct role){"other I/O"};
}

/* Returns how many bytes it has explained. */
static size_t say_service(const struct can_frame *can, struct traffic_text *text)
{
    static const char *const names[DN_RESPONSE] = {
        [DN_GET] = "get", [DN_SET] = "set", [DN_ALLOCATE] = "open", [DN_RELEASE] = "close"};
    const uint8_t service = can->data[1] % DN_RESPONSE;

    if (can->data[0] & FRAGMENTED)
        traffic_say(text, ", %s %u",
                    can->data[1] >> 6 == DN_ACKNOWLEDGE ? "acknowledges fragment" : "fragment",
                    can->data[1] & DN_COUNT_MASK);
    else if (service == DN_ERROR && can->len > 2)
        traffic_say(text, ", error, %s", dn_error_text(can->data[2]));
    else if (names[service])
        traffic_say(text, ", %s", names[service]);
    else
        traffic_say(text, ", service %02X", service);
    return 2;
}

static void describe(const struct bus_config *bus, const struct traffic_frame *frame,
                     struct traffic_text *text)
{
    struct can_frame can;
    uint8_t mac;

    (void)bus;
    if (!unpack(frame, &can, &mac)) {
        traffic_say(text, "%03X not DeviceNet", can.can_id);
        return;
    }

    const struct role role = role_of(can.can_id, mac);
    traffic_say(text, "%03X %s", can.can_id, role.name);

    const size_t first = role.is_explicit && can.len >= 2 ? say_service(&can, text) : 0;
    for (size_t i = first; i < can.len; i++)
        traffic_say(text, i == first ? ": %02X" : " %02X", can.data[i]);
}

const struct traffic_decoder devicenet_traffic = {NULL, find_address, describe};
