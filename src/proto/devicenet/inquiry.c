#include "proto/devicenet/inquiry.h"

#include <stdio.h>

#include "base/clock.h"
#include "proto/devicenet/options.h"

#define UCMM_TIMEOUT_US  SECOND_US
#define CLASS_IDENTITY   1
#define CLASS_DEVICENET  3
#define CHOICE_EXPLICIT  1
#define OWNED_BY_ANOTHER 0x0C

static const struct reading {
    uint16_t class_id;
    uint8_t attribute;
    const char *label;
} readings[] = {
    [VISIT_READ_VENDOR] = {CLASS_IDENTITY, 1, "vendor "},
    [VISIT_READ_PRODUCT] = {CLASS_IDENTITY, 3, "product "},
    [VISIT_READ_SERIAL] = {CLASS_IDENTITY, 6, "serial "},
    [VISIT_READ_NAME] = {CLASS_IDENTITY, 7, ""},
    [VISIT_READ_SCOPE] = {FLEXPAK_CLASS, FLEXPAK_CONNECT_TYPE},
};

static struct route ucmm_route(const struct dn_inquiry *visit)
{
    return (struct route){dn_group3_id(DN_UCMM_REQUEST, visit->client.own_mac),
                          dn_group3_id(DN_UCMM_RESPONSE, visit->mac), visit->mac};
}

static struct route group2_route(const struct dn_inquiry *visit, enum dn_group2 request)
{
    return (struct route){dn_group2_id(request, visit->mac),
                          dn_group2_id(DN_EXPLICIT_RESPONSE, visit->mac), visit->client.own_mac};
}

static void go_to(struct dn_inquiry *visit, enum visit_step step, int64_t now_us)
{
    const struct bus_config *bus = visit->client.outbox->bus->config;
    int64_t timeout_us = bus->timeout_ms * MS_US + 2 * dn_scan_us(bus, POLL_CONFIG);
    struct route route = ucmm_route(visit);
    struct dn_message request;

    if (step < VISIT_ALLOCATE) {
        request = (struct dn_message){{DN_ALLOCATE, DN_BODY_16_16, 3 << 4 | DN_OUR_CONNECTION}, 3};
        timeout_us = UCMM_TIMEOUT_US;
    } else if (step == VISIT_LEAVE && visit->uses_ucmm) {
        request = (struct dn_message){{DN_RELEASE}, 1};
        dn_append(&request, visit->ucmm_instance, 2);
    } else if (step == VISIT_ALLOCATE || step == VISIT_LEAVE) {
        route = group2_route(visit, DN_UNCONNECTED_REQUEST);
        request = dn_request(DN_BODY_8_8, step == VISIT_LEAVE ? DN_RELEASE : DN_ALLOCATE,
                             CLASS_DEVICENET, 1);
        dn_append(&request, CHOICE_EXPLICIT, 1);
        if (step == VISIT_ALLOCATE)
            dn_append(&request, visit->client.own_mac, 1);
    } else {
        route = visit->route;
        request = dn_request(visit->format, DN_GET, readings[step].class_id, 1);
        dn_append(&request, readings[step].attribute, 1);
    }
    visit->step = step;
    explicit_begin(&visit->client, route, &request, timeout_us, now_us);
}

static void finish(struct dn_inquiry *visit, enum finding finding, const char *detail,
                   int64_t now_us)
{
    visit->step = VISIT_NONE;
    inquiry_finish(visit->client.outbox->bus, finding, detail, now_us);
}

static void after_opening(struct dn_inquiry *visit, int64_t now_us)
{
    const struct dn_message *response = &visit->client.response;

    if (visit->client.state == EXPLICIT_UNANSWERED) {
        go_to(visit, visit->step + 1, now_us);
    } else if (visit->client.state == EXPLICIT_ANSWERED && response->length >= 4 &&
               (response->bytes[0] & 0xF) <= DN_BODY_16_8 &&
               (response->bytes[1] & 0xF) < DN_UCMM_RESPONSE) {
        visit->uses_ucmm = true;
        visit->format = response->bytes[0] & 0xF;
        visit->ucmm_instance = (uint16_t)dn_number_at(response, 2, 2);
        visit->route =
            (struct route){dn_group3_id(DN_OUR_CONNECTION, visit->client.own_mac),
                           dn_group3_id(response->bytes[1] & 0xFU, visit->mac), visit->mac};
        go_to(visit, VISIT_READ_VENDOR, now_us);
    } else {
        finish(visit, FINDING_STRANGER, "it refuses a connection", now_us);
    }
}

static void after_allocating(struct dn_inquiry *visit, int64_t now_us)
{
    const struct explicit_client *client = &visit->client;
    const uint32_t first_byte = dn_number_at(&client->response, 0, 1);

    if (client->state == EXPLICIT_ANSWERED) {
        visit->format = first_byte & 3;
        visit->route = group2_route(visit, DN_EXPLICIT_REQUEST);
        go_to(visit, VISIT_READ_VENDOR, now_us);
    } else if (client->state == EXPLICIT_REFUSED) {
        finish(visit, FINDING_STRANGER,
               first_byte == OWNED_BY_ANOTHER ? "another master owns it"
                                              : explicit_refusal(client).text,
               now_us);
    } else if (outbox_is_stuck(client->outbox, now_us)) {
        finish(visit, FINDING_UNCLEAR, "no node acknowledges our frames", now_us);
    } else {
        finish(visit, FINDING_NOBODY, "", now_us);
    }
}

static void note_identity(struct dn_inquiry *visit)
{
    const struct dn_message *value = &visit->client.response;
    const struct error before = visit->identity;
    char text[DN_MESSAGE_MAX];

    if (visit->step == VISIT_READ_NAME)
        snprintf(text, sizeof text, "%.*s", value->length ? (int)value->length - 1 : 0,
                 value->bytes + 1);
    else
        snprintf(text, sizeof text, "%u", dn_number_at(value, 0, 4));
    error_set(&visit->identity, "%s%s%s%s", before.text, *before.text ? ", " : "",
              readings[visit->step].label, text);
}

static void after_reading(struct dn_inquiry *visit, int64_t now_us)
{
    if (visit->client.state == EXPLICIT_UNANSWERED) {
        visit->finding = FINDING_UNCLEAR;
        error_set(&visit->identity, "it took a connection, then fell silent");
        go_to(visit, VISIT_LEAVE, now_us);
        return;
    }
    if (visit->client.state == EXPLICIT_ANSWERED && visit->step == VISIT_READ_SCOPE)
        visit->finding = FINDING_DRIVE;
    else if (visit->client.state == EXPLICIT_ANSWERED)
        note_identity(visit);
    go_to(visit, visit->step + 1, now_us);
}

void dn_inquiry_begin(struct dn_inquiry *visit, struct outbox *outbox, int64_t now_us)
{
    const struct bus *bus = outbox->bus;

    *visit = (struct dn_inquiry){
        .client = {.outbox = outbox, .own_mac = (uint8_t)dn_bus_options(bus->config)->mac_id},
        .mac = (uint8_t)bus->inquiry.address,
        .finding = FINDING_STRANGER,
    };
    if (visit->mac == visit->client.own_mac)
        finish(visit, FINDING_NOBODY, "", now_us);
    else
        go_to(visit, VISIT_OPEN_UCMM, now_us);
}

void dn_inquiry_receive(struct dn_inquiry *visit, const struct can_frame *frame, int64_t now_us)
{
    if (visit->step != VISIT_NONE)
        explicit_receive(&visit->client, frame, now_us);
}

int64_t dn_inquiry_advance(struct dn_inquiry *visit, int64_t now_us)
{
    while (visit->step != VISIT_NONE) {
        const int64_t due_us = explicit_advance(&visit->client, now_us);

        if (due_us != NEVER)
            return due_us;
        if (visit->step < VISIT_ALLOCATE)
            after_opening(visit, now_us);
        else if (visit->step == VISIT_ALLOCATE)
            after_allocating(visit, now_us);
        else if (visit->step < VISIT_LEAVE)
            after_reading(visit, now_us);
        else
            finish(visit, visit->finding, visit->identity.text, now_us);
    }
    return NEVER;
}
