#include "proto/devicenet/poll_io.h"

#include <string.h>

#include "base/clock.h"

/* The manual's 100 and 500 ms, with one of the drive's 20 ms scans to spare. */
#define SHORT_HOLD_US (120 * MS_US)
#define LONG_HOLD_US  (520 * MS_US)

#define SHORT_HOLD_BITS 0x040F /* Run, stop, fault reset, jog, alarm reset. */
#define LONG_HOLD_BITS  0x0B00 /* The two log clears, and memory save. */
#define STARTING_BITS   0x0009 /* Run and jog. */

#define PERIODS_TO_TIMEOUT 4
#define STROBE_GATHER_US   (200 * MS_US)
#define STOP_REPEAT_US     (20 * MS_US)

static const char overtaken[] = "a stop overtook it";

static struct drop *drop_of(const struct poll_io *io)
{
    return io->connection->drop;
}

static void set_control(struct poll_io *io, uint16_t word)
{
    const uint16_t changed = (io->outputs[0] ^ word) & (SHORT_HOLD_BITS | LONG_HOLD_BITS);

    for (unsigned bit = 0; bit < 16; bit++) {
        if (changed >> bit & 1)
            io->level_free_us[bit] = NEVER;
    }
    io->levels_polled &= (uint16_t)~changed;
    io->outputs[0] = word;
}

/* A poll may be lost or late, so a hold is timed from the reply that shows the card to have it. */
static void confirm_levels(struct poll_io *io, int64_t now_us)
{
    for (unsigned bit = 0; bit < 16; bit++) {
        if (io->levels_polled >> bit & 1 && io->level_free_us[bit] == NEVER)
            io->level_free_us[bit] =
                now_us + (LONG_HOLD_BITS >> bit & 1 ? LONG_HOLD_US : SHORT_HOLD_US);
    }
    if (io->levels_polled & CONTROL_NOT_STOP)
        io->stop = STOP_NONE;
}

static void set_strobe_bit(struct poll_io *io, bool level)
{
    if (io->strobe_bit == level)
        return;
    io->strobe_bit = level;
    io->strobe_bit_sent = false;
    io->strobe_free_us = NEVER;
}

static bool may_set_control(const struct poll_io *io, uint16_t word, int64_t now_us)
{
    for (unsigned bit = 0; bit < 16; bit++) {
        if ((io->outputs[0] ^ word) >> bit & 1 && now_us < io->level_free_us[bit])
            return false;
    }
    return true;
}

static void map_param(struct poll_io *io, size_t index)
{
    struct drop *drop = drop_of(io);
    const struct param *param = drop_param(drop, index);
    const struct dn_param_options *options = dn_param_options(param);
    const bool is_input = options->input_word < io->connection->sizes.input / 2;
    const bool is_output = options->output_word < io->connection->sizes.output / 2;

    if (is_input)
        io->input_params[options->input_word] = index;
    if (is_output && !is_tunable(param))
        io->output_params[options->output_word] = index;
    if (is_output && options->initial.given)
        io->outputs[options->output_word] = dn_word_of(param, options->initial.value);
    drop->slots[index].source =
        is_input || (is_output && !is_tunable(param)) ? SOURCE_CYCLIC : SOURCE_POLLED;
}

void poll_io_start(struct poll_io *io, struct connection *connection, int64_t now_us)
{
    *io = (struct poll_io){
        .connection = connection,
        .active = true,
        .due = true,
        .answered_us = now_us,
        .strobe_free_us = NEVER,
        .strobe_answered_us = now_us,
    };
    memset(io->input_params, 0xFF, sizeof io->input_params);
    memset(io->output_params, 0xFF, sizeof io->output_params);
    for (size_t i = 0; i < connection->drop->config->params.count; i++)
        map_param(io, i);

    /* What the card held before is unknown, so these zeros are new levels too. */
    io->outputs[0] = SHORT_HOLD_BITS;
    set_control(io, 0);
}

static void finish_write(struct poll_io *io, size_t index, enum job_outcome outcome,
                         const char *cause, int64_t now_us)
{
    const struct job job = io->writes[index].job;

    io->write_count--;
    memmove(&io->writes[index], &io->writes[index + 1],
            (io->write_count - index) * sizeof *io->writes);
    job_finish(&job, outcome, cause, now_us);
}

void poll_io_end(struct poll_io *io, const char *cause, int64_t now_us)
{
    while (io->write_count > 0)
        finish_write(io, 0, JOB_SILENT, cause, now_us);
    io->active = false;
}

static bool is_strobe(const struct param *param)
{
    return dn_param_options(param)->role == ROLE_STROBE;
}

bool poll_io_carries(const struct poll_io *io, const struct param *param)
{
    return io->active && !is_tunable(param) &&
           (is_strobe(param) ||
            dn_param_options(param)->output_word < io->connection->sizes.output / 2);
}

static bool is_control_write(const struct job *job)
{
    return dn_param_options(job->param)->output_word == 0;
}

/* A word that stops holds no start, or lifting the stop alone would run the motor. */
static uint16_t word_of(const struct job *job)
{
    const uint16_t word = dn_word_of(job->param, job->value);

    return is_control_write(job) && !(word & CONTROL_NOT_STOP) ? word & (uint16_t)~STARTING_BITS
                                                               : word;
}

static bool is_stop(const struct job *job)
{
    return is_control_write(job) && !(word_of(job) & CONTROL_NOT_STOP);
}

void poll_io_stop(struct poll_io *io, int64_t now_us)
{
    for (size_t i = io->write_count; i-- > 0;) {
        const struct job *job = &io->writes[i].job;

        if (is_strobe(job->param) ||
            (is_control_write(job) && !is_stop(job) && io->writes[i].progress != WRITE_SENT))
            finish_write(io, i, JOB_REFUSED, overtaken, now_us);
    }
    if (io->outputs[0] & CONTROL_NOT_STOP)
        io->stop = STOP_UNSENT;
    set_control(io, io->outputs[0] & (uint16_t) ~(CONTROL_NOT_STOP | STARTING_BITS));
    set_strobe_bit(io, false);
    io->due = true;
}

void poll_io_write(struct poll_io *io, const struct job *job, int64_t now_us)
{
    const char *refusal = NULL;

    if (is_stop(job))
        poll_io_stop(io, now_us);
    if (is_control_write(job) && word_of(job) & (CONTROL_TUNE_ENABLE | CONTROL_TUNE_SYNC))
        refusal = "bits 14 and 15 are the daemon's own; write the tunable itself";
    else if (is_strobe(job->param) && !dn_drop_options(drop_of(io)->config)->strobe)
        refusal = "the drop needs strobe = true";
    else if (is_control_write(job) && word_of(job) & STARTING_BITS && io->stop != STOP_NONE)
        refusal = overtaken; /* Its bits may have been merged into the word from before the stop. */
    else if (io->write_count == PENDING_WRITES_MAX)
        refusal = "too many writes are under way";
    if (refusal || (is_strobe(job->param) && word_of(job) == 0)) {
        job_finish(job, refusal ? JOB_REFUSED : JOB_DONE, refusal, now_us);
        return;
    }
    io->writes[io->write_count++] = (struct pending_write){.job = *job};
    io->due = true;
}

static void try_to_apply(struct poll_io *io, struct pending_write *write, int64_t now_us)
{
    const bool strobes = is_strobe(write->job.param);
    const uint16_t word = strobes ? io->outputs[0] | CONTROL_NOT_STOP : word_of(&write->job);

    if (!strobes && !is_control_write(&write->job))
        io->outputs[dn_param_options(write->job.param)->output_word] = word;
    else if (may_set_control(io, word, now_us))
        set_control(io, word);
    else
        return;
    write->progress = strobes ? WRITE_READY_TO_STROBE : WRITE_SENT;
}

/* A write that had to wait for a level to be held may have been given up meanwhile. */
static void withdraw_unwanted(struct poll_io *io, int64_t now_us)
{
    for (size_t i = io->write_count; i-- > 0;) {
        if (io->writes[i].progress != WRITE_SENT && !job_is_wanted(&io->writes[i].job))
            finish_write(io, i, JOB_REFUSED, "withdrawn", now_us);
    }
}

/* How long a reply is waited for. A poll that carries a stop is repeated sooner. */
static int64_t patience_us(const struct poll_io *io)
{
    const int64_t wait_us =
        io->stop == STOP_UNCONFIRMED
            ? STOP_REPEAT_US + 2 * dn_scan_us(drop_of(io)->config->bus, POLL_CONFIG)
            : connection_timeout_us(io->connection);

    return earlier(wait_us, io->connection->packet_rate_us);
}

int64_t poll_io_ready_us(const struct poll_io *io)
{
    if (!io->active || !io->due)
        return NEVER;
    return io->awaiting && io->stop != STOP_UNSENT ? io->polled_us + patience_us(io)
                                                   : io->polled_us;
}

void poll_io_send(struct poll_io *io, struct outbox *outbox, int64_t now_us)
{
    struct can_frame frames[DN_IO_FRAMES_MAX];
    struct dn_message message = {0};

    withdraw_unwanted(io, now_us);

    /* After a lost reply, the next one might answer the older poll and so confirm nothing. */
    for (size_t i = 0; i < io->write_count && !io->awaiting; i++) {
        if (io->writes[i].progress == WRITE_WAITING)
            try_to_apply(io, &io->writes[i], now_us);
    }
    dn_append(&message, io->outputs[0] | io->tuning_bits, 2);
    for (size_t i = 1; i < io->connection->sizes.output / 2; i++)
        dn_append(&message, io->outputs[i], 2);

    const size_t count = dn_io_split(
        dn_group2_id(DN_POLL_COMMAND, (uint8_t)drop_of(io)->config->address), &message, frames);
    for (size_t i = 0; i < count; i++)
        outbox_add(outbox, frames[i]);
    drop_of(io)->counters[COUNTER_REQUESTS]++;
    io->cut_in = io->awaiting && now_us < io->polled_us + patience_us(io);
    drop_of(io)->counters[COUNTER_TIMEOUTS] += io->awaiting && !io->cut_in;
    if (!io->awaiting) {
        io->first_unanswered_us = now_us;
        io->levels_polled = UINT16_MAX;
    }
    if (io->stop == STOP_UNSENT)
        io->stop = STOP_UNCONFIRMED;
    io->assembly.next_count = 0; /* The start of one reply must not meet the end of another. */
    io->polled_us = now_us;
    io->awaiting = true;
    io->due = false;
}

static void store_words(struct poll_io *io, const size_t *params, size_t count,
                        const struct dn_message *words)
{
    struct drop *drop = drop_of(io);

    for (size_t i = 0; i < count; i++) {
        if (params[i] == SIZE_MAX)
            continue;

        const uint16_t word = words ? (uint16_t)dn_number_at(words, 2 * i, 2) : io->outputs[i];
        drop_store(drop, params[i], dn_value_of(drop_param(drop, params[i]), word),
                   io->first_unanswered_us);
    }
}

static void confirm_writes(struct poll_io *io, bool by_strobe, int64_t now_us)
{
    for (size_t i = io->write_count; i-- > 0;) {
        if (io->writes[i].progress == WRITE_SENT && is_strobe(io->writes[i].job.param) == by_strobe)
            finish_write(io, i, JOB_DONE, NULL, now_us);
    }
}

static void receive_strobe_response(struct poll_io *io, int64_t now_us)
{
    io->strobe_answered_us = now_us;
    if (io->strobe_bit_sent && io->strobe_free_us == NEVER)
        io->strobe_free_us = now_us + SHORT_HOLD_US;
    confirm_writes(io, true, now_us);
}

void poll_io_receive(struct poll_io *io, const struct can_frame *frame, int64_t now_us)
{
    if (frame->can_id >> 6 == DN_STROBE_RESPONSE)
        receive_strobe_response(io, now_us);
    if (frame->can_id >> 6 != DN_POLL_RESPONSE)
        return;

    const enum dn_progress progress = dn_io_join(&io->assembly, frame, io->connection->sizes.input);
    drop_of(io)->counters[COUNTER_BAD_FRAMES] += progress == DN_MALFORMED && !io->cut_in;
    if (progress != DN_COMPLETE || !io->awaiting)
        return;
    io->awaiting = false;
    io->answered_us = now_us;
    io->replies++;
    io->status = (uint16_t)dn_number_at(&io->assembly.message, 0, 2);
    drop_heard(drop_of(io), now_us);
    store_words(io, io->input_params, INPUT_WORDS_MAX, &io->assembly.message);
    store_words(io, io->output_params, OUTPUT_WORDS_MAX, NULL);
    confirm_levels(io, now_us);
    confirm_writes(io, false, now_us);
}

int64_t poll_io_deadline_us(const struct poll_io *io)
{
    return io->active ? io->answered_us + PERIODS_TO_TIMEOUT * io->connection->packet_rate_us
                      : NEVER;
}

bool poll_io_has_lost_strobe(const struct poll_io *io)
{
    return io->active && dn_drop_options(drop_of(io)->config)->strobe &&
           io->answered_us - io->strobe_answered_us >=
               PERIODS_TO_TIMEOUT * io->connection->packet_rate_us;
}

/* The drive ignores the edge unless the poll that lifts the stop has reached it. */
static bool can_strobe(const struct poll_io *io, const struct pending_write *write, int64_t now_us)
{
    return write->progress == WRITE_READY_TO_STROBE && !io->strobe_bit &&
           now_us >= io->strobe_free_us && io->level_free_us[1] != NEVER;
}

bool poll_io_delays_strobe(const struct poll_io *io, int64_t now_us)
{
    for (const struct pending_write *write = io->writes; write < io->writes + io->write_count;
         write++) {
        if (is_strobe(write->job.param) && write->progress != WRITE_SENT &&
            !can_strobe(io, write, now_us) && now_us - write->job.started_us < STROBE_GATHER_US)
            return true;
    }
    return false;
}

static void give_up_strobe(struct poll_io *io, int64_t now_us)
{
    for (size_t i = io->write_count; i-- > 0;) {
        const struct pending_write *write = &io->writes[i];

        if (is_strobe(write->job.param) && write->progress == WRITE_SENT &&
            (now_us >= write->strobed_us + patience_us(io) || !job_is_wanted(&write->job))) {
            set_strobe_bit(io, false);
            finish_write(io, i, JOB_SILENT, "it does not answer the strobe", now_us);
        }
    }
}

bool poll_io_strobe(struct poll_io *io, bool may_start, int64_t now_us)
{
    if (!io->active)
        return false;
    withdraw_unwanted(io, now_us);
    give_up_strobe(io, now_us);
    if (now_us >= io->strobe_free_us)
        set_strobe_bit(io, false);
    for (size_t i = 0; i < io->write_count && may_start; i++) {
        if (can_strobe(io, &io->writes[i], now_us)) {
            io->writes[i].progress = WRITE_SENT;
            io->writes[i].strobed_us = now_us;
            set_strobe_bit(io, true);
        }
    }
    io->strobe_bit_sent = true;
    return io->strobe_bit;
}
