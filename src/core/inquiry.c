#include "core/inquiry.h"

#include "base/clock.h"
#include "core/bus.h"

/* After each read, drops that are online have the bus for this many times as long. */
#define DROPS_SHARE 2

/* A finding is kept this long for its client, which may have gone. */
#define COLLECTION_US (200 * MS_US)

const char *finding_name(enum finding finding)
{
    static const char *const names[] = {"nobody", "drive", "stranger", "unclear"};

    return names[finding];
}

/* On CAN the drops' traffic goes on during the wait. */
static bool holds_the_line(const struct bus *bus)
{
    return bus->config->protocol->medium == MEDIUM_SERIAL;
}

static bool can_bear_silence(const struct drop_config *drop, struct error *error)
{
    const uint32_t timeout_ms = drop->bus->timeout_ms;

    if (drop->keepalive.every_ms > 0 && timeout_ms > drop->keepalive.every_ms)
        return error_set(error,
                         "each empty address would hold up the keepalive of %s; timeout_ms must be "
                         "at most %u",
                         drop->name, drop->keepalive.every_ms);
    if (timeout_ms > drop->max_age_ms / 2)
        return error_set(error,
                         "each empty address would let the values of %s go stale; timeout_ms must "
                         "be at most %u, half its max_age_ms",
                         drop->name, drop->max_age_ms / 2);
    return true;
}

bool inquiry_is_possible(const struct bus *bus, struct error *error)
{
    const struct protocol *protocol = bus->config->protocol;

    if (!protocol->parse_address)
        return error_set(
            error,
            "its link joins one drive and has no addresses, so there is nothing to scan; "
            "see \"drivectl status %s\"",
            bus->drops[0].config->name);
    if (protocol->scan_radix == 0)
        return error_set(error, "%s cannot be scanned", protocol->name);
    for (size_t i = 0; i < bus->drop_count && holds_the_line(bus); i++) {
        if (!can_bear_silence(bus->drops[i].config, error))
            return false;
    }
    return true;
}

bool inquiry_pursue(struct bus *bus, uint32_t address, int64_t now_us)
{
    struct inquiry *inquiry = &bus->inquiry;

    if (inquiry->state == INQUIRY_ANSWERED && now_us > inquiry->ended_us + COLLECTION_US)
        inquiry->state = INQUIRY_NONE;
    if (inquiry->state == INQUIRY_ANSWERED && inquiry->address == address) {
        inquiry->state = INQUIRY_NONE;
        return true;
    }
    if (inquiry->state == INQUIRY_NONE) {
        *inquiry = (struct inquiry){INQUIRY_WAITING, address, .gate_us = inquiry->gate_us};
        bus_wake(bus);
    }
    return false;
}

static bool has_drop_online(const struct bus *bus)
{
    for (size_t i = 0; i < bus->drop_count; i++) {
        if (bus->drops[i].link == LINK_ONLINE)
            return true;
    }
    return false;
}

void inquiry_finish(struct bus *bus, enum finding finding, const char *detail, int64_t now_us)
{
    struct inquiry *inquiry = &bus->inquiry;
    const struct error copy = inquiry->detail; /* `detail` may be this very text. */
    const bool is_in_debt = holds_the_line(bus) && has_drop_online(bus);

    inquiry->state = INQUIRY_ANSWERED;
    inquiry->finding = finding;
    error_set(&inquiry->detail, "%s", detail == inquiry->detail.text ? copy.text : detail);
    inquiry->ended_us = now_us;
    inquiry->gate_us = now_us + (is_in_debt ? DROPS_SHARE * (now_us - inquiry->sent_us) : 0);
    keepalive_note_miss(&bus->scheduler.keepalive);
}

void inquiry_ask_to_confirm(struct bus *bus, enum finding finding, const char *detail,
                            int64_t now_us)
{
    inquiry_finish(bus, finding, detail, now_us);
    bus->inquiry.state = INQUIRY_WAITING;
    bus->inquiry.confirming = true;
}
