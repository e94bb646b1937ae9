/* The steps that find out what an allocated slave is, and set its packet rates. */
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "proto/devicenet/steps.h"

#define PACKET_RATE_MIN_MS 100

enum connection_instance {
    INSTANCE_POLL = 2,
    INSTANCE_STROBE = 3
};
enum connection_attribute {
    PRODUCED_SIZE = 7,
    CONSUMED_SIZE = 8,
    PACKET_RATE = 9
};

static const struct identity_attribute {
    uint8_t number;
    const char *name;
    size_t key_offset; /* In struct dn_keys, or SIZE_MAX. */
} identity_attributes[] = {
    {1, "vendor_id", offsetof(struct dn_keys, vendor_id)},
    {2, "device_type", offsetof(struct dn_keys, device_type)},
    {3, "product_code", offsetof(struct dn_keys, product_code)},
    {6, "serial_number", offsetof(struct dn_keys, serial_number)},
    {4, "revision", SIZE_MAX},
    {7, "name", SIZE_MAX},
};

void survey_identify(struct connection *connection, int64_t now_us)
{
    connection_access(connection, CLASS_IDENTITY, 1,
                      identity_attributes[connection->attribute].number, NULL, now_us);
}

static void describe_attribute(struct connection *connection,
                               const struct identity_attribute *attribute)
{
    const struct dn_message *value = &connection->client.response;
    const struct error before = connection->identity;
    char text[DN_MESSAGE_MAX];

    if (attribute->number == 7)
        snprintf(text, sizeof text, "%.*s", value->length ? (int)value->length - 1 : 0,
                 value->bytes + 1);
    else if (attribute->number == 4)
        snprintf(text, sizeof text, "%u.%u", dn_number_at(value, 0, 1), dn_number_at(value, 1, 1));
    else
        snprintf(text, sizeof text, "%u", dn_number_at(value, 0, 4));
    error_set(&connection->identity, "%s%s%s %s", before.text, *before.text ? ", " : "",
              attribute->name, text);
}

void survey_after_identify(struct connection *connection, int64_t now_us)
{
    const struct identity_attribute *attribute = &identity_attributes[connection->attribute];
    const bool answered = connection->client.state == EXPLICIT_ANSWERED;
    const uint32_t actual = dn_number_at(&connection->client.response, 0, 4);
    uint32_t key = NOT_GIVEN;
    struct error cause;

    if (attribute->key_offset != SIZE_MAX)
        memcpy(&key, (const char *)&options_of(connection)->keys + attribute->key_offset,
               sizeof key);
    if (key != NOT_GIVEN && (!answered || actual != key)) {
        error_set(&cause,
                  answered ? "the wrong device: its %s is %u, not %u" : "it does not give its %s",
                  attribute->name, actual, key);
        connection_reject(connection, &cause, now_us);
        return;
    }
    if (answered)
        describe_attribute(connection, attribute);
    go_to(connection, ++connection->attribute < COUNT_OF(identity_attributes) ? STEP_IDENTIFY
                                                                              : STEP_READ_SCOPE);
}

/* Rejects the slave unless it answered with a word. */
static bool take_word(struct connection *connection, const char *what, uint16_t *word,
                      int64_t now_us)
{
    struct error cause;

    if (connection_word(connection, word))
        return true;
    error_set(&cause, "cannot %s: %s", what, connection_failure(connection, now_us).text);
    connection_reject(connection, &cause, now_us);
    return false;
}

void survey_after_read_scope(struct connection *connection, int64_t now_us)
{
    uint16_t full;

    if (!take_word(connection, "read it as a FlexPak 3000", &full, now_us))
        return;
    connection->register_count = full ? FLEXPAK_REGISTERS : FLEXPAK_BASIC_REGISTERS;
    go_to(connection, connection->drop->config->writable ? STEP_READ_INPUT_SIZE : STEP_READY);
}

void survey_read_size(struct connection *connection, int64_t now_us)
{
    connection_access(connection, CLASS_CONNECTION, INSTANCE_POLL,
                      connection->step == STEP_READ_INPUT_SIZE ? PRODUCED_SIZE : CONSUMED_SIZE,
                      NULL, now_us);
}

static enum poll_format format_of(struct poll_sizes sizes)
{
    for (enum poll_format format = POLL_CONTROL; format <= POLL_CONFIG; format++) {
        if (sizes.input == poll_format_sizes(format).input &&
            sizes.output == poll_format_sizes(format).output)
            return format;
    }
    return POLL_ANY;
}

void survey_after_read_size(struct connection *connection, int64_t now_us)
{
    const enum poll_format wanted = options_of(connection)->poll_format;
    struct error cause;
    uint16_t size;

    if (!take_word(connection, "read its poll's size", &size, now_us))
        return;
    if (connection->step == STEP_READ_INPUT_SIZE) {
        connection->sizes.input = size;
        go_to(connection, STEP_READ_OUTPUT_SIZE);
        return;
    }
    connection->sizes.output = size;

    const enum poll_format format = format_of(connection->sizes);
    if (format != POLL_ANY && (wanted == POLL_ANY || wanted == format)) {
        go_to(connection,
              options_of(connection)->strobe ? STEP_SET_STROBE_RATE : STEP_SET_POLL_RATE);
        return;
    }
    error_set(&cause, "its poll has %u bytes in and %u out, which is not %s",
              connection->sizes.input, size,
              format == POLL_ANY ? "a FlexPak 3000's" : "the drop's poll_format; see P.913");
    connection_reject(connection, &cause, now_us);
}

void survey_set_rate(struct connection *connection, int64_t now_us)
{
    const struct bus_config *bus = connection->drop->config->bus;
    const int64_t scan_ms =
        later(dn_bus_options(bus)->scan_ms, dn_scan_us(bus, format_of(connection->sizes)) / MS_US);
    const uint32_t given_ms = options_of(connection)->packet_rate_ms;
    const uint16_t rate_ms =
        (uint16_t)(given_ms ? given_ms : later(PACKET_RATE_MIN_MS, 2 * scan_ms));

    connection_access(connection, CLASS_CONNECTION,
                      connection->step == STEP_SET_POLL_RATE ? INSTANCE_POLL : INSTANCE_STROBE,
                      PACKET_RATE, &rate_ms, now_us);
}

void survey_after_set_rate(struct connection *connection, int64_t now_us)
{
    struct error cause;
    uint16_t granted_ms;

    if (!take_word(connection, "set its packet rate", &granted_ms, now_us))
        return;
    if (granted_ms == 0) {
        error_set(&cause, "it grants a packet rate of 0, and so would never notice a lost network");
        connection_reject(connection, &cause, now_us);
        return;
    }
    connection->packet_rate_us = granted_ms * MS_US;
    connection->polling = connection->step == STEP_SET_POLL_RATE;
    go_to(connection, connection->polling ? STEP_READY : STEP_SET_POLL_RATE);
}
