/*
 * A job is one exchange when all goes well. But replies carry no address, and ACK no checksum, so
 * an answer that might be somebody else's is put to a second test before the core hears of it.
 */
#include "proto/ansi/master.h"

#include <stdlib.h>

#include "base/clock.h"
#include "proto/ansi/exchange.h"
#include "proto/ansi/inquiry.h"

/* A drive may have been switched off and on since an older reply, and no longer be selected. */
#define SELECTION_LIFE_US (2 * SECOND_US)

/* A drive that has been silent for longer is taken to be switched off. */
#define DEAFNESS_US (60 * SECOND_US)

/* A drive that keeps fumbling ACK or NAK polls is addressed in full for a while. */
#define FUMBLES_MAX      3
#define FUMBLE_MEMORY_US (60 * SECOND_US)

/* Doubtful reads wait out their whole timeout for this share of the time, after a few in a row. */
#define LONG_LISTEN_SHARE 16
#define LONG_LISTEN_BURST 3

#define OVERLAP "replies overlap; is timeout_ms too short?"

enum step {
    STEP_IDLE,
    STEP_GREET, /* Asks a silent drop for something whose late reply could fool nobody. */
    STEP_READ,
    STEP_LISTEN,  /* Sends nothing: an EOT would make the drive drop a coming reply. */
    STEP_WITNESS, /* A drive answers in order: if its witness comes next, the read was its own. */
    STEP_WRITE,
    STEP_READ_BACK, /* Tests a doubtful ACK or NAK. */
    STEP_ASK_CAUSE,
    STEP_INQUIRE,
};

struct station {
    bool was_silent;
    uint32_t fumbles;
    int64_t forgiven_us;
    int64_t slowest_us;
};

struct ansi_master {
    const struct ansi_dialect *dialect;
    struct bus *bus;
    struct exchange exchange;
    struct job job;
    enum step step;
    bool step_sent;
    bool step_was_fast;
    enum job_outcome held_outcome; /* Of the step whose answer is being tested. */
    struct error held_cause;
    bool ack_stood; /* Nothing that followed a doubtful ACK spoke against it. */
    int64_t listen_until_us;
    int64_t listens_repaid_us; /* When the long ones so far will be within their share. */

    const struct drop *selected; /* Whose reply was the last thing on the line. */
    uint32_t selected_location;
    int64_t selected_us;
    bool released;

    struct station stations[];
};

const struct setting ansi_bus_settings[] = {
    {SETTING(struct ansi_bus_options, fast_poll, SETTING_BOOL), .fallback = true},
    {0},
};

static struct station *station_of(struct ansi_master *master)
{
    return &master->stations[master->job.drop - master->bus->drops];
}

static void go_to(struct ansi_master *master, enum step step)
{
    master->step = step;
    master->step_sent = false;
}

static void finish(struct ansi_master *master, enum job_outcome outcome, const char *cause,
                   int64_t now_us)
{
    go_to(master, STEP_IDLE);
    job_finish(&master->job, outcome, cause, now_us);
}

static void hold(struct ansi_master *master, enum job_outcome outcome, const char *cause)
{
    master->held_outcome = outcome;
    error_set(&master->held_cause, "%s", cause);
}

static void finish_as_held(struct ansi_master *master, int64_t now_us)
{
    finish(master, master->held_outcome, master->held_cause.text, now_us);
}

static uint32_t step_location(const struct ansi_master *master)
{
    const struct ansi_dialect *dialect = master->dialect;
    const uint32_t own = master->job.param->location;

    if (master->step == STEP_GREET ||
        (master->step == STEP_WITNESS && own == dialect->witness_location))
        return dialect->greeting_location;
    if (master->step == STEP_WITNESS || master->step == STEP_ASK_CAUSE)
        return dialect->witness_location;
    return own;
}

/* A drive that missed the EOT which released it would, on its return, answer a fast poll too. */
static bool another_may_be_selected(const struct ansi_master *master, int64_t now_us)
{
    const struct bus *bus = master->job.drop->bus;

    if (bus_is_known_sound(bus))
        return false;
    for (const struct drop *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++) {
        if (drop != master->job.drop && drop->misses > 0 && now_us - drop->heard_us < DEAFNESS_US)
            return true;
    }
    return false;
}

/* Scrolling past even one unwanted parameter costs as much as addressing: only neighbours pay. */
static uint8_t fast_poll_for(struct ansi_master *master, int64_t now_us)
{
    const struct station *station = station_of(master);
    const uint32_t location = master->job.param->location;

    if (master->step != STEP_READ || master->selected != master->job.drop ||
        now_us - master->selected_us > SELECTION_LIFE_US ||
        !ansi_uses_fast_poll(master->bus->config) ||
        (station->fumbles >= FUMBLES_MAX && now_us < station->forgiven_us))
        return 0;
    if (another_may_be_selected(master, now_us))
        return 0;
    if (location == master->selected_location)
        return ANSI_NAK;
    if (master->dialect->scrolls_back && location + 1 == master->selected_location)
        return ANSI_BS;
    return location == master->selected_location + 1 ? ANSI_ACK : 0;
}

static void send_step(struct ansi_master *master, int64_t now_us)
{
    const uint8_t address = (uint8_t)master->job.drop->config->address;
    const struct ansi_name name = master->dialect->name_at(step_location(master));
    const uint8_t fast_poll = fast_poll_for(master, now_us);
    struct ansi_frame frame;

    if (master->step == STEP_WRITE) {
        char data[ANSI_DATA_MAX + 1];

        master->dialect->format_data(master->job.param, master->job.value, data);
        frame = ansi_encode_write(&master->dialect->framing, address, name, data);
    } else {
        frame = fast_poll ? (struct ansi_frame){{fast_poll}, 1} : ansi_encode_read(address, name);
    }
    if (master->step != STEP_WITNESS || master->job.kind == JOB_WRITE)
        exchange_forget_strays(&master->exchange);
    master->step_sent = true;
    master->step_was_fast = fast_poll != 0;
    master->selected = NULL;
    exchange_begin(&master->exchange, &frame, master->step == STEP_WRITE ? NULL : &name, now_us);
}

static void listen_for_rival(struct ansi_master *master, bool until_timeout)
{
    master->listen_until_us =
        line_overdue_us(&master->exchange.line, until_timeout ? 0 : station_of(master)->slowest_us);
    go_to(master, STEP_LISTEN);
}

/* Another drive's reply does little harm if it says what this one said last. */
static bool read_is_news(const struct ansi_master *master)
{
    const struct slot *slot = &master->job.drop->slots[master->job.index];

    return master->held_outcome != JOB_DONE || slot->state != SLOT_READ ||
           decimal_compare(slot->value, master->job.value) != 0;
}

static bool take_long_listen(struct ansi_master *master, int64_t now_us)
{
    const int64_t price_us = LONG_LISTEN_SHARE * master->exchange.line.timeout_us;
    const int64_t repaid_us = later(master->listens_repaid_us, now_us) + price_us;

    if (repaid_us > now_us + LONG_LISTEN_BURST * price_us)
        return false;
    master->listens_repaid_us = repaid_us;
    return true;
}

static void after_greeting(struct ansi_master *master, int64_t now_us)
{
    (void)now_us;
    station_of(master)->was_silent = false;
    go_to(master, STEP_READ);
}

static void after_read(struct ansi_master *master, int64_t now_us)
{
    const struct exchange *exchange = &master->exchange;

    if (exchange->answer == ANSWER_EOT) {
        hold(master, JOB_MISSING, "it has no such parameter");
    } else if (ansi_parse_data(exchange->data, &master->job.value)) {
        master->held_outcome = JOB_DONE;
    } else {
        master->held_outcome = JOB_REFUSED;
        error_set(&master->held_cause, "its reply \"%s\" is not a number", exchange->data);
    }
    if (exchange->doubtful || exchange->answer == ANSWER_EOT)
        listen_for_rival(master, exchange->doubtful && read_is_news(master) &&
                                     take_long_listen(master, now_us));
    else
        finish_as_held(master, now_us);
}

static void conclude_write(struct ansi_master *master, int64_t now_us)
{
    if (master->held_outcome == JOB_REFUSED && master->dialect->explain_nak)
        go_to(master, STEP_ASK_CAUSE);
    else
        finish_as_held(master, now_us);
}

static void after_witness(struct ansi_master *master, int64_t now_us)
{
    const bool is_write = master->job.kind == JOB_WRITE;

    if (exchange_had_rival(&master->exchange) || (is_write && master->exchange.stray_nak))
        finish(master, JOB_GARBLED, OVERLAP, now_us);
    else if (is_write)
        conclude_write(master, now_us);
    else
        finish_as_held(master, now_us);
}

/* Whether reading back can settle the matter alone. If not, a NAK must be given all its time. */
static bool reads_back_exactly(const struct job *job)
{
    return job->param->reads_back && job->value.exponent >= -(int32_t)job->param->decimals;
}

static void after_write(struct ansi_master *master, int64_t now_us)
{
    const struct exchange *exchange = &master->exchange;

    if (exchange->answer == ANSWER_ACK)
        master->held_outcome = JOB_DONE;
    else
        hold(master, JOB_REFUSED, "NAK, with no cause given");
    if (exchange->doubtful || exchange->stray_bytes > 0)
        listen_for_rival(master, !reads_back_exactly(&master->job));
    else
        conclude_write(master, now_us);
}

static void after_listening(struct ansi_master *master, int64_t now_us)
{
    const struct exchange *exchange = &master->exchange;
    const bool rivalled = exchange->contradicted || exchange_had_rival(exchange);

    if (master->job.kind == JOB_WRITE && master->job.param->reads_back) {
        master->ack_stood = exchange->answer == ANSWER_ACK && !rivalled;
        go_to(master, STEP_READ_BACK);
    } else if (rivalled) {
        finish(master, JOB_GARBLED, OVERLAP, now_us);
    } else {
        go_to(master, STEP_WITNESS);
    }
}

/* Whether `present` is the job's value, rounded or cut at no fewer than its parameter's places. */
static bool is_shortened(const struct job *job, struct decimal present)
{
    int64_t digits = job->value.digits;

    for (int32_t places = -job->value.exponent - 1; places >= (int32_t)job->param->decimals;
         places--) {
        digits /= 10;
        if (decimal_compare(present, decimal_make(digits, -places)) == 0 ||
            decimal_compare(present, decimal_round(job->value, (uint32_t)places)) == 0)
            return true;
    }
    return false;
}

static void after_read_back(struct ansi_master *master, int64_t now_us)
{
    struct decimal present;

    if (master->exchange.answer == ANSWER_DATA &&
        ansi_parse_data(master->exchange.data, &present) &&
        (decimal_compare(present, master->job.value) == 0 ||
         (master->ack_stood && is_shortened(&master->job, present))))
        master->held_outcome = JOB_DONE;
    else if (master->held_outcome == JOB_DONE)
        hold(master, JOB_GARBLED, "a doubtful ACK, which reading back did not bear out");
    conclude_write(master, now_us);
}

static void after_cause(struct ansi_master *master, int64_t now_us)
{
    struct decimal value;
    int64_t code;

    if (master->exchange.answer == ANSWER_DATA && ansi_parse_data(master->exchange.data, &value) &&
        decimal_to_int(value, 0, UINT16_MAX, &code)) {
        const struct nak_cause cause = master->dialect->explain_nak(code);

        master->held_outcome = cause.worth_retrying ? JOB_GARBLED : JOB_REFUSED;
        error_set(&master->held_cause, "%s (error code %d)", cause.text, (int)code);
    }
    finish_as_held(master, now_us);
}

static void after_failure(struct ansi_master *master, int64_t now_us)
{
    const char *cause;
    const enum job_outcome outcome =
        line_explain_failure(&master->exchange.line, master->exchange.stray_frame, &cause);

    station_of(master)->was_silent |= outcome == JOB_SILENT || master->exchange.stray_frame;
    if (master->step == STEP_ASK_CAUSE)
        finish_as_held(master, now_us);
    else
        finish(master, outcome, cause, now_us);
}

/* Returns whether the drive ignored the ACK or NAK, or scrolled elsewhere. */
static bool score_fast_poll(struct ansi_master *master, int64_t now_us)
{
    const struct exchange *exchange = &master->exchange;
    struct station *station = station_of(master);
    const bool was_noise =
        exchange->answer == ANSWER_FAILED && exchange->stray_bytes > 0 && !exchange->stray_frame;

    if (exchange->answer == ANSWER_DATA || was_noise)
        return false;
    station->fumbles = now_us < station->forgiven_us ? station->fumbles + 1 : 1;
    station->forgiven_us = now_us + FUMBLE_MEMORY_US;
    return true;
}

static void take_answer(struct ansi_master *master, int64_t now_us)
{
    static void (*const handlers[])(struct ansi_master * master, int64_t now_us) = {
        [STEP_GREET] = after_greeting,      [STEP_READ] = after_read,
        [STEP_WITNESS] = after_witness,     [STEP_WRITE] = after_write,
        [STEP_READ_BACK] = after_read_back, [STEP_ASK_CAUSE] = after_cause,
    };
    const struct exchange *exchange = &master->exchange;
    const bool fumbled = master->step_was_fast && score_fast_poll(master, now_us);

    if (exchange->answer == ANSWER_DATA && !exchange->doubtful)
        line_time_reply(&exchange->line, &station_of(master)->slowest_us);
    if (exchange->answer == ANSWER_DATA && !exchange_had_rival(exchange)) {
        master->selected = master->job.drop;
        master->selected_location = step_location(master);
        master->selected_us = now_us;
    }
    if (fumbled && exchange->answer == ANSWER_EOT)
        go_to(master, STEP_READ); /* It speaks of the ACK, not of the parameter: ask in full. */
    else if (exchange->answer == ANSWER_FAILED)
        after_failure(master, now_us);
    else
        handlers[master->step](master, now_us);
}

static void send_inquiry(struct ansi_master *master, int64_t now_us)
{
    master->step_sent = true;
    master->selected = NULL;
    ansi_inquiry_send(&master->exchange, master->dialect, now_us);
}

static void end_inquiry(struct ansi_master *master, int64_t now_us)
{
    go_to(master, STEP_IDLE);
    ansi_inquiry_conclude(&master->exchange, master->dialect, now_us);
}

static bool begin_job(struct ansi_master *master, int64_t now_us)
{
    if (!bus_take_job(master->bus, &master->job, now_us))
        return false;
    if (master->job.kind == JOB_INQUIRY)
        go_to(master, STEP_INQUIRE);
    else if (master->job.kind == JOB_WRITE)
        go_to(master, STEP_WRITE);
    else
        go_to(master, station_of(master)->was_silent ? STEP_GREET : STEP_READ);
    return true;
}

int64_t ansi_master_run(void *state, int64_t now_us)
{
    struct ansi_master *master = state;

    if (master->step_sent) {
        const int64_t due_us = exchange_advance(&master->exchange, now_us);

        if (master->exchange.answer == ANSWER_PENDING)
            return due_us;
        if (master->step == STEP_INQUIRE)
            end_inquiry(master, now_us);
        else
            take_answer(master, now_us);
    }
    if (master->step == STEP_LISTEN && now_us < master->listen_until_us)
        return master->listen_until_us;

    const int64_t free_us = line_free_us(&master->exchange.line, now_us);
    if (now_us < free_us)
        return free_us;
    if (master->step == STEP_LISTEN)
        after_listening(master, now_us);
    if (master->step == STEP_IDLE && !begin_job(master, now_us))
        return NEVER;
    if (master->step == STEP_INQUIRE)
        send_inquiry(master, now_us);
    else
        send_step(master, now_us);
    return exchange_advance(&master->exchange, now_us);
}

/* A selected PL/X holds its line driver on until it sees EOT. */
int64_t ansi_master_leave(void *state, int64_t now_us)
{
    struct ansi_master *master = state;
    struct line *line = &master->exchange.line;

    if (!master->released) {
        const int64_t due_us = ansi_master_run(master, now_us);

        if (due_us != NEVER)
            return due_us;
        line_send(line, &(uint8_t){ANSI_EOT}, 1, now_us);
        master->released = true;
    }

    const int64_t gone_us = line->request_end_us + line->settle_us;
    return now_us < gone_us ? gone_us : NEVER;
}

void ansi_master_receive(void *state, const uint8_t *bytes, size_t length, int64_t now_us)
{
    struct ansi_master *master = state;

    for (size_t i = 0; i < length; i++)
        exchange_receive(&master->exchange, bytes[i], now_us);
    if (master->exchange.contradicted || exchange_had_rival(&master->exchange))
        master->selected = NULL;
}

void ansi_master_receive_damage(void *state, int64_t now_us)
{
    exchange_receive_damage(&((struct ansi_master *)state)->exchange, now_us);
}

void *ansi_master_create(const struct ansi_dialect *dialect, struct bus *bus)
{
    struct ansi_master *master =
        must_alloc(1, sizeof *master + bus->drop_count * sizeof *master->stations);

    master->dialect = dialect;
    master->bus = bus;
    exchange_init(&master->exchange, bus, &dialect->framing, dialect->least_gap_us);
    for (size_t i = 0; i < bus->drop_count; i++)
        master->stations[i].was_silent = true;
    return master;
}

void ansi_master_destroy(void *state)
{
    free(state);
}
