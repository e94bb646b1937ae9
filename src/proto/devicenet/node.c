#include "proto/devicenet/node.h"

#include <string.h>

#include "base/clock.h"

/* The slave deletes an explicit connection after 10 s without a message. */
#define KEEP_ALIVE_US (2500 * MS_US)

#define ATTRIBUTE_NOT_SUPPORTED 0x14

static void update_holds(struct node *node)
{
    /* A polled drop is online only once a poll is answered, not by an explicit message. */
    const bool ready =
        node->connection.step == STEP_READY && (!node->io.active || node->io.replies > 0);

    node->drop->holds_reads = !ready || node->user != USER_NONE || node->job_waits;
    node->drop->holds_writes = !node->io.active;
}

void node_init(struct node *node, struct drop *drop, struct outbox *outbox)
{
    node->drop = drop;
    drop->takes_stops_at_once = true;
    connection_init(&node->connection, drop, outbox);
    node->io.connection = &node->connection;
    node->tuning.io = &node->io;
    update_holds(node);
}

static void end_explicit_work(struct node *node, const char *cause, int64_t now_us)
{
    if (node->user == USER_JOB)
        job_finish(&node->job, JOB_SILENT, cause, now_us);
    if (node->job_waits)
        job_finish(&node->waiting_job, JOB_SILENT, cause, now_us);
    node->user = USER_NONE;
    node->job_waits = false;
    tuning_abort(&node->tuning, cause, now_us);
}

static void end_work(struct node *node, const char *cause, int64_t now_us)
{
    end_explicit_work(node, cause, now_us);
    tuning_forget_card(&node->tuning);
    poll_io_end(&node->io, cause, now_us);
}

void node_restart(struct node *node, const char *cause, int64_t resume_us, int64_t now_us)
{
    connection_restart(&node->connection, cause, node->leaving ? NEVER : resume_us, now_us);
    end_work(node, cause, now_us);
    update_holds(node);
}

void node_receive(struct node *node, const struct can_frame *frame, int64_t now_us)
{
    const uint8_t mac = (uint8_t)node->drop->config->address;
    const bool connected = node->connection.step >= STEP_IDENTIFY || node->connection.polling;

    if (frame->can_id == dn_group2_id(DN_DUPLICATE_CHECK, mac)) {
        if (connected && frame->len > 0 && !(frame->data[0] & DN_RESPONSE))
            node_restart(node, "it has restarted, or another node claims its address",
                         now_us + 2 * SECOND_US, now_us);
    } else if (frame->can_id >= 0x400) {
        explicit_receive(&node->connection.client, frame, now_us);
    } else if (node->io.active && now_us < poll_io_deadline_us(&node->io)) {
        poll_io_receive(&node->io, frame, now_us);
    }
}

static void begin_job(struct node *node, const struct job *job, int64_t now_us)
{
    struct connection *connection = &node->connection;

    node->job = *job;
    node->user = USER_JOB;
    if (job->kind == JOB_WRITE)
        connection_set(connection, (uint8_t)job->param->location,
                       dn_word_of(job->param, job->value), now_us);
    else
        connection_get(connection, tuning_register_to_read(job->param, connection), now_us);
}

void node_take_job(struct node *node, const struct job *job, int64_t now_us)
{
    const bool is_strobe = dn_param_options(job->param)->role == ROLE_STROBE;
    struct job answered = *job;

    if (job->kind == JOB_WRITE && poll_io_carries(&node->io, job->param)) {
        poll_io_write(&node->io, job, now_us);
    } else if (is_strobe) {
        answered.value = decimal_make(node->io.strobe_bit, 0);
        job_finish(&answered, JOB_DONE, NULL, now_us);
    } else if (job->param->location >= node->connection.register_count) {
        job_finish(job, JOB_MISSING, "its connection type is BASIC (P.910)", now_us);
    } else if (job->kind == JOB_WRITE && is_tunable(job->param)) {
        tuning_begin(&node->tuning, job, now_us);
    } else if (!tuning_can_read(&node->tuning, job->param)) {
        job_finish(job, JOB_REFUSED, "it has no read-back, and the daemon has not loaded it",
                   now_us);
    } else if (node->job_waits) {
        job_finish(job, JOB_REFUSED, "another explicit message is waiting", now_us);
    } else {
        node->waiting_job = *job;
        node->job_waits = true;
    }
    update_holds(node);
}

static void end_job(struct node *node, int64_t now_us)
{
    const struct explicit_client *client = &node->connection.client;
    enum job_outcome outcome = JOB_DONE;
    uint16_t word;

    if (client->state == EXPLICIT_UNANSWERED)
        outcome = JOB_SILENT;
    else if (client->state == EXPLICIT_REFUSED)
        outcome = client->response.bytes[0] == ATTRIBUTE_NOT_SUPPORTED ? JOB_MISSING : JOB_REFUSED;
    else if (node->job.kind != JOB_WRITE && !connection_word(&node->connection, &word))
        outcome = JOB_REFUSED;
    else if (node->job.kind != JOB_WRITE)
        node->job.value = dn_value_of(node->job.param, word);
    job_finish(&node->job, outcome,
               outcome == JOB_DONE ? NULL : connection_failure(&node->connection, now_us).text,
               now_us);
}

static void end_request(struct node *node, int64_t now_us)
{
    connection_note_outcome(&node->connection, now_us);
    if (node->user == USER_JOB)
        end_job(node, now_us);
    else if (node->user == USER_TUNING)
        tuning_take_outcome(&node->tuning, now_us);
    node->user = USER_NONE;
}

static void begin_request(struct node *node, int64_t now_us)
{
    struct connection *connection = &node->connection;

    if (node->io.active)
        tuning_advance(&node->tuning, now_us);
    if (explicit_is_busy(&connection->client)) {
        node->user = USER_TUNING;
    } else if (node->job_waits) {
        node->job_waits = false;
        if (node->waiting_job.kind != JOB_WRITE || job_is_wanted(&node->waiting_job))
            begin_job(node, &node->waiting_job, now_us);
        else
            job_finish(&node->waiting_job, JOB_REFUSED, "withdrawn", now_us);
    } else if (now_us >= connection->used_us + KEEP_ALIVE_US) {
        node->user = USER_KEEP_ALIVE;
        connection_keep_alive(connection, now_us);
    }
}

static void watch_strobe(struct node *node, int64_t now_us)
{
    const struct drop_config *config = node->drop->config;

    if (node->connection.step != STEP_READY || node->user != USER_NONE ||
        !poll_io_has_lost_strobe(&node->io))
        return;
    if (log_limit_allows(&node->strobe_log_limit, now_us))
        log_about(LOG_WARNING, config->bus->name, config->name,
                  "it does not answer the strobe; allocating that connection again");
    connection_renew_strobe(&node->connection);
}

static void on_ready(struct node *node, int64_t now_us)
{
    const struct drop_config *config = node->drop->config;

    if (strcmp(node->logged_identity.text, node->connection.identity.text) != 0)
        log_about(LOG_INFO, config->bus->name, config->name, "found %s",
                  node->connection.identity.text);
    node->logged_identity = node->connection.identity;
    node->io.strobe_answered_us = now_us; /* A renewed connection gets its full time. */
    if (node->connection.polling && !node->io.active)
        poll_io_start(&node->io, &node->connection, now_us);
    else if (!node->connection.polling)
        drop_heard(node->drop, now_us);
}

static void watch_polls(struct node *node, int64_t now_us)
{
    if (node->io.active && !node->connection.polling) {
        end_work(node, node->drop->cause.text, now_us);
    } else if (now_us >= poll_io_deadline_us(&node->io)) {
        node->connection.client.state = EXPLICIT_IDLE;
        node_restart(node, connection_failure(&node->connection, now_us).text, now_us, now_us);
    }

    /* The stop has been answered, and held for as long as the drive needs to see it. */
    if (node->leaving && node->io.active && node->io.replies > node->replies_at_leaving + 1 &&
        now_us >= node->io.level_free_us[1]) {
        end_work(node, "the daemon is stopping", now_us);
        connection_leave(&node->connection);
    }
}

int64_t node_advance(struct node *node, int64_t now_us)
{
    struct connection *connection = &node->connection;

    watch_polls(node, now_us);
    if (node->user != USER_NONE && explicit_advance(&connection->client, now_us) == NEVER)
        end_request(node, now_us);
    watch_strobe(node, now_us);

    const bool was_ready = connection->step == STEP_READY;
    int64_t due_us = connection_advance(connection, now_us);
    if (connection->mending)
        end_explicit_work(node, "no reply to explicit messages; connecting again", now_us);
    if (connection->step == STEP_READY) {
        if (!was_ready)
            on_ready(node, now_us);
        if (node->user == USER_NONE)
            begin_request(node, now_us);
        due_us = node->user != USER_NONE ? explicit_advance(&connection->client, now_us)
                                         : connection->used_us + KEEP_ALIVE_US;
    }
    update_holds(node);
    return earlier(due_us, poll_io_deadline_us(&node->io));
}

void node_leave(struct node *node, int64_t now_us)
{
    node->leaving = true;
    node->replies_at_leaving = node->io.replies;
    if (node->io.active) {
        poll_io_stop(&node->io, now_us);
    } else {
        end_work(node, "the daemon is stopping", now_us);
        connection_leave(&node->connection);
    }
}

bool node_has_left(const struct node *node)
{
    return node->connection.step == STEP_PAUSED;
}
