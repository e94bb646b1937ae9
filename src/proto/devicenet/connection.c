#include "proto/devicenet/connection.h"

#include <stdio.h>
#include <string.h>

#include "base/clock.h"

#define UCMM_TIMEOUT_US    SECOND_US
#define RETRY_US           SECOND_US
#define REFUSED_RETRY_US   (3 * SECOND_US)
#define PACKET_RATE_MIN_MS 100

enum object_class {
    CLASS_IDENTITY = 1,
    CLASS_DEVICENET = 3,
    CLASS_CONNECTION = 5
};
enum connection_instance {
    INSTANCE_POLL = 2,
    INSTANCE_STROBE = 3
};
enum connection_attribute {
    PRODUCED_SIZE = 7,
    CONSUMED_SIZE = 8,
    PACKET_RATE = 9
};
enum choice {
    CHOICE_EXPLICIT = 1,
    CHOICE_POLL = 2,
    CHOICE_STROBE = 4
};
enum allocation_error {
    ALREADY_OURS = 0x0B,
    OWNED_BY_ANOTHER = 0x0C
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

static uint8_t slave_mac(const struct connection *connection)
{
    return (uint8_t)connection->drop->config->address;
}

static const struct dn_drop_options *options_of(const struct connection *connection)
{
    return dn_drop_options(connection->drop->config);
}

static void go_to(struct connection *connection, enum connection_step step)
{
    connection->step = step;
    connection->step_sent = false;
}

void connection_init(struct connection *connection, struct drop *drop, struct outbox *outbox)
{
    *connection = (struct connection){
        .drop = drop,
        .client = {.outbox = outbox, .own_mac = (uint8_t)dn_bus_options(drop->config->bus)->mac_id},
        .resume_us = NEVER,
    };
}

void connection_restart(struct connection *connection, const char *cause, int64_t resume_us,
                        int64_t now_us)
{
    if (cause)
        drop_lost(connection->drop, cause, now_us);
    go_to(connection, STEP_PAUSED);
    connection->client.state = EXPLICIT_IDLE;
    connection->resume_us = resume_us;
    connection->polling = false;
    connection->mending = false;
}

static void begin_release(struct connection *connection, int64_t resume_us)
{
    connection->polling = false;
    connection->resume_us = resume_us;
    go_to(connection, STEP_RELEASE);
}

void connection_leave(struct connection *connection)
{
    if (connection->step > STEP_READY)
        connection->resume_us = NEVER;
    else if (connection->step >= STEP_ALLOCATE || connection->mending)
        begin_release(connection, NEVER);
    else
        connection_restart(connection, NULL, NEVER, 0);
}

/* The slave is there, but is not to be used: what we hold of it is given back. */
static void reject(struct connection *connection, const struct error *cause, int64_t now_us)
{
    drop_lost(connection->drop, cause->text, now_us);
    begin_release(connection, now_us + REFUSED_RETRY_US);
}

struct error connection_failure(const struct connection *connection, int64_t now_us)
{
    struct error error;

    if (connection->client.state == EXPLICIT_REFUSED)
        return explicit_refusal(&connection->client);
    if (connection->client.state == EXPLICIT_ANSWERED)
        error_set(&error, "a response of %zu bytes, which is the wrong size",
                  connection->client.response.length);
    else if (outbox_is_stuck(connection->client.outbox, now_us))
        error_set(&error,
                  "frames cannot be sent, as no node acknowledges them; check cable, termination, "
                  "bus power and bitrate");
    else
        error_set(&error, "no reply; check power, wiring, address and bitrate");
    return error;
}

bool connection_word(const struct connection *connection, uint16_t *word)
{
    *word = (uint16_t)dn_number_at(&connection->client.response, 0, 2);
    return connection->client.state == EXPLICIT_ANSWERED && connection->client.response.length == 2;
}

static void ask(struct connection *connection, struct route route, const struct dn_message *request,
                int64_t now_us)
{
    const struct bus_config *bus = connection->drop->config->bus;

    /* The request may have to wait out one scan, and its response another. */
    explicit_begin(&connection->client, route, request,
                   bus->timeout_ms * MS_US + 2 * dn_scan_us(bus, POLL_CONFIG), now_us);
}

/* `word` is NULL for a Get. */
static void access_attribute(struct connection *connection, uint16_t class_id, uint16_t instance,
                             uint8_t attribute, const uint16_t *word, int64_t now_us)
{
    struct dn_message request =
        dn_request(connection->format, word ? DN_SET : DN_GET, class_id, instance);

    dn_append(&request, attribute, 1);
    if (word)
        dn_append(&request, *word, 2);
    ask(connection, connection->route, &request, now_us);
}

void connection_get(struct connection *connection, uint8_t attribute, int64_t now_us)
{
    access_attribute(connection, FLEXPAK_CLASS, 1, attribute, NULL, now_us);
}

void connection_set(struct connection *connection, uint8_t attribute, uint16_t word, int64_t now_us)
{
    access_attribute(connection, FLEXPAK_CLASS, 1, attribute, &word, now_us);
}

static struct route ucmm_route(const struct connection *connection)
{
    return (struct route){dn_group3_id(DN_UCMM_REQUEST, connection->client.own_mac),
                          dn_group3_id(DN_UCMM_RESPONSE, slave_mac(connection)),
                          slave_mac(connection)};
}

static struct route group2_route(const struct connection *connection, enum dn_group2 request)
{
    return (struct route){dn_group2_id(request, slave_mac(connection)),
                          dn_group2_id(DN_EXPLICIT_RESPONSE, slave_mac(connection)),
                          connection->client.own_mac};
}

static uint8_t wanted_choice(const struct connection *connection)
{
    const bool has_io = connection->drop->config->writable && !connection->mending;

    return (uint8_t)((connection->uses_ucmm ? 0 : CHOICE_EXPLICIT) | (has_io ? CHOICE_POLL : 0) |
                     (has_io && options_of(connection)->strobe ? CHOICE_STROBE : 0));
}

/* Group 2 Only slaves take these two unconnected, and always in the 8/8 format. */
static void ask_devicenet_object(struct connection *connection, enum dn_service service,
                                 uint8_t choice, int64_t now_us)
{
    const bool connected = connection->uses_ucmm;
    struct dn_message request =
        dn_request(connected ? connection->format : DN_BODY_8_8, service, CLASS_DEVICENET, 1);

    dn_append(&request, choice, 1);
    if (service == DN_ALLOCATE)
        dn_append(&request, connection->client.own_mac, 1);
    ask(connection,
        connected ? connection->route : group2_route(connection, DN_UNCONNECTED_REQUEST), &request,
        now_us);
}

static void begin_identity(struct connection *connection)
{
    connection->attribute = 0;
    connection->identity.text[0] = '\0';
    connection->misses = 0;
    go_to(connection, connection->mending ? STEP_READY : STEP_IDENTIFY);
    connection->mending = false;
}

static void open_ucmm(struct connection *connection, int64_t now_us)
{
    const struct dn_message request = {{DN_ALLOCATE, DN_BODY_16_16, 3 << 4 | DN_OUR_CONNECTION}, 3};

    explicit_begin(&connection->client, ucmm_route(connection), &request, UCMM_TIMEOUT_US, now_us);
}

static void after_open_ucmm(struct connection *connection, int64_t now_us)
{
    const struct dn_message *response = &connection->client.response;

    if (connection->client.state == EXPLICIT_UNANSWERED) {
        connection->uses_ucmm &= connection->mending;
        go_to(connection, connection->step + 1);
    } else if (connection->client.state == EXPLICIT_ANSWERED && response->length >= 4 &&
               (response->bytes[0] & 0xF) <= DN_BODY_16_8 &&
               (response->bytes[1] & 0xF) < DN_UCMM_RESPONSE) {
        connection->uses_ucmm = true;
        connection->format = response->bytes[0] & 0xF;
        connection->ucmm_instance = (uint16_t)dn_number_at(response, 2, 2);
        connection->route = (struct route){
            dn_group3_id(DN_OUR_CONNECTION, connection->client.own_mac),
            dn_group3_id(response->bytes[1] & 0xFU, slave_mac(connection)), slave_mac(connection)};
        go_to(connection, STEP_ALLOCATE);
    } else if (connection->mending) {
        go_to(connection, STEP_ALLOCATE); /* It still has the old connection. */
    } else {
        struct error cause;

        error_set(&cause, "it refuses a connection: %s",
                  connection_failure(connection, now_us).text);
        connection_restart(connection, cause.text, now_us + RETRY_US, now_us);
    }
}

static void allocate(struct connection *connection, int64_t now_us)
{
    if (wanted_choice(connection) != 0)
        ask_devicenet_object(connection, DN_ALLOCATE, wanted_choice(connection), now_us);
    else
        begin_identity(connection);
}

static void after_allocate(struct connection *connection, int64_t now_us)
{
    const struct explicit_client *client = &connection->client;
    const uint32_t first_byte = dn_number_at(&client->response, 0, 1);
    const bool already_ours = client->state == EXPLICIT_REFUSED && first_byte == ALREADY_OURS;
    struct error cause;

    if (client->state == EXPLICIT_ANSWERED && !connection->uses_ucmm) {
        connection->lacks_ucmm = true;
        connection->format = first_byte & 3;
        connection->route = group2_route(connection, DN_EXPLICIT_REQUEST);
    }
    if (client->state == EXPLICIT_ANSWERED || (already_ours && connection->mending)) {
        begin_identity(connection);
    } else if (already_ours && !connection->released_stale) {
        connection->released_stale = true;
        connection->stale = CHOICE_STROBE;
        go_to(connection, STEP_RELEASE_STALE);
    } else {
        if (first_byte == OWNED_BY_ANOTHER)
            error_set(&cause, "another master owns it");
        else
            error_set(&cause, "it refuses to be allocated: %s",
                      connection_failure(connection, now_us).text);
        reject(connection, &cause, now_us);
        go_to(connection, STEP_CLOSE_UCMM); /* Nothing is ours to release. */
    }
}

/* One by one, I/O first: a slave refuses the whole of a release that names one it does not have. */
static void release_stale(struct connection *connection, int64_t now_us)
{
    ask_devicenet_object(connection, DN_RELEASE, connection->stale, now_us);
}

static void after_release_stale(struct connection *connection, int64_t now_us)
{
    (void)now_us;
    connection->stale >>= 1;
    go_to(connection, connection->stale ? STEP_RELEASE_STALE : STEP_ALLOCATE);
}

static void identify(struct connection *connection, int64_t now_us)
{
    access_attribute(connection, CLASS_IDENTITY, 1,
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

static void after_identify(struct connection *connection, int64_t now_us)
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
        reject(connection, &cause, now_us);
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
    reject(connection, &cause, now_us);
    return false;
}

/* The keep-alive asks the same, so that a change at the keypad is noticed. */
void connection_keep_alive(struct connection *connection, int64_t now_us)
{
    connection_get(connection, FLEXPAK_CONNECT_TYPE, now_us);
}

static void after_read_scope(struct connection *connection, int64_t now_us)
{
    uint16_t full;

    if (!take_word(connection, "read it as a FlexPak 3000", &full, now_us))
        return;
    connection->register_count = full ? FLEXPAK_REGISTERS : FLEXPAK_BASIC_REGISTERS;
    go_to(connection, connection->drop->config->writable ? STEP_READ_INPUT_SIZE : STEP_READY);
}

static void read_size(struct connection *connection, int64_t now_us)
{
    access_attribute(connection, CLASS_CONNECTION, INSTANCE_POLL,
                     connection->step == STEP_READ_INPUT_SIZE ? PRODUCED_SIZE : CONSUMED_SIZE, NULL,
                     now_us);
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

static void after_read_size(struct connection *connection, int64_t now_us)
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
    reject(connection, &cause, now_us);
}

static void set_rate(struct connection *connection, int64_t now_us)
{
    const struct bus_config *bus = connection->drop->config->bus;
    const int64_t scan_ms =
        later(dn_bus_options(bus)->scan_ms, dn_scan_us(bus, format_of(connection->sizes)) / MS_US);
    const uint32_t given_ms = options_of(connection)->packet_rate_ms;
    const uint16_t rate_ms =
        (uint16_t)(given_ms ? given_ms : later(PACKET_RATE_MIN_MS, 2 * scan_ms));

    access_attribute(connection, CLASS_CONNECTION,
                     connection->step == STEP_SET_POLL_RATE ? INSTANCE_POLL : INSTANCE_STROBE,
                     PACKET_RATE, &rate_ms, now_us);
}

static void after_set_rate(struct connection *connection, int64_t now_us)
{
    struct error cause;
    uint16_t granted_ms;

    if (!take_word(connection, "set its packet rate", &granted_ms, now_us))
        return;
    if (granted_ms == 0) {
        error_set(&cause, "it grants a packet rate of 0, and so would never notice a lost network");
        reject(connection, &cause, now_us);
        return;
    }
    connection->packet_rate_us = granted_ms * MS_US;
    connection->polling = connection->step == STEP_SET_POLL_RATE;
    go_to(connection, connection->step + 1);
}

static void release(struct connection *connection, int64_t now_us)
{
    connection->mending = false;
    if (wanted_choice(connection) != 0)
        ask_devicenet_object(connection, DN_RELEASE, wanted_choice(connection), now_us);
    else
        go_to(connection, STEP_CLOSE_UCMM);
}

static void close_ucmm(struct connection *connection, int64_t now_us)
{
    struct dn_message request = {{DN_RELEASE}, 1};

    dn_append(&request, connection->ucmm_instance, 2);
    if (connection->uses_ucmm)
        ask(connection, ucmm_route(connection), &request, now_us);
    else
        go_to(connection, STEP_PAUSED);
}

static void after_release(struct connection *connection, int64_t now_us)
{
    (void)now_us;
    go_to(connection, connection->step == STEP_RELEASE ? STEP_CLOSE_UCMM : STEP_PAUSED);
}

/* `begin` sends a request, or else moves to another step. */
static const struct {
    void (*begin)(struct connection *connection, int64_t now_us);
    void (*end)(struct connection *connection, int64_t now_us);
    bool needs_answer;
} steps[] = {
    [STEP_OPEN_UCMM] = {open_ucmm, after_open_ucmm, false},
    [STEP_OPEN_UCMM_AGAIN] = {open_ucmm, after_open_ucmm, false},
    [STEP_ALLOCATE] = {allocate, after_allocate, true},
    [STEP_RELEASE_STALE] = {release_stale, after_release_stale, true},
    [STEP_IDENTIFY] = {identify, after_identify, true},
    [STEP_READ_SCOPE] = {connection_keep_alive, after_read_scope, true},
    [STEP_READ_INPUT_SIZE] = {read_size, after_read_size, true},
    [STEP_READ_OUTPUT_SIZE] = {read_size, after_read_size, true},
    [STEP_SET_STROBE_RATE] = {set_rate, after_set_rate, true},
    [STEP_SET_POLL_RATE] = {set_rate, after_set_rate, true},
    [STEP_RELEASE] = {release, after_release, false},
    [STEP_CLOSE_UCMM] = {close_ucmm, after_release, false},
};

static void begin_connecting(struct connection *connection)
{
    connection->released_stale = false;
    connection->uses_ucmm &= !connection->lacks_ucmm;
    go_to(connection, connection->lacks_ucmm ? STEP_ALLOCATE : STEP_OPEN_UCMM);
}

static void end_step(struct connection *connection, int64_t now_us)
{
    connection->used_us = now_us;
    if (connection->client.state != EXPLICIT_UNANSWERED || !steps[connection->step].needs_answer) {
        steps[connection->step].end(connection, now_us);
    } else if (connection->polling) {
        begin_connecting(connection); /* The polls go on, so the motor is left running. */
    } else {
        connection->lacks_ucmm &= connection->step != STEP_ALLOCATE;
        connection_restart(connection, connection_failure(connection, now_us).text,
                           now_us + RETRY_US, now_us);
    }
}

int64_t connection_advance(struct connection *connection, int64_t now_us)
{
    while (connection->step != STEP_READY) {
        if (connection->step == STEP_PAUSED) {
            if (now_us < connection->resume_us)
                return connection->resume_us;
            begin_connecting(connection);
        } else if (!connection->step_sent) {
            connection->step_sent = true;
            steps[connection->step].begin(connection, now_us);
        } else {
            const int64_t due_us = explicit_advance(&connection->client, now_us);

            if (due_us != NEVER)
                return due_us;
            end_step(connection, now_us);
        }
    }
    return NEVER;
}

void connection_note_outcome(struct connection *connection, int64_t now_us)
{
    const struct dn_message *request = &connection->client.request;
    uint16_t full;

    if (connection->client.state != EXPLICIT_UNANSWERED) {
        connection->used_us = now_us;
        connection->misses = 0;
    }
    if (request->bytes[0] == DN_GET &&
        request->bytes[request->length - 1] == FLEXPAK_CONNECT_TYPE &&
        connection_word(connection, &full))
        connection->register_count = full ? FLEXPAK_REGISTERS : FLEXPAK_BASIC_REGISTERS;

    /*
     * After two misses both values of the transaction bit are owed a response, which could pass
     * for the next one's. Setting the connection up again gets past them.
     */
    if (connection->client.state == EXPLICIT_UNANSWERED && ++connection->misses >= 2) {
        connection->mending = connection->polling;
        begin_connecting(connection);
    }
}
