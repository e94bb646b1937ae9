/* What the end of a job means for the link, the image and the client. */
#include "base/clock.h"
#include "core/eeprom.h"
#include "core/master_api.h"

static bool is_miss(enum job_outcome outcome)
{
    return outcome == JOB_SILENT || outcome == JOB_GARBLED;
}

static void fail_slot(struct slot *slot, enum slot_state state, int64_t now_us)
{
    slot->state = (uint8_t)state;
    slot->sampled_us = now_us;
}

static void finish_read(const struct job *job, enum job_outcome outcome, const char *cause,
                        int64_t now_us)
{
    struct slot *slot = &job->drop->slots[job->index];

    if (outcome == JOB_DONE) {
        drop_store(job->drop, job->index, job->value, job->started_us);
    } else if (!is_miss(outcome)) {
        struct error text;

        error_set(&text, "the drive refused to read %s: %s", job->param->name, cause);
        if (slot->state != SLOT_MISSING)
            drop_note_refusal(job->drop, text.text, now_us);
        fail_slot(slot, outcome == JOB_MISSING ? SLOT_MISSING : SLOT_REFUSED, now_us);
    } else if (job->kind == JOB_READ && job->drop->link == LINK_ONLINE) {
        if (slot->misses < job->drop->config->bus->retries)
            slot->misses++;
        else
            fail_slot(slot, SLOT_UNANSWERED, now_us);
    }
}

static struct request *find_write(const struct job *job)
{
    struct request *request;

    TAILQ_FOREACH (request, &job->drop->bus->writes, link) {
        if (request->ticket == job->ticket)
            return request;
    }
    return NULL;
}

bool job_is_wanted(const struct job *job)
{
    return find_write(job) != NULL;
}

static void advance_write(struct request *request, const struct job *job, enum job_outcome outcome,
                          const char *cause)
{
    if (outcome == JOB_DONE) {
        request->attempts = 0;
        if (++request->next < request->count)
            return;
        request->result = RESULT_OK;
    } else if (!is_miss(outcome)) {
        request_fail(request, RESULT_REFUSED, "the drive refused %s = %s: %s", job->param->name,
                     decimal_format(job->value).text, cause);
    } else if (request->attempts > job->drop->config->bus->retries) {
        request_fail(request, RESULT_NO_ANSWER, "%s; the write may have reached the drive", cause);
    } else {
        return;
    }
    request_finish(request);
}

static void finish_write(const struct job *job, enum job_outcome outcome, const char *cause,
                         int64_t now_us)
{
    struct slot *slot = &job->drop->slots[job->index];
    struct request *request = find_write(job);

    job->drop->writing--;
    if (outcome == JOB_DONE)
        job->drop->counters[COUNTER_WRITES]++;
    if (outcome == JOB_DONE || is_miss(outcome))
        eeprom_charge(job->drop, job->index, now_us);
    else if (job->ticket == KEEPALIVE_TICKET)
        keepalive_note_refusal(job->drop, cause, now_us);
    if (slot->source == SOURCE_POLLED && outcome == JOB_DONE && job->param->reads_back) {
        drop_store(job->drop, job->index, job->value, job->started_us);
        slot->state = SLOT_WRITTEN;
    } else if (slot->source == SOURCE_POLLED && (outcome == JOB_DONE || is_miss(outcome))) {
        slot->state = SLOT_EMPTY; /* There is no telling what the drive holds now. */
    }
    if (request) {
        request->state.in_flight = false;
        advance_write(request, job, outcome, cause);
    }
}

void job_finish(const struct job *job, enum job_outcome outcome, const char *cause, int64_t now_us)
{
    struct drop *drop = job->drop;

    if (drop->slots[job->index].source != SOURCE_LOCAL) {
        drop->counters[COUNTER_REQUESTS]++;
        drop->counters[COUNTER_TIMEOUTS] += outcome == JOB_SILENT;
        drop->counters[COUNTER_BAD_FRAMES] += outcome == JOB_GARBLED;
        drop->counters[COUNTER_REFUSALS] += outcome == JOB_MISSING || outcome == JOB_REFUSED;
        scheduler_charge(&drop->bus->scheduler, job, is_miss(outcome), now_us);
        if (is_miss(outcome))
            drop_missed(drop, cause, now_us);
        else
            drop_heard(drop, now_us);
    }
    if (job->kind == JOB_WRITE)
        finish_write(job, outcome, cause, now_us);
    else
        finish_read(job, outcome, cause, now_us);
    if (is_miss(outcome))
        bus_note_miss(drop->bus, now_us);
}
