/* The MaxPak III's end of the High Speed Link. Of the master's code it uses the frame alone. */
#include "sim/maxpak/maxpak.h"

#include <string.h>

#include "base/clock.h"
#include "sim/maxpak/drive.h"

/* Our own. */
#define DIAGNOSTICS_US (1500 * MS_US)
#define FRAME_GAP_US   (10 * MS_US)

struct limits {
    unsigned from; /* Ticks, or milliseconds of L2_SCAN_PERIOD%. */
    unsigned ints;
    unsigned bool_words;
    unsigned total;
};

static const struct limits table_2_1[] = {
    {198, 111, 10, 152}, {187, 104, 8, 143}, {176, 95, 8, 134}, {165, 87, 7, 125},
    {154, 79, 7, 117},   {143, 71, 6, 108},  {132, 63, 6, 100}, {121, 54, 5, 90},
    {110, 45, 5, 81},    {99, 37, 4, 72},    {88, 29, 4, 64},   {77, 21, 3, 55},
    {66, 18, 3, 46},     {55, 18, 3, 38},    {44, 18, 3, 28},   {33, 9, 3, 17},
    {22, 6, 2, 10},      {11, 2, 1, 4},
};

static const struct limits table_2_2[] = {{20, 16, 3, 23}, {15, 7, 2, 13}, {10, 2, 2, 5}};
static const struct limits off_line = {0, MAXPAK_INTS, MAXPAK_BOOL_WORDS, HSL_WORDS_MAX};

/* The variables that one message carries. */
struct cargo {
    uint16_t *words[HSL_WORDS_MAX];
    uint16_t masks[HSL_WORDS_MAX];
    size_t count;
    size_t messages; /* In the whole cycle. */
};

static const struct limits *row_for(const struct limits *table, unsigned period)
{
    while (table->from > period)
        table++;
    return table;
}

static void load(struct cargo *cargo, uint16_t *word, unsigned bits)
{
    cargo->words[cargo->count] = word;
    cargo->masks[cargo->count++] = (uint16_t)(bits >= 16 ? UINT16_MAX : (1U << bits) - 1);
}

/* Deals the registers out as appendix K describes, and keeps those of one message. */
static void deal(struct cargo *cargo, struct maxpak_bank *bank, const struct limits *limits,
                 unsigned ints, unsigned bools, size_t wanted)
{
    unsigned next_int = 0;
    unsigned next_word = 0;

    *cargo = (struct cargo){0};
    for (; next_int < ints && next_int < limits->ints; next_int++)
        load(cargo, &bank->ints[next_int], 16);
    for (; 16 * next_word < bools && next_word < limits->bool_words; next_word++)
        load(cargo, &bank->bool_words[next_word], bools - 16 * next_word);

    const size_t room = limits->total - cargo->count < 31 ? limits->total - cargo->count : 31;
    do {
        const bool keep = cargo->messages++ == wanted;
        const bool of_ints = next_int < ints;

        for (size_t i = 0; i < room && of_ints && next_int < ints; i++, next_int++) {
            if (keep)
                load(cargo, &bank->ints[next_int], 16);
        }
        for (size_t i = 0; i < room && !of_ints && 16 * next_word < bools; i++, next_word++) {
            if (keep)
                load(cargo, &bank->bool_words[next_word], bools - 16 * next_word);
        }
    } while (next_int < ints || 16 * next_word < bools);
}

static size_t send_message(struct maxpak_drive *maxpak, struct hsl_message *message, int64_t now_us)
{
    uint8_t frame[HSL_FRAME_MAX];

    message->kind |= HSL_FROM_DRIVE;
    message->status = maxpak_status(maxpak);
    maxpak->transmitted++;

    const size_t length = hsl_encode(message, frame);
    if (!maxpak->drive.faults.silent)
        sim_reply(&maxpak->drive, frame, length, length - 1, now_us);
    return length;
}

static size_t send_cargo(struct maxpak_drive *maxpak, enum hsl_kind kind, const struct cargo *cargo,
                         size_t block, int64_t now_us)
{
    struct hsl_message message = {(uint8_t)kind, .block = (uint16_t)block, .count = cargo->count};

    for (size_t i = 0; i < cargo->count; i++)
        message.words[i] = *cargo->words[i] & cargo->masks[i];
    return send_message(maxpak, &message, now_us);
}

static void acknowledge(struct maxpak_drive *maxpak, uint8_t kind, uint16_t errors, int64_t now_us)
{
    struct hsl_message answer = {kind, .count = HSL_ACK_WORDS};

    answer.words[HSL_ACK_ERRORS] = errors;
    answer.words[HSL_ACK_VERSION] = maxpak->version;
    answer.words[HSL_ACK_SCAN_MS] = maxpak->scan_ms;
    memcpy(answer.words + HSL_ACK_TOTALS, maxpak->totals, sizeof maxpak->totals);
    memcpy(answer.words + HSL_ACK_SETTINGS, maxpak->settings, sizeof maxpak->settings);
    send_message(maxpak, &answer, now_us);
}

static bool is_online(const struct maxpak_drive *maxpak)
{
    return maxpak->online && !maxpak->init_fails;
}

/* The bits of register 27. */
static uint16_t judge(const struct maxpak_drive *maxpak, const struct hsl_message *request)
{
    const uint16_t *wanted = request->words + HSL_REQUEST_SETTINGS;
    const uint16_t *totals = maxpak->totals;
    const int offline = !is_online(maxpak);
    bool out_of_range = wanted[HSL_TICKS] < 11 || wanted[HSL_TICKS] > 198;

    for (int i = HSL_TX_INTS; i <= HSL_RX_BOOLS; i++)
        out_of_range |= wanted[i] < 2 || wanted[i] > 256;

    const int ints = totals[MAXPAK_ONLINE_INTS] + offline * totals[MAXPAK_OFFLINE_INTS];
    const int bools = totals[MAXPAK_ONLINE_BOOLS] + offline * totals[MAXPAK_OFFLINE_BOOLS];
    return (uint16_t)((wanted[HSL_RX_INTS] > totals[MAXPAK_OUTPUT_INTS]) |
                      (wanted[HSL_RX_BOOLS] > totals[MAXPAK_OUTPUT_BOOLS]) << 1 |
                      (request->words[HSL_REQUEST_VERSION] != maxpak->version) << 2 |
                      (wanted[HSL_TX_INTS] > ints) << 3 | (wanted[HSL_TX_BOOLS] > bools) << 4 |
                      out_of_range << 5);
}

static void configure(struct maxpak_drive *maxpak, const struct hsl_message *request,
                      int64_t now_us)
{
    const uint16_t errors = judge(maxpak, request);

    if (!errors) {
        memcpy(maxpak->settings, request->words + HSL_REQUEST_SETTINGS, sizeof maxpak->settings);
        maxpak->block = 0;
    }
    acknowledge(maxpak, HSL_CONFIGURE, errors, now_us);
}

static bool unload(struct maxpak_drive *maxpak, const struct hsl_message *update,
                   const struct limits *limits, int64_t now_us)
{
    struct cargo cargo;

    deal(&cargo, &maxpak->inputs, limits, maxpak->settings[HSL_TX_INTS],
         maxpak->settings[HSL_TX_BOOLS], update->block);
    if (update->block >= cargo.messages || update->count != cargo.count)
        return false;
    for (size_t i = 0; i < cargo.count; i++) {
        const uint16_t kept = *cargo.words[i] & (uint16_t)~cargo.masks[i];

        maxpak_write(maxpak, cargo.words[i], kept | (update->words[i] & cargo.masks[i]), now_us);
    }
    maxpak_scan(maxpak, now_us);
    return true;
}

static void take_update(struct maxpak_drive *maxpak, const struct hsl_message *update,
                        int64_t now_us)
{
    struct cargo cargo;

    if (update->kind == HSL_UPDATE && is_online(maxpak) &&
        unload(maxpak, update, row_for(table_2_1, maxpak->settings[HSL_TICKS]), now_us))
        maxpak->timeout_us = now_us + maxpak->timeout_ms * MS_US;
    if (update->kind == HSL_OFFLINE_UPDATE && !is_online(maxpak) &&
        unload(maxpak, update, &off_line, now_us)) {
        deal(&cargo, &maxpak->outputs, &off_line, maxpak->totals[MAXPAK_OUTPUT_INTS],
             maxpak->totals[MAXPAK_OUTPUT_BOOLS], 0);
        send_cargo(maxpak, HSL_OFFLINE_UPDATE, &cargo, 0, now_us);
    }
}

static void obey(struct maxpak_drive *maxpak, const struct hsl_message *request, int64_t now_us)
{
    const bool at_rest = !maxpak->drive.motor.energised;

    maxpak->received++;
    sim_trace(&maxpak->drive, "message of kind %u, block %u, %zu words", request->kind,
              request->block, request->count);
    if (request->kind == HSL_CONNECT) {
        maxpak->connected = true;
        maxpak->error_flags = 0;
        maxpak->timeout_us = NEVER;
        acknowledge(maxpak, request->kind, 0, now_us);
    } else if (!maxpak->connected) {
        return;
    } else if (request->kind == HSL_CONFIGURE && request->count == HSL_CONFIGURE_WORDS && at_rest) {
        maxpak->timeout_us = NEVER;
        configure(maxpak, request, now_us);
    } else if (request->kind == HSL_GO_OFFLINE && at_rest) {
        maxpak->online = false;
        maxpak->timeout_us = maxpak->diagnosed_us = NEVER;
        acknowledge(maxpak, request->kind, 0, now_us);
    } else if (request->kind == HSL_GO_ONLINE) {
        if (!maxpak->online)
            maxpak->diagnosed_us = earlier(maxpak->diagnosed_us, now_us + DIAGNOSTICS_US);
        acknowledge(maxpak, request->kind, 0, now_us);
    } else {
        take_update(maxpak, request, now_us);
    }
}

static void watch_timeout(struct maxpak_drive *maxpak, int64_t now_us)
{
    if (now_us >= maxpak->timeout_us)
        maxpak_link_error(maxpak, MAXPAK_TIMEOUT, now_us);
}

static void receive(struct sim_drive *drive, uint8_t byte, int64_t now_us)
{
    struct maxpak_drive *maxpak = maxpak_of(drive);
    const struct hsl_message *message = &maxpak->receiver.message;

    watch_timeout(maxpak, now_us);
    if (now_us - maxpak->byte_us > FRAME_GAP_US)
        hsl_receiver_reset(&maxpak->receiver);
    maxpak->byte_us = now_us;

    const enum hsl_event event = hsl_receiver_take(&maxpak->receiver, byte);
    if (event == HSL_GOT_HEAD && message->kind == HSL_UPDATE && maxpak->connected &&
        is_online(maxpak))
        maxpak_write(maxpak, &maxpak->inputs.ints[0], message->words[0], now_us);
    if (event == HSL_GOT_MESSAGE)
        obey(maxpak, message, now_us);
    if (event == HSL_GOT_BAD_CHECKSUM)
        maxpak->checksum_errors++;
}

static void send_update(struct maxpak_drive *maxpak, int64_t now_us)
{
    const struct sim_options *options = &maxpak->drive.sim->options;
    struct cargo cargo;

    if (maxpak->scan_us < maxpak->sent_us) {
        maxpak_link_error(maxpak, MAXPAK_TX_OVERLAP, now_us);
        return;
    }
    maxpak->error_flags &= (uint16_t)~MAXPAK_TX_OVERLAP;
    deal(&cargo, &maxpak->outputs, row_for(table_2_2, maxpak->scan_ms),
         maxpak->settings[HSL_RX_INTS], maxpak->settings[HSL_RX_BOOLS], maxpak->block);
    maxpak->drive.reads++;
    maxpak->sent_us =
        maxpak->scan_us + (int64_t)send_cargo(maxpak, HSL_UPDATE, &cargo, maxpak->block, now_us) *
                              serial_character_us(options->format, options->baud);
    maxpak->block = (maxpak->block + 1) % cargo.messages;
}

static int64_t run(struct sim_drive *drive, int64_t now_us)
{
    struct maxpak_drive *maxpak = maxpak_of(drive);
    const int64_t period_us = maxpak->scan_ms * MS_US;

    watch_timeout(maxpak, now_us);
    if (now_us >= maxpak->scan_us) {
        if (now_us >= maxpak->diagnosed_us) {
            maxpak->online = true;
            maxpak->diagnosed_us = NEVER;
        }
        maxpak_scan(maxpak, now_us);
        if (maxpak->connected && is_online(maxpak))
            send_update(maxpak, now_us);
        maxpak->scan_us += ((now_us - maxpak->scan_us) / period_us + 1) * period_us;
    }
    return earlier(maxpak->scan_us, maxpak->timeout_us);
}

/* A map has no holes; it is made shorter through registers 40 to 45. */
static bool remove_variable(struct sim_drive *drive, const char *id)
{
    (void)drive;
    (void)id;
    return false;
}

const struct sim_family sim_maxpak_family = {
    .name = "maxpak3",
    .summary = "Reliance MaxPak III, High Speed Link, provisional framing; address 1",
    .drive_size = sizeof(struct maxpak_drive),
    .default_baud = 41600,
    .default_format = "8O1",
    .address_base = 10,
    .address_min = 1,
    .address_max = 1,
    .power_on = maxpak_power_on,
    .receive = receive,
    .advance = run,
    .run_locally = maxpak_run_locally,
    .trip = maxpak_trip,
    .get = maxpak_get,
    .set = maxpak_set,
    .remove = remove_variable,
};
