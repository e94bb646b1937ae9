#include "rig.h"

#include <check.h>
#include <dirent.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "scada/reply.h"

#define START_US (1000 * SECOND_US)

struct rig rig = {.now_us = START_US, .seed = 1, .protocols = known_protocols, .client = "test"};
struct request rig_last_request;

static void append(char *text, size_t size, const char *more)
{
    const size_t length = strlen(text);

    snprintf(text + length, size - length, "%s", more);
}

static void keep_log(const struct log_entry *entry)
{
    rig.log_lines++;
    append(rig.log, sizeof rig.log, entry->message);
    append(rig.log, sizeof rig.log, "\n");
}

const char *rig_write_file(const char *name, const void *bytes, size_t length)
{
    static char path[128];

    if (!*rig.directory) {
        snprintf(rig.directory, sizeof rig.directory, "/tmp/drivemaster-test.XXXXXX");
        ck_assert_ptr_nonnull(mkdtemp(rig.directory));
    }
    snprintf(path, sizeof path, "%s/%s", rig.directory, name);

    FILE *file = must_have(fopen(path, "w"));
    ck_assert_uint_eq(fwrite(bytes, 1, length, file), length);
    fclose(file);
    return path;
}

const char *rig_load_file(const char *path)
{
    const struct config_environment environment = {rig.protocols,
                                                   SOURCE_DIRECTORY "/conf/profiles"};

    config_free(rig.config);
    problems_release(&rig.problems);
    rig.config = config_load(path, &environment, &rig.problems);
    ck_assert((rig.config == NULL) == (rig.problems.total > 0));
    if (rig.config)
        return "";

    const char *problem = problems_describe(&rig.problems, 0);
    return *rig.directory && strstr(problem, rig.directory) == problem
               ? problem + strlen(rig.directory) + 1
               : problem;
}

const char *rig_load(const char *text)
{
    return rig_load_file(rig_write_file("test.conf", text, strlen(text)));
}

static void record(struct rig_line *line, uint8_t byte)
{
    static const char *const names[] = {
        [2] = "<STX>", [3] = "<ETX>", [4] = "<EOT>", [5] = "<ENQ>", [6] = "<ACK>", [21] = "<NAK>",
    };
    char text[8];

    snprintf(text, sizeof text, byte >= ' ' && byte <= '~' ? "%c" : "<%02X>", byte);
    append(line->sent, sizeof line->sent,
           byte < COUNT_OF(names) && names[byte] ? names[byte] : text);
}

static void record_bytes(struct rig_line *line, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        record(line, bytes[i]);
}

static void record_frame(struct rig_line *line, const uint8_t *bytes, size_t length)
{
    struct can_frame frame;
    char text[32];

    memcpy(&frame, bytes, length);

    char *end = text + sprintf(text, "%03X:", frame.can_id);
    for (size_t i = 0; i < frame.len; i++)
        end += sprintf(end, " %02X", frame.data[i]);
    sprintf(end, "\n");
    append(line->sent, sizeof line->sent, text);
}

static bool send_to_drives(void *context, const uint8_t *bytes, size_t length)
{
    struct rig_line *line = context;

    if (line->full)
        return false;
    if (!line->sent[sizeof line->sent - 2])
        (line->bus->config->protocol->medium == MEDIUM_CAN ? record_frame
                                                           : record_bytes)(line, bytes, length);
    line->bytes_sent += length;
    if (line->sim && !line->cut)
        sim_receive(line->sim, bytes, length, rig.now_us);
    return true;
}

static void wake(void *context)
{
    ((struct rig_line *)context)->due_us = rig.now_us;
}

static void reopen(void *context)
{
    ((struct rig_line *)context)->reopening = true;
    wake(context);
}

static const struct bus_carrier carrier = {send_to_drives, wake, reopen};

static void send_to_master(void *context, const uint8_t *bytes, size_t length)
{
    struct rig_line *line = context;

    if (line->cut)
        return;
    line->bytes_received += length;
    bus_receive(line->bus, bytes, length, rig.now_us);
    wake(line);
}

static struct sim *simulate(struct rig_line *line, const struct bus_config *bus)
{
    struct sim_options options = {
        .baud = bus->protocol->medium == MEDIUM_CAN ? bus->can.bitrate : bus->serial.baud,
        .format = bus->serial.format,
        .seed = rig.seed,
        .send = send_to_master,
        .context = line,
    };
    struct error error;

    /* A family with several protocols has a variant for each, such as unidrive-sp-rtu. */
    const char *framing = strchr(bus->protocol->name, '-');
    char variant[64];
    snprintf(variant, sizeof variant, "%s%s", bus->drops[0].profile->name, framing ? framing : "");
    for (size_t i = 0; sim_families[i]; i++) {
        if (strcmp(sim_families[i]->name, bus->drops[0].profile->name) == 0 ||
            strcmp(sim_families[i]->name, variant) == 0)
            options.family = sim_families[i];
    }
    if (!options.family)
        return NULL;

    struct sim *sim = sim_create(&options);
    for (size_t i = 0; i < bus->drop_count; i++) {
        const char *address = *bus->drops[i].address_text ? bus->drops[i].address_text : "1";

        ck_assert_msg(sim_add_drives(sim, address, rig.now_us, &error), "%s", error.text);
    }
    return sim;
}

static void create_lines(void)
{
    for (size_t i = 0; i < rig.config->bus_count; i++) {
        struct rig_line *line = &rig.lines[i];

        line->bus = bus_create(&rig.config->buses[i], &carrier, line);
        line->sim = simulate(line, &rig.config->buses[i]);
        plant_add_bus(&rig.plant, line->bus);
        reopen(line);
    }
}

static void destroy_lines(void)
{
    for (size_t i = 0; i < rig.plant.bus_count; i++) {
        bus_destroy(rig.lines[i].bus);
        if (rig.lines[i].sim)
            sim_destroy(rig.lines[i].sim);
        rig.lines[i] = (struct rig_line){0};
    }
    rig.plant = (struct plant){0};
}

void rig_start(const char *text)
{
    ck_assert_str_eq(rig_load(text), "");
    log_set_sink(keep_log);
    create_lines();
}

void rig_rewind(void)
{
    destroy_lines();
    rig.now_us = START_US;
    *rig.log = '\0';
    create_lines();
}

void rig_restart_bus(size_t index, bool is_reload)
{
    struct rig_line *line = &rig.lines[index];
    struct bus *successor = bus_create(line->bus->config, &carrier, line);
    const size_t count = rig.plant.bus_count;

    if (is_reload)
        plant_pass_on(&rig.plant, successor);
    else
        bus_port_failed(line->bus, "killed", rig.now_us);
    bus_leave(line->bus, rig.now_us);
    for (const int64_t end_us = rig.now_us + 3 * SECOND_US;
         line->due_us != NEVER && rig.now_us < end_us;)
        rig_step(end_us);
    bus_destroy(line->bus);
    line->bus = successor;
    rig.plant = (struct plant){0};
    for (size_t i = 0; i < count; i++)
        plant_add_bus(&rig.plant, rig.lines[i].bus);
    reopen(line);
}

void rig_start_many(size_t count, const char *bus_settings, const char *drop_settings)
{
    struct arena arena = {0};
    const char *drops = "";

    for (size_t i = 0; i < count; i++)
        drops = arena_printf(
            &arena,
            "%s{ name = \"d%zu\"; profile = \"plx\"; address = \"%02zX\"; unit = %zu; %s },", drops,
            i, i, i + 1, drop_settings);
    rig_start(arena_printf(&arena, PLX_BUS("%s", "%s"), bus_settings, drops));
    arena_release(&arena);
}

static void remove_directory(void)
{
    DIR *listing = must_have(opendir(rig.directory));

    for (const struct dirent *entry; (entry = readdir(listing));)
        unlinkat(dirfd(listing), entry->d_name, 0);
    closedir(listing);
    rmdir(rig.directory);
}

void rig_stop(void)
{
    destroy_lines();
    config_free(rig.config);
    problems_release(&rig.problems);
    if (*rig.directory)
        remove_directory();
    rig = (struct rig){
        .now_us = rig.now_us, .seed = rig.seed, .protocols = rig.protocols, .client = "test"};
}

static void run_line(struct rig_line *line)
{
    if (line->sim)
        sim_run(line->sim, rig.now_us);
    if (line->reopening)
        bus_port_opened(line->bus, rig.now_us);
    line->reopening = false;
    if (line->due_us <= rig.now_us) {
        line->due_us = NEVER;

        const int64_t due_us = bus_run(line->bus, rig.now_us);
        if (due_us <= rig.now_us)
            ck_abort_msg("the bus asks to be run in the past, and would spin");
        line->due_us = earlier(line->due_us, due_us);
    }
}

void rig_step(int64_t limit_us)
{
    int64_t next_us = limit_us;

    for (size_t i = 0; i < rig.plant.bus_count; i++) {
        const struct rig_line *line = &rig.lines[i];

        next_us = earlier(next_us, line->sim ? sim_run(line->sim, rig.now_us) : NEVER);
        next_us = earlier(next_us, line->due_us);
    }
    rig.now_us = later(rig.now_us, next_us);
    for (size_t i = 0; i < rig.plant.bus_count; i++)
        run_line(&rig.lines[i]);
}

void rig_run_ms(int64_t duration_ms)
{
    const int64_t end_us = rig.now_us + duration_ms * MS_US;

    while (rig.now_us < end_us)
        rig_step(end_us);
}

struct drop *rig_drop(const char *name)
{
    struct error error;

    return must_have(plant_find_drop(&rig.plant, name, &error));
}

struct sim_drive *rig_drive(const char *name)
{
    const struct drop_config *drop = rig_drop(name)->config;
    const struct rig_line *line = &rig.lines[drop->bus - rig.config->buses];

    return line->sim->drives[drop - drop->bus->drops];
}

static const struct param *find_param(const struct drop *drop, const char *name)
{
    struct error error;
    const struct param *param = param_table_find(&drop->config->params, name, &error);

    if (!param)
        ck_abort_msg("%s", error.text);
    return param;
}

static uint16_t index_of(const struct drop *drop, const char *name)
{
    return (uint16_t)param_table_seek(&drop->config->params, find_param(drop, name)->number);
}

struct slot *rig_slot(const char *drop, const char *param)
{
    return &rig_drop(drop)->slots[index_of(rig_drop(drop), param)];
}

const char *rig_tell(const char *drop, const char *order)
{
    static struct error answer;
    struct sim_drive *drive = rig_drive(drop);
    char line[128];

    snprintf(line, sizeof line, "%s %s", drive->label, order);
    if (!sim_obey(drive->sim, line, rig.now_us, &answer))
        ck_abort_msg("%s: %s", line, answer.text);
    return answer.text;
}

double rig_drive_value(const char *drop, const char *id)
{
    char order[64];

    snprintf(order, sizeof order, "get %s", id);
    return strtod(rig_tell(drop, order), NULL);
}

void rig_feed(const char *bytes, size_t length)
{
    bus_receive(rig.lines[0].bus, (const uint8_t *)bytes, length, rig.now_us);
    wake(&rig.lines[0]);
    run_line(&rig.lines[0]);
}

void rig_forget_traffic(void)
{
    for (struct rig_line *line = rig.lines; line < rig.lines + rig.plant.bus_count; line++) {
        memset(line->sent, 0, sizeof line->sent);
        line->bytes_sent = line->bytes_received = 0;
    }
}

static void on_request_done(struct request *request, int64_t now_us)
{
    (void)now_us;
    if (request->result == RESULT_PENDING)
        ck_abort_msg("a request ended without a result");
}

void rig_submit(struct request *request, const char *drop, const char *param, const char *value)
{
    struct error error;

    *request = (struct request){
        .kind = value ? REQUEST_WRITE : REQUEST_READ,
        .drop = rig_drop(drop),
        .count = 1,
        .items = {{.index = index_of(rig_drop(drop), param)}},
        .asked_us = rig.now_us,
        .deadline_us = rig.now_us + 900 * MS_US,
        .order.is_fresh = true,
        .who = "rig",
        .may_write = true,
        .done = on_request_done,
    };
    if (value && !param_parse_value(find_param(request->drop, param), value,
                                    &request->items[0].value, &error))
        ck_abort_msg("%s", error.text);
    request_submit(request, rig.now_us);
}

enum result rig_await(struct request *request)
{
    while (request->queue && rig.now_us < request->deadline_us)
        rig_step(request->deadline_us);
    if (request->queue)
        ck_abort_msg("a request outlived its deadline");
    return request->result;
}

const char *rig_get(const char *drop, const char *param)
{
    static struct decimal_text value;

    rig_submit(&rig_last_request, drop, param, NULL);
    if (rig_await(&rig_last_request) != RESULT_OK)
        return rig_last_request.cause.text;
    value = decimal_format(rig_slot(drop, param)->value);
    return value.text;
}

enum result rig_set(const char *drop, const char *param, const char *value)
{
    rig_submit(&rig_last_request, drop, param, value);
    return rig_await(&rig_last_request);
}

static void on_transaction_done(struct transaction *transaction, int64_t now_us)
{
    (void)transaction;
    (void)now_us;
}

static size_t build_frame(uint8_t unit, const char *hex, uint8_t *frame)
{
    size_t length = MBAP_LENGTH;

    for (hex += strspn(hex, " "); *hex; hex += 2 + strspn(hex + 2, " "))
        frame[length++] = (uint8_t)strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16);
    frame[5] = (uint8_t)(length - 6);
    frame[6] = unit;
    return length;
}

static const char *encode_answer(struct transaction *transaction)
{
    static char hex[3 * MODBUS_TCP_MAX_ADU_LENGTH];
    uint8_t frame[MODBUS_TCP_MAX_ADU_LENGTH];
    modbus_t *modbus = modbus_new_tcp(NULL, 0);
    int ends[2];

    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    ck_assert(reply_send(modbus, ends[0], transaction));

    const size_t length = (size_t)recv(ends[1], frame, sizeof frame, 0);
    ck_assert_uint_eq(query_frame_length(frame, length), length);
    for (size_t i = MBAP_LENGTH; i < length; i++)
        snprintf(hex + 3 * (i - MBAP_LENGTH), 4, i + 1 < length ? "%02X " : "%02X", frame[i]);
    close(ends[0]);
    close(ends[1]);
    modbus_free(modbus);
    return hex;
}

const char *rig_modbus(uint8_t unit, const char *pdu_in_hex)
{
    uint8_t frame[MODBUS_TCP_MAX_ADU_LENGTH] = {0};
    const size_t length = build_frame(unit, pdu_in_hex, frame);
    struct transaction transaction = {
        .plant = &rig.plant,
        .config = &rig.config->modbus,
        .client = rig.client,
        .may_write = true,
        .done = on_transaction_done,
    };

    if (!transaction_begin(&transaction, frame, length, (struct arrival){rig.now_us, false},
                           rig.now_us))
        rig_await(&transaction.request);
    return encode_answer(&transaction);
}

uint16_t rig_register(uint8_t unit, uint16_t address)
{
    char request[16];

    snprintf(request, sizeof request, "03 %04X 0001", address);

    const char *answer = rig_modbus(unit, request);
    ck_assert_msg(strncmp(answer, "03 02 ", 6) == 0, "register %u: %s", address, answer);
    return (uint16_t)(strtoul(answer + 6, NULL, 16) << 8 | strtoul(answer + 9, NULL, 16));
}
