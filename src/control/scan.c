#include "control/scan.h"

#include <strings.h>

#include "base/clock.h"
#include "base/text.h"

#define LOOK_AGAIN_US (5 * MS_US)
#define PATIENCE_US   (60 * SECOND_US)

static struct bus *find_bus(const struct plant *plant, const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};

    for (size_t i = 0; i < plant->bus_count; i++) {
        if (strcasecmp(plant->buses[i]->config->name, name) == 0)
            return plant->buses[i];
        suggestion_offer(&suggestion, plant->buses[i]->config->name);
    }
    error_set(error, "no bus \"%.64s\"%s", name, suggestion_phrase(&suggestion));
    return NULL;
}

/* Fails the call itself when it returns NULL. */
static struct bus *scannable_bus(struct call *call)
{
    struct error error;
    struct bus *bus = find_bus(call->plant, json_text_of(call->message, "bus"), &error);

    if (!bus)
        call_fail(call, CALL_BAD_REQUEST, "%s", error.text);
    else if (!inquiry_is_possible(bus, &error))
        call_fail(call, CALL_REFUSED, "%s: %s", bus->config->name, error.text);
    else if (*bus->port_failure.text)
        call_fail(call, CALL_NO_ANSWER, "%s: %s", bus->config->name, bus->port_failure.text);
    else
        return bus;
    return NULL;
}

/* Fails the call itself when it returns false. An absent key leaves `address` as it is. */
static bool read_address(struct call *call, const struct bus *bus, const char *key,
                         struct drop_address *address)
{
    struct error error;

    if (!json_object_get(call->message, key) ||
        bus->config->protocol->parse_address(json_text_of(call->message, key), address, &error))
        return true;
    call_fail(call, CALL_BAD_REQUEST, "%s", error.text);
    return false;
}

static void list_addresses(struct call *call, const struct bus *bus)
{
    const struct protocol *protocol = bus->config->protocol;
    struct drop_address first = {0};
    struct drop_address last = {UINT8_MAX};

    if (!read_address(call, bus, "first", &first) || !read_address(call, bus, "last", &last))
        return;
    if (first.number > last.number) {
        call_fail(call, CALL_BAD_REQUEST, "%s comes after %s", first.text, last.text);
        return;
    }

    json_t *rows = json_array();
    for (uint32_t number = first.number; number <= last.number; number++) {
        struct drop_address address;
        struct error error;
        char text[12];

        snprintf(text, sizeof text, protocol->scan_radix == 16 ? "%02X" : "%u", number);
        if (protocol->parse_address(text, &address, &error))
            json_array_append_new(rows, json_pack("{ss}", "address", address.text));
    }
    call_succeed(call, rows);
}

static void tell(struct call *call, const struct bus *bus, const char *address, const char *finding,
                 const char *detail, const struct drop *drop)
{
    const struct profile *profile = (drop ? drop : bus->drops)->config->profile;

    call_succeed(call,
                 json_pack("[{ss ss ss so ss? ss}]", "bus", bus->config->name, "address", address,
                           "finding", finding, "detail", json_printable(detail), "drop",
                           drop ? drop->config->name : NULL, "profile", profile->name));
}

static const struct drop *drop_at(const struct bus *bus, uint32_t address)
{
    for (size_t i = 0; i < bus->drop_count; i++) {
        if (bus->drops[i].config->address == address)
            return &bus->drops[i];
    }
    return NULL;
}

/* The bus is found afresh each time, since a reload may have replaced it. */
static void look(struct call *call, int64_t now_us)
{
    struct bus *bus = scannable_bus(call);
    struct drop_address address = {0};

    if (!bus || !read_address(call, bus, "address", &address))
        return;

    const struct drop *drop = drop_at(bus, address.number);
    if (!*address.text)
        list_addresses(call, bus);
    else if (drop && drop->link != LINK_CONNECTING)
        tell(call, bus, address.text, "configured", link_state_name(drop->link), drop);
    else if (!drop && inquiry_pursue(bus, address.number, now_us))
        tell(call, bus, address.text, finding_name(bus->inquiry.finding), bus->inquiry.detail.text,
             NULL);
    else if (now_us > call->began_us + PATIENCE_US)
        call_fail(call, CALL_BUSY, "%s has no time to spare for a scan", bus->config->name);
    else
        call_look_again(call, look, now_us + LOOK_AGAIN_US);
}

void method_scan(struct call *call, int64_t now_us)
{
    if (call->may_command)
        look(call, now_us);
    else
        call_fail(call, CALL_NOT_PERMITTED, "you may watch, but not scan");
}
