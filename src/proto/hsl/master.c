#include "proto/hsl/master.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "proto/hsl/inputs.h"
#include "proto/hsl/obstacle.h"
#include "proto/hsl/procedure.h"

/* Within the three seconds that the daemon allows its buses. */
#define LEAVE_LIMIT_US (2500 * MS_US)

#define ANY_PLACE 0 /* The high-priority register is in every update. */

struct hsl_master {
    struct hsl_card card;
    struct drop *drop;
    const struct hsl_options *options;

    bool exchanging; /* Updates flow, since the last restart. */
    int64_t update_due_us;
    size_t updates_owed; /* Before the drive has had every input, or every stop. */
    size_t blocks_unseen;
    bool seen[HSL_PLACES];
    bool armature_was_active;

    struct job job;
    bool writing; /* The job waits for an update, rather than for the procedure. */
    size_t write_place;
    uint16_t write_word;
    int64_t write_sent_us;
    struct hsl_procedure procedure;

    int64_t leave_by_us;
};

static bool is_ready(const struct hsl_master *master)
{
    return master->exchanging && master->updates_owed == 0 && master->blocks_unseen == 0;
}

static bool is_faulted(const struct hsl_master *master)
{
    const struct hsl_variable *fault = master->options->fault;

    return fault && master->card.inputs[hsl_variable_place(fault)] & hsl_variable_mask(fault);
}

static void show_outputs(struct hsl_master *master, int64_t now_us)
{
    const struct hsl_card *card = &master->card;

    for (size_t place = 0; place < HSL_PLACES; place++) {
        const uint16_t used = hsl_used_bits(place, card->tx.ints, card->tx.bools);

        if (used)
            hsl_show_register(master->drop, hsl_register_at(HSL_REG_TX_DATA, place),
                              card->outputs[place] & used, now_us);
    }
}

static void finish_job(struct hsl_master *master, const char *refusal, int64_t now_us)
{
    master->writing = false;
    job_finish(&master->job, refusal ? JOB_REFUSED : JOB_DONE, refusal, now_us);
}

static void clear_outputs(struct hsl_master *master, const uint16_t bits[HSL_PLACES],
                          int64_t now_us)
{
    for (size_t place = 0; place < HSL_PLACES; place++)
        master->card.outputs[place] &= (uint16_t)~bits[place];
    if (master->drop->config->writable)
        show_outputs(master, now_us);
    if (master->writing && master->write_word & bits[master->write_place])
        finish_job(master, "the drive has faulted or stopped", now_us);
}

static void on_update(struct hsl_card *card, size_t block, int64_t sampled_us, int64_t now_us)
{
    struct hsl_master *master = CONTAINER_OF(card, struct hsl_master, card);
    const bool armature_active = hsl_card_armature_is_active(card);

    if (!master->exchanging)
        return;
    master->blocks_unseen -= !master->seen[block];
    master->seen[block] = true;

    /* A run bit left on would start the motor when the fault or the open permissive is mended. */
    if (is_faulted(master))
        clear_outputs(master, master->options->motion_bits, now_us);
    else if (master->armature_was_active && !armature_active)
        clear_outputs(master, master->options->run_bits, now_us);
    master->armature_was_active = armature_active;
    if (is_ready(master))
        drop_heard(master->drop, now_us);
    if (master->writing && sampled_us >= master->write_sent_us)
        finish_job(master, NULL, now_us);
}

static void begin_exchange(struct hsl_master *master, int64_t now_us)
{
    master->exchanging = true;
    master->update_due_us = master->drop->config->writable ? now_us : NEVER;
    master->updates_owed = master->drop->config->writable ? master->card.tx.blocks : 0;
    master->blocks_unseen = master->card.rx.blocks;
    master->armature_was_active = false;
    memset(master->seen, 0, sizeof master->seen);
}

static void end_exchange(struct hsl_master *master, const char *cause, int64_t now_us)
{
    master->exchanging = false;
    memcpy(master->card.outputs, master->options->initial, sizeof master->card.outputs);

    /* The core would retry a command that went unanswered, though the link is gone. */
    if (master->writing && master->job.param->number == HSL_REG_COMMAND)
        finish_job(master, cause, now_us);
    else if (master->writing)
        job_finish(&master->job, JOB_SILENT, cause, now_us);
    master->writing = false;
    drop_lost(master->drop, cause, now_us);
}

static void follow_link(struct hsl_master *master, int64_t now_us)
{
    const struct hsl_card *card = &master->card;
    const bool usable = card->configured && !hsl_card_drive_is_offline(card) &&
                        !hsl_card_is_awaiting(card) && !master->procedure.step;
    struct error cause;

    if (usable && !master->exchanging)
        begin_exchange(master, now_us);
    else if (!usable && hsl_find_obstacle(card, &cause))
        end_exchange(master, cause.text, now_us);
    else if (!usable && master->exchanging)
        end_exchange(master, "the link is being configured", now_us);
}

static int64_t restart_due_us(const struct hsl_master *master)
{
    const struct hsl_card *card = &master->card;

    return card->registers[HSL_REG_COMM_ERRORS] && hsl_restarts_itself(card)
               ? card->latched_us + HSL_HOLD_OFF_US
               : NEVER;
}

/* Section 4.5's link restart task, short of its fault reset, which is left to a person. */
static void restart_link(struct hsl_master *master, int64_t now_us)
{
    struct hsl_card *card = &master->card;

    if (now_us >= restart_due_us(master))
        hsl_card_reset_errors(card);
    if (card->configured || master->procedure.step || !hsl_card_is_active(card) ||
        card->registers[HSL_REG_COMM_ERRORS] || card->registers[HSL_REG_CONFIG_ERRORS] ||
        hsl_card_drive_is_offline(card) || card->drive_scan_ms != master->options->l2_scan_ms ||
        !hsl_card_can_ask(card, now_us))
        return;

    /* It may be running on a command of ours from before, which only an update can take back. */
    if (hsl_card_armature_is_active(card))
        hsl_card_adopt_settings(card);
    else
        hsl_card_ask(card, HSL_CONFIGURE, now_us);
}

static void send_update(struct hsl_master *master, int64_t now_us)
{
    const bool carried = hsl_card_send_update(&master->card, master->write_place, now_us);

    master->updates_owed -= master->updates_owed > 0;
    if (carried)
        master->write_sent_us = earlier(master->write_sent_us, master->card.sent_us);
}

static bool update_is_due(const struct hsl_master *master, int64_t now_us)
{
    return master->exchanging && now_us >= later(master->update_due_us, master->card.sent_us);
}

/* Periods that a stall has cost are skipped, so the schedule neither drifts nor bursts. */
static void keep_schedule(struct hsl_master *master, int64_t now_us)
{
    const int64_t period_us = master->card.tx.period_us;

    if (!update_is_due(master, now_us))
        return;
    send_update(master, now_us);
    master->update_due_us += ((now_us - master->update_due_us) / period_us + 1) * period_us;
}

static void await_update(struct hsl_master *master, size_t place, uint16_t word)
{
    master->writing = true;
    master->write_place = place;
    master->write_word = word;
    master->write_sent_us = NEVER;
}

/* These return the reason for a refusal, or NULL. */

static const char *write_output(struct hsl_master *master, size_t place, uint16_t word,
                                int64_t now_us)
{
    struct hsl_card *card = &master->card;
    const uint16_t used = hsl_used_bits(place, card->tx.ints, card->tx.bools);

    if (!used || word & ~used)
        return "the link does not carry all of that; see tx_ints and tx_bools";
    if (is_faulted(master) && word & master->options->motion_bits[place])
        return "it is faulted, and takes no run, jog or reference until it is reset";
    card->outputs[place] = word;
    show_outputs(master, now_us);
    await_update(master, place, word);
    return NULL;
}

static bool run_is_commanded(const struct hsl_master *master)
{
    for (size_t place = 0; place < HSL_PLACES; place++) {
        if (master->card.outputs[place] & master->options->run_bits[place])
            return true;
    }
    return false;
}

static const char *check_link(const struct hsl_card *card)
{
    if (card->registers[HSL_REG_COMM_ERRORS])
        return "an error is latched in register 26";
    return hsl_card_is_active(card) ? NULL : "the link is not active";
}

static const char *request_update(struct hsl_master *master, int64_t now_us)
{
    if (!master->exchanging)
        return "the link is not configured";
    if (now_us < master->card.sent_us) {
        hsl_card_latch(&master->card, HSL_ERROR_TX_OVERLAP, now_us);
        return "transmit overlap";
    }
    await_update(master, ANY_PLACE, 0);
    send_update(master, now_us);
    return NULL;
}

static const char *write_command(struct hsl_master *master, uint16_t command, int64_t now_us)
{
    struct hsl_card *card = &master->card;
    const bool needs_rest = command == HSL_COMMAND_OFFLINE || command == HSL_COMMAND_CONFIGURE;

    if (!needs_rest && command != HSL_COMMAND_ONLINE && command != HSL_COMMAND_UPDATE)
        return command == 0 ? NULL : "the commands are 2, 3, 4 and 128";
    if (check_link(card))
        return check_link(card);
    if (needs_rest && hsl_card_armature_is_active(card)) {
        hsl_card_latch(card, HSL_ERROR_INVALID_OPERATION, now_us);
        return "invalid operation: the armature is active";
    }
    if (needs_rest && run_is_commanded(master))
        return "run or jog is on";
    if (card->registers[HSL_REG_CONFIG_ERRORS] && command != HSL_COMMAND_CONFIGURE)
        return "register 27 shows a configuration error, so only a configure may be sent";
    if (!needs_rest && !hsl_card_drive_is_offline(card))
        return command == HSL_COMMAND_UPDATE ? request_update(master, now_us) : NULL;
    card->registers[HSL_REG_COMMAND] = command;
    hsl_procedure_begin(&master->procedure, card, now_us);
    return NULL;
}

static const char *begin_download(struct hsl_master *master, struct error *text, int64_t now_us)
{
    const struct hsl_options *options = master->options;
    struct hsl_card *card = &master->card;
    char lacking[140];

    if (hsl_map_name_lacking(options->map, options->download_ints, options->download_bools, lacking,
                             sizeof lacking)) {
        error_set(text, "these inputs would be sent too, and have no value: %s", lacking);
        return text->text;
    }
    if (check_link(card))
        return check_link(card);
    if (hsl_card_armature_is_active(card) || run_is_commanded(master))
        return "stop the drive first";
    card->registers[HSL_REG_DOWNLOAD] = 1;
    hsl_procedure_begin(&master->procedure, card, now_us);
    return NULL;
}

static const char *begin_write(struct hsl_master *master, struct error *text, int64_t now_us)
{
    const uint16_t number = master->job.param->number;
    uint16_t word;
    size_t place;

    if (!hsl_word_of(master->job.param, master->job.value, &word))
        return "it does not fit in 16 bits";
    if (hsl_place_of(HSL_REG_TX_DATA, number, &place))
        return write_output(master, place, word, now_us);
    if (number == HSL_REG_COMMAND)
        return write_command(master, word, now_us);
    if (number == HSL_REG_DOWNLOAD)
        return word ? begin_download(master, text, now_us) : NULL;
    if (number == HSL_REG_ERROR_RESET)
        hsl_card_write_reset(&master->card, word, now_us);
    else if (number >= HSL_REG_TX_INTS && number <= HSL_REG_TICKS)
        master->card.registers[number] = word;
    else
        return "the register is read-only";
    return NULL;
}

static void take_jobs(struct hsl_master *master, int64_t now_us)
{
    while (!master->writing && !master->procedure.step &&
           bus_take_job(master->drop->bus, &master->job, now_us)) {
        struct error text;
        const char *refusal = begin_write(master, &text, now_us);

        if (!master->writing && !master->procedure.step)
            finish_job(master, refusal, now_us);
        follow_link(master, now_us);
    }
}

static void run_procedure(struct hsl_master *master, int64_t now_us)
{
    struct hsl_procedure *procedure = &master->procedure;

    if (!procedure->step || !hsl_procedure_run(procedure, &master->card, now_us))
        return;
    hsl_procedure_end(procedure, &master->card);
    finish_job(master, *procedure->failure.text ? procedure->failure.text : NULL, now_us);
    bus_wake(master->drop->bus); /* For the next job. */
}

static int64_t settle(struct hsl_master *master, int64_t now_us)
{
    int64_t due_us = hsl_card_settle(&master->card, now_us);

    if (master->exchanging && master->update_due_us > now_us)
        due_us = earlier(due_us, master->update_due_us);
    return restart_due_us(master) > now_us ? earlier(due_us, restart_due_us(master)) : due_us;
}

int64_t hsl_master_run(void *context, int64_t now_us)
{
    struct hsl_master *master = context;

    hsl_card_run(&master->card, now_us);
    follow_link(master, now_us);

    /* A write of some bits waits for its word to be shown afresh, and can then go at once. */
    if (update_is_due(master, now_us))
        show_outputs(master, now_us);
    take_jobs(master, now_us);
    run_procedure(master, now_us);
    restart_link(master, now_us);
    follow_link(master, now_us);
    keep_schedule(master, now_us);
    hsl_card_keep_in_touch(&master->card, now_us);
    return settle(master, now_us);
}

/*
 * Sends stops until the armature is off, and then a connect, which switches the drive's timeout
 * off: an orderly shutdown leaves no fault. A drive that is still running is left to time out.
 */
int64_t hsl_master_leave(void *context, int64_t now_us)
{
    struct hsl_master *master = context;
    struct hsl_card *card = &master->card;

    if (!master->drop->config->writable)
        return NEVER;
    hsl_card_run(card, now_us);
    if (master->leave_by_us == NEVER) {
        master->leave_by_us = now_us + LEAVE_LIMIT_US;
        master->updates_owed = card->tx.blocks + 2; /* Two more, for the drive's answer. */
        clear_outputs(master, master->options->motion_bits, now_us);
    }
    if (!master->exchanging || !card->configured || now_us >= master->leave_by_us) {
        const bool sending = hsl_card_is_awaiting(card) && now_us < master->leave_by_us;

        return sending ? card->answer_due_us : NEVER;
    }
    if (update_is_due(master, now_us) && master->updates_owed == 0 &&
        !hsl_card_armature_is_active(card)) {
        master->exchanging = false;
        hsl_card_ask(card, HSL_CONNECT, now_us);
    }
    keep_schedule(master, now_us);
    return earlier(settle(master, now_us), master->leave_by_us);
}

void *hsl_master_create(struct bus *bus, int64_t now_us)
{
    struct hsl_master *master = must_alloc(1, sizeof *master);

    master->drop = bus->drops;
    master->options = master->drop->config->options;
    master->leave_by_us = NEVER;
    hsl_card_init(&master->card, master->drop, now_us);
    master->card.updated = on_update;
    memcpy(master->card.outputs, master->options->initial, sizeof master->card.outputs);
    return master;
}

void hsl_master_destroy(void *context)
{
    struct hsl_master *master = context;
    const bool is_command = master->writing && master->job.param->number == HSL_REG_COMMAND;

    /* The core fails a write that needs the drive, but would offer a command again. */
    if (master->procedure.step || is_command)
        finish_job(master, "the port has closed", master->card.looked_us);
    hsl_procedure_end(&master->procedure, &master->card);
    hsl_card_release(&master->card);
    free(master);
}

void hsl_master_receive(void *context, const uint8_t *bytes, size_t length, int64_t now_us)
{
    hsl_card_receive(&((struct hsl_master *)context)->card, bytes, length, now_us);
}

void hsl_master_receive_damage(void *context, int64_t now_us)
{
    (void)now_us;
    hsl_card_receive_damage(&((struct hsl_master *)context)->card);
}
