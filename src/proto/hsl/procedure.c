#include "proto/hsl/procedure.h"

#include "base/clock.h"
#include "proto/hsl/obstacle.h"
#include "proto/hsl/options.h"

/* The manual does not say how long the drive's diagnostics take. */
#define LIMIT_US (50 * SECOND_US)

void hsl_procedure_begin(struct hsl_procedure *procedure, const struct hsl_card *card,
                         int64_t now_us)
{
    static const enum hsl_step download[] = {
        HSL_STEP_OFFLINE, HSL_STEP_WIDEN,        HSL_STEP_UPDATE, HSL_STEP_NARROW,
        HSL_STEP_ONLINE,  HSL_STEP_AWAIT_ONLINE, HSL_STEP_END,
    };
    static const enum hsl_step commands[][2] = {
        [HSL_COMMAND_OFFLINE] = {HSL_STEP_OFFLINE},
        [HSL_COMMAND_ONLINE] = {HSL_STEP_ONLINE},
        [HSL_COMMAND_CONFIGURE] = {HSL_STEP_CONFIGURE},
    };
    static const enum hsl_step update[] = {HSL_STEP_UPDATE, HSL_STEP_END};
    const uint16_t command = card->registers[HSL_REG_COMMAND];

    *procedure = (struct hsl_procedure){
        .step = command < COUNT_OF(commands) ? commands[command] : update,
        .usual_ints = card->registers[HSL_REG_TX_INTS],
        .usual_bools = card->registers[HSL_REG_TX_BOOLS],
        .limit_us = now_us + LIMIT_US,
    };
    if (command == 0)
        procedure->step = download;
}

static void set_counts(struct hsl_card *card, uint32_t ints, uint32_t bools)
{
    card->registers[HSL_REG_TX_INTS] = (uint16_t)ints;
    card->registers[HSL_REG_TX_BOOLS] = (uint16_t)bools;
}

void hsl_procedure_end(struct hsl_procedure *procedure, struct hsl_card *card)
{
    if (procedure->step)
        set_counts(card, procedure->usual_ints, procedure->usual_bools);
    procedure->step = NULL;
    card->registers[HSL_REG_COMMAND] = 0;
    card->registers[HSL_REG_DOWNLOAD] = 0;
}

static void ask(struct hsl_procedure *procedure, struct hsl_card *card, int64_t now_us)
{
    static const enum hsl_kind kinds[] = {
        [HSL_STEP_OFFLINE] = HSL_GO_OFFLINE,    [HSL_STEP_ONLINE] = HSL_GO_ONLINE,
        [HSL_STEP_CONFIGURE] = HSL_CONFIGURE,   [HSL_STEP_WIDEN] = HSL_CONFIGURE,
        [HSL_STEP_UPDATE] = HSL_OFFLINE_UPDATE, [HSL_STEP_NARROW] = HSL_CONFIGURE,
    };
    const struct hsl_options *options = card->drop->config->options;

    if (*procedure->step == HSL_STEP_WIDEN)
        set_counts(card, options->download_ints, options->download_bools);
    if (*procedure->step == HSL_STEP_NARROW)
        set_counts(card, procedure->usual_ints, procedure->usual_bools);
    procedure->asked = true;
    hsl_card_ask(card, kinds[*procedure->step], now_us);
}

/* The first failure is the one to report. */
static bool fail(struct hsl_procedure *procedure, const struct hsl_card *card, const char *text)
{
    if (!*procedure->failure.text && (text || !hsl_find_obstacle(card, &procedure->failure)))
        error_set(&procedure->failure, "%s", text ? text : "the drive did not act on it");
    return true;
}

static bool step_has_worked(enum hsl_step step, const struct hsl_card *card)
{
    if (step == HSL_STEP_OFFLINE)
        return hsl_card_drive_is_offline(card);
    return step == HSL_STEP_ONLINE || card->configured;
}

bool hsl_procedure_run(struct hsl_procedure *procedure, struct hsl_card *card, int64_t now_us)
{
    for (; *procedure->step != HSL_STEP_END; procedure->step++, procedure->asked = false) {
        const enum hsl_step step = *procedure->step;

        if (card->registers[HSL_REG_COMM_ERRORS] || !hsl_card_is_active(card))
            return fail(procedure, card, NULL);
        if (now_us >= procedure->limit_us)
            return fail(procedure, card, "the drive did not come back on-line");
        if (step == HSL_STEP_AWAIT_ONLINE) {
            if (hsl_card_drive_is_offline(card))
                return false;
            continue;
        }
        if (!procedure->asked && hsl_card_armature_is_active(card))
            return fail(procedure, card, "the armature has become active");
        if (!procedure->asked && step == HSL_STEP_UPDATE && !card->configured) {
            fail(procedure, card, "the link is not configured");
            continue;
        }
        if (!procedure->asked && hsl_card_can_ask(card, now_us))
            ask(procedure, card, now_us);
        if (!procedure->asked || hsl_card_is_awaiting(card))
            return false;

        /* Once the drive is off-line, the steps that bring it back are taken in any case. */
        if (!step_has_worked(step, card) && fail(procedure, card, NULL) && step == HSL_STEP_OFFLINE)
            return true;
    }
    return true;
}
