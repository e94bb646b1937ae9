#include "proto/devicenet/tuning.h"

#include <stdio.h>
#include <string.h>

#include "base/clock.h"

#define HOLD_US       (520 * MS_US)
#define SEEN_LIMIT_US (600 * MS_US)

/* The drive renews its error flag and read-backs every 100 ms. */
#define REFRESH_US (110 * MS_US)

enum status_bit {
    STATUS_BIT_RUNNING = 1 << 1,
    STATUS_BIT_JOGGING = 1 << 3,
    STATUS_BIT_TUNE_ENABLED = 1 << 6,
    STATUS_BIT_TUNE_SYNC = 1 << 7,
    STATUS_BIT_PARAMETER_ERROR = 1 << 12,
};

static struct connection *connection_of(const struct tuning *tuning)
{
    return tuning->io->connection;
}

static const struct param_table *params_of(const struct tuning *tuning)
{
    return &tuning->job.drop->config->params;
}

static bool has_read_back(const struct param *param, const struct connection *connection)
{
    return dn_param_options(param)->read_back < connection->register_count;
}

uint8_t tuning_register_to_read(const struct param *param, const struct connection *connection)
{
    return (uint8_t)(has_read_back(param, connection) ? dn_param_options(param)->read_back
                                                      : param->location);
}

bool tuning_can_read(const struct tuning *tuning, const struct param *param)
{
    return !is_tunable(param) || has_read_back(param, connection_of(tuning)) ||
           tuning->taken[param->location];
}

void tuning_forget_card(struct tuning *tuning)
{
    memset(tuning->taken, 0, sizeof tuning->taken);
}

static void finish(struct tuning *tuning, enum job_outcome outcome, const char *cause,
                   int64_t now_us)
{
    tuning->step = TUNING_IDLE;
    job_finish(&tuning->job, outcome, cause, now_us);
}

void tuning_abort(struct tuning *tuning, const char *cause, int64_t now_us)
{
    tuning->io->tuning_bits &= CONTROL_TUNE_SYNC;
    if (tuning->step != TUNING_IDLE)
        finish(tuning, JOB_SILENT, cause, now_us);
}

static bool is_blocked_by_running(const struct tuning *tuning, const struct param *param)
{
    return dn_param_options(param)->role == ROLE_CONFIGURATION &&
           tuning->io->status & (STATUS_BIT_RUNNING | STATUS_BIT_JOGGING);
}

static const char while_running[] = "the drive reads its configuration only while it is stopped";

void tuning_begin(struct tuning *tuning, const struct job *job, int64_t now_us)
{
    if (tuning->step != TUNING_IDLE) {
        job_finish(job, JOB_REFUSED, "another tunable is being written", now_us);
        return;
    }
    tuning->job = *job;
    tuning->step = TUNING_CHECK_SOURCE;
    if (job->param->location == FLEXPAK_CONNECT_TYPE_IN)
        finish(tuning, JOB_REFUSED,
               "it would take zeros for the settings that FULL adds; change P.910 at the keypad",
               now_us);
    else if (connection_of(tuning)->sizes.output != poll_format_sizes(POLL_CONFIG).output)
        finish(tuning, JOB_REFUSED, "tunables need the poll format CONTROL+CONFIG (P.913)", now_us);
    else if (is_blocked_by_running(tuning, job->param))
        finish(tuning, JOB_REFUSED, while_running, now_us);
}

static bool is_in_scope(const struct tuning *tuning, const struct param *param)
{
    return is_tunable(param) && param->location < connection_of(tuning)->register_count;
}

/* The value for a register that need not, or cannot, be read from the drive. */
static bool known_word(const struct tuning *tuning, const struct param *param, uint16_t *word)
{
    const struct optional_decimal *initial = &dn_param_options(param)->initial;

    if (param == tuning->job.param) {
        *word = dn_word_of(param, tuning->job.value);
        return true;
    }
    *word = tuning->written[param->location] ? tuning->written_words[param->location]
                                             : dn_word_of(param, initial->value);
    return !has_read_back(param, connection_of(tuning)) &&
           (tuning->written[param->location] || initial->given);
}

static bool all_have_values(const struct tuning *tuning, struct error *cause)
{
    const struct param_table *params = params_of(tuning);
    char list[128] = "";
    size_t count = 0;
    uint16_t word;

    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];

        if (!is_in_scope(tuning, param) || has_read_back(param, connection_of(tuning)) ||
            known_word(tuning, param, &word))
            continue;
        if (++count <= 10)
            snprintf(list + strlen(list), sizeof list - strlen(list), "%s%s", count > 1 ? ", " : "",
                     param->id);
    }
    return count == 0 ||
           error_set(cause,
                     "it would also take zeros for %zu registers that have no read-back; "
                     "give each an `initial` in params: %s%s",
                     count, list, count > 10 ? "..." : "");
}

static void load_next(struct tuning *tuning, size_t from)
{
    const struct param_table *params = params_of(tuning);

    for (tuning->index = from; tuning->index < params->count; tuning->index++) {
        const struct param *param = params->items[tuning->index];

        if (is_in_scope(tuning, param)) {
            tuning->step =
                known_word(tuning, param, &tuning->word) ? TUNING_LOAD : TUNING_READ_PRESENT;
            return;
        }
    }
    tuning->step = TUNING_AWAIT_SYNC;
    tuning->limit_us = NEVER;
}

static void raise_enable(struct tuning *tuning, int64_t now_us)
{
    struct poll_io *io = tuning->io;
    const int64_t delivery_us = connection_of(tuning)->packet_rate_us;

    if (!job_is_wanted(&tuning->job) || is_blocked_by_running(tuning, tuning->job.param)) {
        finish(tuning, JOB_REFUSED, while_running, now_us);
        return;
    }
    io->tuning_bits =
        CONTROL_TUNE_ENABLE | (io->status & STATUS_BIT_TUNE_SYNC ? 0 : CONTROL_TUNE_SYNC);
    io->due = true;
    tuning->held_until_us = now_us + HOLD_US + delivery_us;
    tuning->limit_us = now_us + SEEN_LIMIT_US + 2 * delivery_us;
}

static void await_sync(struct tuning *tuning, int64_t now_us)
{
    const struct poll_io *io = tuning->io;

    if (tuning->limit_us == NEVER) {
        raise_enable(tuning, now_us);
    } else if (io->status & STATUS_BIT_TUNE_ENABLED &&
               !(io->status & STATUS_BIT_TUNE_SYNC) == !(io->tuning_bits & CONTROL_TUNE_SYNC)) {
        tuning->step = TUNING_AWAIT_VERDICT;
        tuning->due_us = now_us + REFRESH_US;
    } else if (now_us >= tuning->limit_us) {
        finish(tuning, JOB_REFUSED,
               "it did not return the sync flag, so may or may not have the value", now_us);
    }
}

static void succeed(struct tuning *tuning, int64_t now_us)
{
    const struct param_table *params = params_of(tuning);

    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];

        if (is_in_scope(tuning, param) && !is_blocked_by_running(tuning, param))
            tuning->taken[param->location] = true;
    }
    tuning->written[tuning->job.param->location] = true;
    tuning->written_words[tuning->job.param->location] =
        dn_word_of(tuning->job.param, tuning->job.value);
    finish(tuning, JOB_DONE, NULL, now_us);
}

/* The flag counts only in the reply to a poll that was sent after the drive has renewed it. */
static void await_verdict(struct tuning *tuning, int64_t now_us)
{
    const struct poll_io *io = tuning->io;

    if (io->awaiting || io->first_unanswered_us < tuning->due_us)
        return;
    tuning->limit_us = now_us + SEEN_LIMIT_US;
    if (io->status & STATUS_BIT_PARAMETER_ERROR)
        finish(tuning, JOB_REFUSED,
               "it flags a parameter error: this value, or an `initial`, is out of its range",
               now_us);
    else if (has_read_back(tuning->job.param, connection_of(tuning)))
        tuning->step = TUNING_READ_BACK;
    else
        succeed(tuning, now_us);
}

/* Returns whether it has begun a request. */
static bool begin_request(struct tuning *tuning, int64_t now_us)
{
    struct connection *connection = connection_of(tuning);
    const struct param *param = tuning->step == TUNING_READ_PRESENT || tuning->step == TUNING_LOAD
                                    ? params_of(tuning)->items[tuning->index]
                                    : tuning->job.param;
    const uint32_t output_word = dn_param_options(param)->output_word;

    if (tuning->step == TUNING_LOAD && param == tuning->job.param)
        tuning->taken[param->location] = false;
    if (tuning->step == TUNING_CHECK_SOURCE) {
        connection_get(connection, FLEXPAK_CONTROL_SOURCE, now_us);
    } else if (tuning->step == TUNING_CHECK_SCOPE) {
        connection_get(connection, FLEXPAK_CONNECT_TYPE, now_us);
    } else if (tuning->step != TUNING_LOAD) {
        connection_get(connection, tuning_register_to_read(param, connection), now_us);
    } else if (output_word == NOT_GIVEN) {
        connection_set(connection, (uint8_t)param->location, tuning->word, now_us);
    } else {
        tuning->io->outputs[output_word] = tuning->word;
        load_next(tuning, tuning->index + 1);
        return false;
    }
    return true;
}

void tuning_advance(struct tuning *tuning, int64_t now_us)
{
    struct poll_io *io = tuning->io;
    const bool needs_enable =
        tuning->step == TUNING_AWAIT_SYNC || tuning->step == TUNING_AWAIT_VERDICT;

    if (io->tuning_bits & CONTROL_TUNE_ENABLE && !needs_enable && now_us >= tuning->held_until_us) {
        io->tuning_bits &= CONTROL_TUNE_SYNC;
        io->due = true;
    }

    /* Until bit 14 rises the drive has taken nothing, and other writes are waiting. */
    if (tuning->step != TUNING_IDLE && tuning->step < TUNING_AWAIT_SYNC &&
        !job_is_wanted(&tuning->job))
        finish(tuning, JOB_REFUSED, "withdrawn", now_us);

    /* Nothing is loaded while the drive may still be reading, from the write before. */
    if (tuning->step == TUNING_CHECK_SOURCE &&
        (io->tuning_bits & CONTROL_TUNE_ENABLE || io->status & STATUS_BIT_TUNE_ENABLED))
        return;
    while (tuning->step != TUNING_IDLE && tuning->step < TUNING_AWAIT_SYNC) {
        if (begin_request(tuning, now_us))
            return;
    }
    if (tuning->step == TUNING_AWAIT_SYNC)
        await_sync(tuning, now_us);
    if (tuning->step == TUNING_AWAIT_VERDICT)
        await_verdict(tuning, now_us);
    if (tuning->step == TUNING_READ_BACK && now_us >= tuning->due_us)
        begin_request(tuning, now_us);
}

static void take_read_back(struct tuning *tuning, uint16_t word, int64_t now_us)
{
    const struct param *param = tuning->job.param;
    struct error cause;
    size_t twin;

    if (param_table_has(params_of(tuning), dn_param_options(param)->read_back, &twin))
        drop_store(tuning->job.drop, twin, dn_value_of(params_of(tuning)->items[twin], word),
                   now_us);
    error_set(&cause, "it reads back as %s", decimal_format(dn_value_of(param, word)).text);
    tuning->due_us = now_us + REFRESH_US;
    if (word == dn_word_of(param, tuning->job.value))
        succeed(tuning, now_us);
    else if (now_us >= tuning->limit_us)
        finish(tuning, JOB_REFUSED, cause.text, now_us);
}

static void take_scope(struct tuning *tuning, int64_t now_us)
{
    struct error cause;

    if (!is_in_scope(tuning, tuning->job.param))
        finish(tuning, JOB_REFUSED, "its connection type is BASIC (P.910)", now_us);
    else if (!all_have_values(tuning, &cause))
        finish(tuning, JOB_REFUSED, cause.text, now_us);
    else
        load_next(tuning, 0);
}

void tuning_take_outcome(struct tuning *tuning, int64_t now_us)
{
    const struct connection *connection = connection_of(tuning);
    const enum explicit_state state = connection->client.state;
    uint16_t word;

    if (!connection_word(connection, &word) &&
        (tuning->step != TUNING_LOAD || state != EXPLICIT_ANSWERED)) {
        finish(tuning, state == EXPLICIT_REFUSED ? JOB_REFUSED : JOB_SILENT,
               connection_failure(connection, now_us).text, now_us);
    } else if (tuning->step == TUNING_CHECK_SOURCE && word != FLEXPAK_SOURCE_NETWORK) {
        finish(tuning, JOB_REFUSED, "its control source is not NETWORK (P.000)", now_us);
    } else if (tuning->step == TUNING_CHECK_SOURCE) {
        tuning->step = TUNING_CHECK_SCOPE;
    } else if (tuning->step == TUNING_CHECK_SCOPE) {
        take_scope(tuning, now_us);
    } else if (tuning->step == TUNING_READ_PRESENT) {
        tuning->word = word;
        tuning->step = TUNING_LOAD;
    } else if (tuning->step == TUNING_LOAD) {
        load_next(tuning, tuning->index + 1);
    } else {
        take_read_back(tuning, word, now_us);
    }
}
