/* The FlexPak's keypad. */
#include "sim/flexpak/flexpak.h"

#include <string.h>

#include "base/text.h"
#include "sim/flexpak/card.h"

static uint16_t *find_setting(struct card *card, const char *id)
{
    struct keypad *keypad = &card->regulator.keypad;
    const struct {
        const char *id;
        uint16_t *value;
    } named[] = {
        {"P.000", &keypad->source}, {"P.901", &keypad->loss_action},
        {"P.910", &keypad->full},   {"P.913", &keypad->config_poll},
        {"ucmm", &card->has_ucmm},  {"body_format", &card->body_format},
    };
    uint32_t number;

    for (size_t i = 0; i < COUNT_OF(named); i++) {
        if (strcmp(id, named[i].id) == 0)
            return named[i].value;
    }
    return text_to_uint(id, 10, 255, &number) ? regulator_setting(&card->regulator, number) : NULL;
}

static bool get(struct sim_drive *drive, const char *id, double *value, int64_t now_us)
{
    struct card *card = card_of(drive);
    const uint16_t *setting = find_setting(card, id);
    uint32_t number;

    card_advance(drive, now_us);
    if (setting)
        *value = (int16_t)*setting;
    else if (strcmp(id, "saves") == 0)
        *value = card->regulator.saves;
    else if (text_to_uint(id, 10, 255, &number))
        *value = (int16_t)regulator_read(&card->regulator, number);
    else
        return false;
    return true;
}

static bool set(struct sim_drive *drive, const char *id, double value, int64_t now_us)
{
    uint16_t *setting = find_setting(card_of(drive), id);

    card_advance(drive, now_us);
    if (!setting || value < INT16_MIN || value > UINT16_MAX)
        return false;
    *setting = (uint16_t)(int32_t)value;
    return true;
}

static bool remove_register(struct sim_drive *drive, const char *id)
{
    uint32_t number;

    if (!text_to_uint(id, 10, 255, &number))
        return false;
    card_of(drive)->removed[number] = true;
    return true;
}

/* Starting at the keypad takes control from the network; stopping there gives it back. */
static void run_locally(struct sim_drive *drive, bool run, int64_t now_us)
{
    struct regulator *regulator = &card_of(drive)->regulator;

    card_advance(drive, now_us);
    regulator->keypad.source = run ? SOURCE_KEYPAD : SOURCE_NETWORK;
    regulator->running = run;
    regulator->jogging = false;
}

static void trip(struct sim_drive *drive, uint32_t code, int64_t now_us)
{
    card_advance(drive, now_us);
    card_of(drive)->regulator.faults = (uint16_t)code;
}

const struct sim_family sim_flexpak_family = {
    .name = "flexpak3000",
    .summary = "Reliance FlexPak 3000, DeviceNet; addresses 0-63",
    .drive_size = sizeof(struct card),
    .default_baud = 125000,
    .default_format = "8N1",
    .address_base = 10,
    .address_max = 63,
    .awaits_master = true,
    .power_on = card_power_on,
    .receive_frame = card_receive,
    .advance = card_advance,
    .run_locally = run_locally,
    .trip = trip,
    .get = get,
    .set = set,
    .remove = remove_register,
};
