#include "proto/hsl/obstacle.h"

#include <strings.h>

#include "proto/hsl/options.h"

/* By bit. */
static const char *const comm_errors[] = {
    "receive timeout: the drive fell silent",
    "transmit overlap: an update was requested while a message was being sent",
    "receive overlap: the drive's messages came faster than they were handled",
    "message not received: the drive acknowledged no attempt",
    "invalid operation: a configure or off-line command while the armature was active",
};

static const char *const config_errors[] = {
    "rx_ints (register 75) is more than the drive's map has",
    "rx_bools (register 76) is more than the drive's map has",
    "the drive's software revision is incompatible",
    "tx_ints (register 70) is more than the drive takes",
    "tx_bools (register 71) is more than the drive takes",
    "one of registers 70 to 81 is out of range",
};

static const char *first_error(const char *const *texts, size_t count, uint16_t errors)
{
    const size_t bit = (size_t)ffs(errors) - 1;

    return bit < count ? texts[bit] : "a cause that the manual does not list";
}

bool hsl_restarts_itself(const struct hsl_card *card)
{
    return hsl_options_of(card->drop->config)->auto_restart &&
           !(card->registers[HSL_REG_COMM_ERRORS] &
             (HSL_ERROR_TX_OVERLAP | HSL_ERROR_INVALID_OPERATION));
}

static void explain_config_error(const struct hsl_card *card, struct error *cause)
{
    const struct drop_config *config = card->drop->config;
    const uint16_t ints = card->registers[HSL_REG_TX_INTS];
    const uint16_t bools = card->registers[HSL_REG_TX_BOOLS];
    char lacking[160];

    if (config->writable && ints <= HSL_VARIABLES_MAX && bools <= HSL_VARIABLES_MAX &&
        hsl_map_name_lacking(hsl_options_of(config)->map, ints, bools, lacking, sizeof lacking))
        error_set(cause, "configuration error: these inputs have no value: %s", lacking);
    else
        error_set(cause, "configuration error: %s",
                  first_error(config_errors, COUNT_OF(config_errors),
                              card->registers[HSL_REG_CONFIG_ERRORS]));
}

bool hsl_find_obstacle(const struct hsl_card *card, struct error *cause)
{
    const uint16_t errors = card->registers[HSL_REG_COMM_ERRORS];
    const uint32_t scan_ms = hsl_options_of(card->drop->config)->l2_scan_ms;

    if (errors)
        error_set(cause, "%s%s", first_error(comm_errors, COUNT_OF(comm_errors), errors),
                  hsl_restarts_itself(card) ? "" : "; reset it with register 31");
    else if (card->silence)
        error_set(cause, "%s", card->silence);
    else if (card->registers[HSL_REG_CONFIG_ERRORS])
        explain_config_error(card, cause);
    else if (card->registers[HSL_REG_DRIVE_STATUS] & HSL_STATUS_INIT_FAIL)
        error_set(cause, "the drive failed to initialise (SYS_INIT_FAIL@)");
    else if (hsl_card_drive_is_offline(card))
        error_set(cause, "the drive is in its off-line mode; 3 in register 30 ends that");
    else if (hsl_card_is_active(card) && card->drive_scan_ms != scan_ms)
        error_set(cause, "l2_scan_ms is %u, but the drive's L2_SCAN_PERIOD%% is %u", scan_ms,
                  card->drive_scan_ms);
    else if (!card->configured && hsl_card_armature_is_active(card))
        error_set(cause, "the armature is active; the link is configured once the drive stops");
    else
        return false;
    return true;
}
