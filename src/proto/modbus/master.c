/*
 * A read takes along the following parameters that are wanted too. If the drive rejects that, the
 * job goes on to find by halving how many it does serve, and no later read crosses that point.
 */
#include "proto/modbus/master.h"

#include <stdlib.h>

#include "base/clock.h"
#include "proto/modbus/dialogue.h"
#include "proto/modbus/inquiry.h"
#include "proto/modbus/place.h"

/* For the forecast only. */
#define TYPICAL_TURNAROUND_US MS_US
#define READ_REQUEST_LENGTH   5

enum step {
    STEP_IDLE,
    STEP_READ,
    STEP_WRITE,
    STEP_VERIFY,
    STEP_INQUIRE,
};

struct modbus_master {
    struct bus *bus;
    struct dialogue dialogue;
    struct job job;
    enum step step;

    /* Counts of parameters, from the job's own on. */
    size_t asked;
    size_t served;   /* The most that the drive has given. */
    size_t rejected; /* The fewest that it has not, or 0. */
    bool has_value;

    /* For each drop and parameter: a read that reaches it from the one before is rejected. */
    bool *splits[];
};

static bool *splits_of(const struct modbus_master *master)
{
    return master->splits[master->job.drop - master->bus->drops];
}

static void finish(struct modbus_master *master, enum job_outcome outcome, const char *cause,
                   int64_t now_us)
{
    master->step = STEP_IDLE;
    job_finish(&master->job, outcome, cause, now_us);
}

static size_t count_wanted(const struct modbus_master *master, int64_t now_us)
{
    const struct job *job = &master->job;
    const struct drop *drop = job->drop;
    const uint8_t misses = drop->slots[job->index].misses;
    size_t count = 1;

    /* Some drives reject a merged read by silence, so the last attempt is made alone. */
    if (job->kind == JOB_PROBE || (misses > 0 && misses >= drop->config->bus->retries))
        return count;
    for (size_t i = job->index + 1; i < drop->config->params.count; i++) {
        if (splits_of(master)[i] || !place_can_extend(drop->config, job->param,
                                                      drop_param(drop, i - 1), drop_param(drop, i)))
            break;
        if (drop_wants(drop, i, now_us))
            count = i - job->index + 1;
    }
    return count;
}

static void ask(struct modbus_master *master, enum step step, size_t count)
{
    const struct drop *drop = master->job.drop;
    const struct place first = place_of(drop->config, master->job.param);
    const struct place last =
        place_of(drop->config, drop_param(drop, master->job.index + count - 1));

    master->step = step;
    master->asked = count;
    dialogue_begin(&master->dialogue, drop,
                   pdu_request(first.read_function, (uint16_t)first.address,
                               (uint16_t)(place_offset(first, last) + last.width)));
}

static void finish_by_exception(struct modbus_master *master, int64_t now_us)
{
    const uint8_t code = master->dialogue.reply.bytes[1];
    enum job_outcome outcome = code == PDU_BAD_ADDRESS ? JOB_MISSING : JOB_REFUSED;
    struct error cause;

    if (code == PDU_GATEWAY_NO_PATH || code == PDU_GATEWAY_NO_ANSWER)
        outcome = JOB_SILENT;
    error_set(&cause, "%s%s (exception %02X)",
              master->step == STEP_VERIFY
                  ? "it confirmed the write, but not the read to verify it: "
                  : "",
              pdu_exception_text(code), code);
    finish(master, outcome, cause.text, now_us);
}

static void take_values(struct modbus_master *master)
{
    struct job *job = &master->job;
    const struct drop_config *config = job->drop->config;
    const struct pdu *reply = &master->dialogue.reply;
    const struct place first = place_of(config, job->param);

    master->served = master->asked;
    master->has_value = place_decode(config, job->param, reply, 0, &job->value);
    for (size_t i = job->index + 1; i < job->index + master->asked; i++) {
        const struct param *param = drop_param(job->drop, i);
        struct decimal value;

        if (place_decode(config, param, reply, place_offset(first, place_of(config, param)),
                         &value))
            drop_store(job->drop, i, value, job->started_us);
        else
            job->drop->slots[i].state = SLOT_EMPTY; /* Its own read will give the cause. */
    }
}

static void after_read(struct modbus_master *master, int64_t now_us)
{
    const struct pdu *reply = &master->dialogue.reply;

    if (!pdu_is_exception(reply)) {
        take_values(master);
    } else if (master->asked > 1 &&
               (reply->bytes[1] == PDU_BAD_ADDRESS || reply->bytes[1] == PDU_BAD_VALUE)) {
        master->rejected = master->asked;
    } else {
        if (master->rejected > 0 && reply->bytes[1] == PDU_BAD_ADDRESS)
            splits_of(master)[master->job.index + 1] = true;
        finish_by_exception(master, now_us);
        return;
    }
    if (master->rejected > master->served + 1) {
        ask(master, STEP_READ, (master->served + master->rejected) / 2);
        return;
    }
    if (master->rejected > 0)
        splits_of(master)[master->job.index + master->served] = true;
    finish(master, master->has_value ? JOB_DONE : JOB_REFUSED, "its value is not a number", now_us);
}

static void after_write(struct modbus_master *master, int64_t now_us)
{
    const struct job *job = &master->job;
    const struct pdu *reply = &master->dialogue.reply;
    const struct pdu request = place_encode_write(job->drop->config, job->param, job->value);

    if (pdu_is_exception(reply))
        finish_by_exception(master, now_us);
    else if (pdu_word(reply->bytes + 3) == pdu_word(request.bytes + 3) &&
             place_needs_verifying(job->drop->config, job->param))
        ask(master, STEP_VERIFY, 1);
    else if (pdu_word(reply->bytes + 3) == pdu_word(request.bytes + 3))
        finish(master, JOB_DONE, NULL, now_us);
    else if (request.bytes[0] == PDU_WRITE_REGISTERS)
        finish(master, JOB_REFUSED,
               "it did not write it; is the value out of range, or the parameter read-only?",
               now_us);
    else
        finish(master, JOB_REFUSED, "it confirmed another value", now_us);
}

static void after_verify(struct modbus_master *master, int64_t now_us)
{
    const struct job *job = &master->job;
    const struct pdu *reply = &master->dialogue.reply;
    struct decimal present;
    struct error cause;

    if (pdu_is_exception(reply)) {
        finish_by_exception(master, now_us);
    } else if (!place_decode(job->drop->config, job->param, reply, 0, &present)) {
        finish(master, JOB_REFUSED, "it confirmed the write, but holds no number", now_us);
    } else {
        error_set(&cause, "it confirmed the write, but holds %s", decimal_format(present).text);
        finish(master, param_values_match(job->param, present, job->value) ? JOB_DONE : JOB_REFUSED,
               cause.text, now_us);
    }
}

static void conclude_step(struct modbus_master *master, int64_t now_us)
{
    static void (*const handlers[])(struct modbus_master * master, int64_t now_us) = {
        [STEP_READ] = after_read,
        [STEP_WRITE] = after_write,
        [STEP_VERIFY] = after_verify,
    };
    const struct dialogue *dialogue = &master->dialogue;

    if (master->step == STEP_INQUIRE) {
        master->step = STEP_IDLE;
        modbus_inquiry_conclude(dialogue, now_us);
    } else if (dialogue->state == DIALOGUE_FAILED) {
        finish(master, dialogue->outcome, dialogue->cause, now_us);
    } else {
        handlers[master->step](master, now_us);
    }
}

static bool begin_job(struct modbus_master *master, int64_t now_us)
{
    struct job *job = &master->job;

    if (!bus_take_job(master->bus, job, now_us))
        return false;
    master->served = 0;
    master->rejected = 0;
    if (job->kind == JOB_INQUIRY) {
        master->step = STEP_INQUIRE;
        modbus_inquiry_begin(&master->dialogue);
    } else if (job->kind == JOB_WRITE) {
        master->step = STEP_WRITE;
        dialogue_begin(&master->dialogue, job->drop,
                       place_encode_write(job->drop->config, job->param, job->value));
    } else {
        ask(master, STEP_READ, count_wanted(master, now_us));
    }
    return true;
}

int64_t modbus_master_run(void *state, int64_t now_us)
{
    struct modbus_master *master = state;

    for (;;) {
        if (master->step == STEP_IDLE && now_us < dialogue_free_us(&master->dialogue, now_us))
            return dialogue_free_us(&master->dialogue, now_us);
        if (master->step == STEP_IDLE && !begin_job(master, now_us))
            return NEVER;

        const int64_t due_us = dialogue_advance(&master->dialogue, now_us);
        if (due_us != NEVER)
            return due_us;
        conclude_step(master, now_us);
    }
}

void modbus_master_receive(void *state, const uint8_t *bytes, size_t length, int64_t now_us)
{
    for (size_t i = 0; i < length; i++)
        dialogue_receive(&((struct modbus_master *)state)->dialogue, bytes[i], now_us);
}

void modbus_master_receive_damage(void *state, int64_t now_us)
{
    dialogue_receive_damage(&((struct modbus_master *)state)->dialogue, now_us);
}

void *modbus_master_create(const struct framing *framing, struct bus *bus)
{
    struct modbus_master *master = must_alloc(1, sizeof *master + bus->drop_count * sizeof(bool *));

    master->bus = bus;
    dialogue_init(&master->dialogue, bus, framing);
    for (size_t i = 0; i < bus->drop_count; i++)
        master->splits[i] = must_alloc(bus->drops[i].config->params.count, sizeof(bool));
    return master;
}

void modbus_master_destroy(void *state)
{
    struct modbus_master *master = state;

    for (size_t i = 0; i < master->bus->drop_count; i++)
        free(master->splits[i]);
    dialogue_release(&master->dialogue);
    free(master);
}

/* A drive cannot answer in RTU before the silence that ends the request. */
static int64_t exchange_us(const struct framing *framing, const struct drop_config *drop,
                           const struct param *first, const struct param *last)
{
    const struct serial_config *serial = &drop->bus->serial;
    const struct place start = place_of(drop, first);
    const struct place end = place_of(drop, last);
    const size_t count = place_offset(start, end) + end.width;
    const size_t data_length = pdu_reads_bits(start.read_function) ? (count + 7) / 8 : 2 * count;
    const size_t characters = framing_characters(framing, READ_REQUEST_LENGTH) +
                              framing_characters(framing, 2 + data_length);
    const int64_t gap_us = dialogue_least_gap_us(framing, serial);

    return later(drop_options(drop)->min_interval_ms * MS_US,
                 (int64_t)characters * serial_character_us(serial->format, serial->baud) +
                     later(TYPICAL_TURNAROUND_US, gap_us) + later(serial->gap_ms * MS_US, gap_us));
}

int64_t modbus_read_cost_us(const struct framing *framing, const struct drop_config *drop,
                            const struct param *param, struct read_run *run)
{
    if (run->previous && place_can_extend(drop, run->first, run->previous, param))
        return exchange_us(framing, drop, run->first, param) -
               exchange_us(framing, drop, run->first, run->previous);
    run->first = param;
    return exchange_us(framing, drop, param, param);
}
