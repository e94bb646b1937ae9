#include "proto/hsl/card.h"

#include <string.h>

#include "base/clock.h"
#include "proto/hsl/options.h"

#define CONNECT_PERIOD_US SECOND_US
#define RESET_HOLD_US     (50 * MS_US)
#define BACKLOG_MAX       3 /* The message in hand, and two more. */

bool hsl_card_is_active(const struct hsl_card *card)
{
    return card->registers[HSL_REG_LINK_ACTIVE] != 0;
}

bool hsl_card_is_awaiting(const struct hsl_card *card)
{
    return card->request.kind != HSL_NO_KIND;
}

bool hsl_card_can_ask(const struct hsl_card *card, int64_t now_us)
{
    return !hsl_card_is_awaiting(card) && now_us >= later(card->sent_us, card->quiet_us);
}

bool hsl_card_drive_is_offline(const struct hsl_card *card)
{
    return card->registers[HSL_REG_DRIVE_STATUS] & (HSL_STATUS_SHUTDOWN | HSL_STATUS_INIT_FAIL);
}

bool hsl_card_armature_is_active(const struct hsl_card *card)
{
    return card->registers[HSL_REG_DRIVE_STATUS] & HSL_STATUS_ARMATURE_ACTIVE;
}

static void stop_link(struct hsl_card *card, int64_t now_us)
{
    if (card->configured)
        card->quiet_us = later(card->sent_us, now_us) + HSL_HOLD_OFF_US;
    card->configured = false;
    card->request.kind = HSL_NO_KIND;
}

/* What the drive said of itself goes with it. */
static void lose_drive(struct hsl_card *card)
{
    uint16_t *registers = card->registers;

    registers[HSL_REG_LINK_ACTIVE] = 0;
    registers[HSL_REG_DRIVE_STATUS] = 0;
    registers[HSL_REG_DRIVE_VERSION] = 0;
    memset(registers + HSL_REG_TOTALS, 0, HSL_TOTAL_COUNT * sizeof *registers);
    hsl_receiver_reset(&card->receiver);
}

void hsl_card_init(struct hsl_card *card, struct drop *drop, int64_t now_us)
{
    const struct serial_config *serial = &drop->bus->config->serial;

    /* An earlier daemon may have been sending updates a moment ago. */
    *card = (struct hsl_card){
        .drop = drop,
        .character_us = serial_character_us(serial->format, serial->baud),
        .quiet_us = now_us + HSL_HOLD_OFF_US,
        .looked_us = now_us,
        .latched_us = now_us,
        .reset_due_us = NEVER,
    };
    hsl_prepare_image(drop);
    hsl_recall_controls(drop, card->registers);
}

void hsl_card_release(struct hsl_card *card)
{
    if (card->configured)
        hsl_card_latch(card, HSL_ERROR_TIMEOUT, card->looked_us);
    lose_drive(card);
    card->registers[HSL_REG_TX_ACTIVE] = 0;
    hsl_show_controls(card->drop, card->registers, card->looked_us);
}

void hsl_card_latch(struct hsl_card *card, enum hsl_comm_error error, int64_t now_us)
{
    if (card->registers[HSL_REG_COMM_ERRORS] == 0) {
        card->registers[HSL_REG_COMM_ERRORS] = (uint16_t)(error | HSL_ANY_ERROR);
        card->latched_us = now_us;
    }
    stop_link(card, now_us);

    /* After these, the card no longer listens either. */
    if (error & (HSL_ERROR_TIMEOUT | HSL_ERROR_NOT_RECEIVED | HSL_ERROR_INVALID_OPERATION))
        lose_drive(card);
}

void hsl_card_reset_errors(struct hsl_card *card)
{
    if (hsl_card_is_active(card) || !(card->registers[HSL_REG_COMM_ERRORS] & HSL_ERROR_TIMEOUT))
        card->registers[HSL_REG_COMM_ERRORS] = 0;
}

void hsl_card_write_reset(struct hsl_card *card, uint16_t word, int64_t now_us)
{
    if (!(word & 1))
        card->reset_due_us = NEVER;
    else if (!(card->registers[HSL_REG_ERROR_RESET] & 1))
        card->reset_due_us = now_us + RESET_HOLD_US;
    card->registers[HSL_REG_ERROR_RESET] = word;
}

static int64_t wire_us(const struct hsl_card *card, size_t word_count)
{
    return (int64_t)hsl_frame_length(word_count) * card->character_us;
}

static void transmit(struct hsl_card *card, const struct hsl_message *message, int64_t now_us)
{
    uint8_t frame[HSL_FRAME_MAX];

    card->sent_us = later(card->sent_us, now_us) + wire_us(card, message->count);
    card->registers[HSL_REG_TRANSMITTED]++;
    bus_send(card->drop->bus, frame, hsl_encode(message, frame));
}

static bool fill_update(const struct hsl_card *card, const struct hsl_plan *plan,
                        struct hsl_message *message, size_t wanted_place)
{
    uint16_t places[HSL_PLACES];
    bool carries = false;

    message->count = hsl_plan_places(plan, message->block, places);
    for (size_t i = 0; i < message->count; i++) {
        message->words[i] =
            card->outputs[places[i]] & hsl_used_bits(places[i], plan->ints, plan->bools);
        carries |= places[i] == wanted_place;
    }
    return carries;
}

bool hsl_card_send_update(struct hsl_card *card, size_t place, int64_t now_us)
{
    struct hsl_message update = {HSL_UPDATE, .block = (uint16_t)card->tx_block};
    const bool carries = fill_update(card, &card->tx, &update, place);

    card->tx_block = (card->tx_block + 1) % card->tx.blocks;
    transmit(card, &update, now_us);
    return carries;
}

static void send_request(struct hsl_card *card, int64_t now_us)
{
    const size_t answer = card->request.kind == HSL_OFFLINE_UPDATE ? HSL_WORDS_MAX : HSL_ACK_WORDS;

    transmit(card, &card->request, now_us);
    card->attempts++;
    card->answer_due_us =
        card->sent_us + wire_us(card, answer) + card->drop->bus->config->timeout_ms * MS_US;
}

/* An input without a value counts as out of range, so that no update can carry it. */
static bool settings_are_in_range(const struct hsl_card *card, const uint16_t *settings)
{
    const struct drop_config *config = card->drop->config;
    char lacking[64];

    for (enum hsl_setting count = HSL_TX_INTS; count <= HSL_RX_BOOLS; count++) {
        if (settings[count] < HSL_VARIABLES_MIN || settings[count] > HSL_VARIABLES_MAX)
            return false;
    }
    return settings[HSL_RX_TIMEOUT_MS] >= HSL_TIMEOUT_MIN &&
           settings[HSL_RX_TIMEOUT_MS] <= HSL_TIMEOUT_MAX && settings[HSL_TICKS] >= HSL_TICKS_MIN &&
           settings[HSL_TICKS] <= HSL_TICKS_MAX &&
           !(config->writable &&
             hsl_map_name_lacking(hsl_options_of(config)->map, settings[HSL_TX_INTS],
                                  settings[HSL_TX_BOOLS], lacking, sizeof lacking));
}

/* Nor may fewer booleans be received: the fault, or a bit that is shown, would stick at 0. */
static bool take_settings(struct hsl_card *card, uint16_t *settings)
{
    for (enum hsl_setting i = 0; i < HSL_SETTING_COUNT; i++)
        settings[i] = card->registers[hsl_setting_registers[i]];
    return settings_are_in_range(card, settings) &&
           settings[HSL_RX_BOOLS] >= hsl_options_of(card->drop->config)->rx_bools;
}

void hsl_card_ask(struct hsl_card *card, enum hsl_kind kind, int64_t now_us)
{
    struct hsl_message *request = &card->request;

    *request = (struct hsl_message){(uint8_t)kind, .count = 1, .words = {HSL_FRAME_VERSION}};
    if (kind == HSL_OFFLINE_UPDATE) {
        const struct hsl_plan whole = hsl_plan_whole(card->tx.ints, card->tx.bools);

        fill_update(card, &whole, request, 0);
    } else if (kind == HSL_CONFIGURE) {
        if (!take_settings(card, request->words + HSL_REQUEST_SETTINGS)) {
            card->registers[HSL_REG_CONFIG_ERRORS] = HSL_CONFIG_OUT_OF_RANGE | HSL_ANY_ERROR;
            stop_link(card, now_us);
            return;
        }
        request->count = HSL_CONFIGURE_WORDS;
        card->configured = false;
    }
    card->attempts = 0;
    card->saw_bytes = card->saw_echo = false;
    send_request(card, now_us);
}

static bool accept_settings(struct hsl_card *card, const uint16_t *settings)
{
    const uint32_t scan_ms = hsl_options_of(card->drop->config)->l2_scan_ms;

    if (card->drive_scan_ms != scan_ms ||
        memcmp(settings, card->drive_settings, sizeof card->drive_settings) != 0)
        return false;
    memcpy(card->settings, settings, sizeof card->settings);
    card->tx =
        hsl_plan_to_drive(settings[HSL_TX_INTS], settings[HSL_TX_BOOLS], settings[HSL_TICKS]);
    card->rx = hsl_plan_from_drive(settings[HSL_RX_INTS], settings[HSL_RX_BOOLS], scan_ms);
    card->tx_block = 0;
    return card->configured = true;
}

bool hsl_card_adopt_settings(struct hsl_card *card)
{
    uint16_t settings[HSL_SETTING_COUNT];

    return take_settings(card, settings) && accept_settings(card, settings);
}

static void take_acknowledgement(struct hsl_card *card, const struct hsl_message *answer)
{
    uint16_t *registers = card->registers;
    const uint16_t errors = answer->words[HSL_ACK_ERRORS];

    /* It may be another drive, or one with a new map. */
    if (!hsl_card_is_active(card) && !(registers[HSL_REG_CONFIG_ERRORS] & HSL_CONFIG_OUT_OF_RANGE))
        registers[HSL_REG_CONFIG_ERRORS] = 0;
    registers[HSL_REG_LINK_ACTIVE] = 1;
    registers[HSL_REG_DRIVE_VERSION] = answer->words[HSL_ACK_VERSION];
    memcpy(registers + HSL_REG_TOTALS, answer->words + HSL_ACK_TOTALS,
           HSL_TOTAL_COUNT * sizeof *registers);
    memcpy(card->drive_settings, answer->words + HSL_ACK_SETTINGS, sizeof card->drive_settings);
    card->drive_scan_ms = answer->words[HSL_ACK_SCAN_MS];
    card->silence = NULL;
    card->configured &= memcmp(card->settings, card->drive_settings, sizeof card->settings) == 0;
    if (card->request.kind != HSL_CONFIGURE)
        return;
    registers[HSL_REG_CONFIG_ERRORS] = errors ? errors | HSL_ANY_ERROR : 0;
    if (!errors)
        accept_settings(card, card->request.words + HSL_REQUEST_SETTINGS);
}

/* The bytes may have lain unread since the card last ran. */
static int64_t sampled_us(const struct hsl_card *card, size_t word_count)
{
    return card->looked_us - wire_us(card, word_count);
}

static void store(struct hsl_card *card, size_t place, uint16_t word, int64_t time_us)
{
    const uint16_t used = hsl_used_bits(place, card->rx.ints, card->rx.bools);

    card->inputs[place] = word & used;
    if (used)
        hsl_show_register(card->drop, hsl_register_at(HSL_REG_RX_DATA, place), word & used,
                          time_us);
}

/* Fails, and stores nothing, unless the message is as long as the plan says. */
static bool store_all(struct hsl_card *card, const struct hsl_plan *plan,
                      const struct hsl_message *message)
{
    uint16_t places[HSL_PLACES];

    if (message->block >= plan->blocks ||
        hsl_plan_places(plan, message->block, places) != message->count)
        return false;
    for (size_t i = 0; i < message->count; i++)
        store(card, places[i], message->words[i], sampled_us(card, message->count));
    return true;
}

static bool take_answer(struct hsl_card *card, const struct hsl_message *answer)
{
    const uint16_t ints = card->registers[HSL_REG_OUTPUT_INTS];
    const uint16_t bools = card->registers[HSL_REG_OUTPUT_BOOLS];
    const struct hsl_plan whole = hsl_plan_whole(ints, bools);

    if (card->request.kind == HSL_OFFLINE_UPDATE) {
        if (ints > HSL_VARIABLES_MAX || bools > HSL_VARIABLES_MAX ||
            !store_all(card, &whole, answer))
            return false;
    } else if (answer->count == HSL_ACK_WORDS) {
        take_acknowledgement(card, answer);
    } else {
        return false;
    }
    card->request.kind = HSL_NO_KIND;
    return true;
}

static bool is_update(const struct hsl_card *card, const struct hsl_message *message)
{
    return message->kind == (HSL_UPDATE | HSL_FROM_DRIVE) && hsl_card_is_active(card);
}

static void take_message(struct hsl_card *card, const struct hsl_message *message, int64_t now_us)
{
    const bool was_offline = hsl_card_drive_is_offline(card);
    const bool update = is_update(card, message);
    bool sound;

    card->saw_echo |= !(message->kind & HSL_FROM_DRIVE);
    if (update && ++card->backlog > BACKLOG_MAX)
        hsl_card_latch(card, HSL_ERROR_RX_OVERLAP, now_us);
    if (update)
        sound = !card->configured || was_offline || store_all(card, &card->rx, message);
    else if (hsl_card_is_awaiting(card) && message->kind == (card->request.kind | HSL_FROM_DRIVE))
        sound = take_answer(card, message);
    else
        return;
    if (!sound) {
        card->drop->counters[COUNTER_BAD_FRAMES]++;
        return;
    }
    card->heard_us = now_us;
    card->registers[HSL_REG_RECEIVED]++;
    card->registers[HSL_REG_DRIVE_STATUS] = message->status;

    /* What it took while off-line may have changed its scan, or be too much for it now. */
    if (was_offline && !hsl_card_drive_is_offline(card))
        card->configured = false;
    if (update && card->configured)
        card->updated(card, message->block, sampled_us(card, message->count), now_us);
}

static int64_t timeout_due_us(const struct hsl_card *card)
{
    const uint32_t timeout_ms = card->configured
                                    ? card->settings[HSL_RX_TIMEOUT_MS]
                                    : hsl_options_of(card->drop->config)->rx_timeout_ms;

    if (!hsl_card_is_active(card) || hsl_card_drive_is_offline(card) || hsl_card_is_awaiting(card))
        return NEVER;
    return card->heard_us + timeout_ms * MS_US + 1;
}

static void watch_timeout(struct hsl_card *card, int64_t now_us)
{
    if (now_us < timeout_due_us(card))
        return;
    card->registers[HSL_REG_TIMEOUTS]++;
    card->drop->counters[COUNTER_TIMEOUTS]++;
    hsl_card_latch(card, HSL_ERROR_TIMEOUT, now_us);
}

void hsl_card_receive(struct hsl_card *card, const uint8_t *bytes, size_t length, int64_t now_us)
{
    const struct hsl_message *message = &card->receiver.message;

    /* First, or what piled up during a stall of the daemon would pass for a live link. */
    watch_timeout(card, now_us);
    for (size_t i = 0; i < length; i++) {
        const enum hsl_event event = hsl_receiver_take(&card->receiver, bytes[i]);

        card->saw_bytes = true;
        if (event == HSL_GOT_HEAD && is_update(card, message) && card->configured) {
            for (size_t place = 0; place < hsl_priority_words(message->kind); place++)
                store(card, place, message->words[place],
                      sampled_us(card, hsl_priority_words(message->kind)));
        } else if (event == HSL_GOT_MESSAGE) {
            take_message(card, message, now_us);
        } else if (event == HSL_GOT_BAD_CHECKSUM) {
            card->registers[HSL_REG_CHECKSUM_ERRORS]++;
            card->drop->counters[COUNTER_BAD_FRAMES]++;
        }
    }
}

void hsl_card_receive_damage(struct hsl_card *card)
{
    card->saw_bytes = true;
    hsl_receiver_reset(&card->receiver);
}

static void give_up_request(struct hsl_card *card, int64_t now_us)
{
    if (card->request.kind != HSL_CONNECT) {
        hsl_card_latch(card, HSL_ERROR_NOT_RECEIVED, now_us);
        return;
    }
    card->silence = "no answer to a connect; check power, wiring, and that HSL_ENABLE@ is on";
    if (card->saw_bytes)
        card->silence = "bytes arrive, but no answer to a connect; a real drive's frames are "
                        "not expected to match the provisional framing";
    if (card->saw_echo)
        card->silence = "the line returns what is sent; the link needs full duplex";
    stop_link(card, now_us);
    lose_drive(card);
    bus_note_miss(card->drop->bus, now_us);
}

void hsl_card_run(struct hsl_card *card, int64_t now_us)
{
    watch_timeout(card, now_us);
    card->looked_us = now_us;
    card->backlog = 0;
    if (now_us >= card->reset_due_us) {
        card->reset_due_us = NEVER;
        hsl_card_reset_errors(card);
    }
    if (!hsl_card_is_awaiting(card) || now_us < card->answer_due_us)
        return;
    card->drop->counters[COUNTER_TIMEOUTS]++;
    if (card->attempts > card->drop->bus->config->retries)
        give_up_request(card, now_us);
    else
        send_request(card, now_us);
}

/* An off-line drive speaks only when asked, so it is asked, to learn whether it is still there. */
static bool wants_connect(const struct hsl_card *card)
{
    const uint16_t errors = card->registers[HSL_REG_COMM_ERRORS];

    if (errors && !(errors & HSL_ERROR_TIMEOUT))
        return false;
    return !hsl_card_is_active(card) || hsl_card_drive_is_offline(card) ||
           card->drive_scan_ms != hsl_options_of(card->drop->config)->l2_scan_ms;
}

void hsl_card_keep_in_touch(struct hsl_card *card, int64_t now_us)
{
    if (wants_connect(card) && hsl_card_can_ask(card, now_us) && now_us >= card->connect_us) {
        card->connect_us = now_us + CONNECT_PERIOD_US;
        hsl_card_ask(card, HSL_CONNECT, now_us);
    }
}

int64_t hsl_card_settle(struct hsl_card *card, int64_t now_us)
{
    const uint32_t *line_faults = card->drop->bus->line_faults;
    const int64_t times_us[] = {
        card->sent_us,        card->quiet_us,
        card->connect_us,     card->reset_due_us,
        timeout_due_us(card), hsl_card_is_awaiting(card) ? card->answer_due_us : NEVER,
    };
    int64_t due_us = NEVER;

    card->registers[HSL_REG_TX_ACTIVE] = now_us < card->sent_us;
    card->registers[HSL_REG_OVERRUN_ERRORS] = (uint16_t)line_faults[LINE_FAULT_OVERRUN];
    card->registers[HSL_REG_FRAMING_ERRORS] = (uint16_t)line_faults[LINE_FAULT_FRAMING];
    card->registers[HSL_REG_PARITY_ERRORS] = (uint16_t)line_faults[LINE_FAULT_PARITY];
    hsl_show_controls(card->drop, card->registers, now_us);
    for (size_t i = 0; i < COUNT_OF(times_us); i++) {
        if (times_us[i] > now_us)
            due_us = earlier(due_us, times_us[i]);
    }
    return due_us;
}
