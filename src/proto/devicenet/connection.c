#include "proto/devicenet/connection.h"

#include "base/clock.h"
#include "proto/devicenet/steps.h"

#define UCMM_TIMEOUT_US  SECOND_US
#define RETRY_US         SECOND_US
#define REFUSED_RETRY_US (3 * SECOND_US)

enum choice {
    CHOICE_EXPLICIT = 1,
    CHOICE_POLL = 2,
    CHOICE_STROBE = 4
};
enum allocation_error {
    ALREADY_OURS = 0x0B,
    OWNED_BY_ANOTHER = 0x0C
};

static uint8_t slave_mac(const struct connection *connection)
{
    return (uint8_t)connection->drop->config->address;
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
    connection->mending = false;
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

void connection_reject(struct connection *connection, const struct error *cause, int64_t now_us)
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

/* The request may have to wait out one scan, and its response another. */
int64_t connection_timeout_us(const struct connection *connection)
{
    const struct bus_config *bus = connection->drop->config->bus;

    return bus->timeout_ms * MS_US + 2 * dn_scan_us(bus, POLL_CONFIG);
}

static void ask(struct connection *connection, struct route route, const struct dn_message *request,
                int64_t now_us)
{
    explicit_begin(&connection->client, route, request, connection_timeout_us(connection), now_us);
}

void connection_access(struct connection *connection, uint16_t class_id, uint16_t instance,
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
    connection_access(connection, FLEXPAK_CLASS, 1, attribute, NULL, now_us);
}

void connection_set(struct connection *connection, uint8_t attribute, uint16_t word, int64_t now_us)
{
    connection_access(connection, FLEXPAK_CLASS, 1, attribute, &word, now_us);
}

/* It asks for the connection type, so that a change at the keypad is noticed. */
void connection_keep_alive(struct connection *connection, int64_t now_us)
{
    connection_get(connection, FLEXPAK_CONNECT_TYPE, now_us);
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
        connection_reject(connection, &cause, now_us);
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

void connection_renew_strobe(struct connection *connection)
{
    go_to(connection, STEP_RELEASE_STROBE);
}

static void reallocate_strobe(struct connection *connection, int64_t now_us)
{
    ask_devicenet_object(connection,
                         connection->step == STEP_RELEASE_STROBE ? DN_RELEASE : DN_ALLOCATE,
                         CHOICE_STROBE, now_us);
}

static void go_on_regardless(struct connection *connection, int64_t now_us)
{
    (void)now_us;
    go_to(connection, connection->step + 1);
}

static void release(struct connection *connection, int64_t now_us)
{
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
    [STEP_IDENTIFY] = {survey_identify, survey_after_identify, true},
    [STEP_READ_SCOPE] = {connection_keep_alive, survey_after_read_scope, true},
    [STEP_READ_INPUT_SIZE] = {survey_read_size, survey_after_read_size, true},
    [STEP_READ_OUTPUT_SIZE] = {survey_read_size, survey_after_read_size, true},
    [STEP_SET_STROBE_RATE] = {survey_set_rate, survey_after_set_rate, true},
    [STEP_SET_POLL_RATE] = {survey_set_rate, survey_after_set_rate, true},
    [STEP_RELEASE_STROBE] = {reallocate_strobe, go_on_regardless, true},
    [STEP_ALLOCATE_STROBE] = {reallocate_strobe, go_on_regardless, true},
    [STEP_RESET_STROBE_RATE] = {survey_set_rate, go_on_regardless, true},
    [STEP_RELEASE] = {release, after_release, false},
    [STEP_CLOSE_UCMM] = {close_ucmm, after_release, false},
};

static void begin_connecting(struct connection *connection)
{
    connection->mending = connection->polling;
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
    if (connection->client.state == EXPLICIT_UNANSWERED && ++connection->misses >= 2)
        begin_connecting(connection);
}
