/*
 * The two promises that can hurt someone, as properties under a seeded storm of commands, held
 * words, trips, cut cables, power cycles, reloads and kills. The judge knows only what the clients
 * wrote and what the simulated motors did.
 */
#include <math.h>
#include <stdlib.h>

#include "core/write.h"
#include "families.h"

#define TICK_MS        20
#define DEADLINE_US    (900 * MS_US)
#define ACTS_WITHIN_US (400 * MS_US) /* Of the end of a write. */

enum role {
    COMMANDER,
    SECOND_COMMANDER,
    RAW_WORD,
    RAW_BIT,
    OPERATOR,
    SETTER,
    ROLE_COUNT
};

struct client {
    struct request request;
    struct subject *subject;
    enum role role;
    char who[8];
    uint32_t word; /* What it writes, again and again. */
    bool wrote_start;
};

struct subject {
    const struct family *family;
    struct client clients[ROLE_COUNT];
    uint32_t starts;
    uint32_t edges;         /* Fresh starts that no motor start has used up, */
    int64_t edges_until_us; /* and when the last of them runs out. */
    int64_t cut_until_us;
    int64_t disturbed_us;
    double setpoint;
    bool setpoint_seen;
    int64_t setpoint_due_us; /* When a confirmed one must have been seen at the drive. */
};

static struct storm {
    struct subject subjects[FAMILY_COUNT];
    bool without_interlock;
    uint32_t unasked_starts[FAMILY_COUNT];
    uint32_t asked_starts[FAMILY_COUNT];
    uint32_t confirmed[FAMILY_COUNT];

} storm;

static uint32_t dice(uint32_t below)
{
    return sim_random(rig.lines[0].sim, below);
}

static void on_done(struct request *request, int64_t now_us)
{
    struct client *client = CONTAINER_OF(request, struct client, request);
    struct subject *subject = client->subject;

    if (client->role == SETTER && request->result == RESULT_OK &&
        subject->disturbed_us < request->asked_us)
        subject->setpoint_due_us = now_us + ACTS_WITHIN_US;
}

static void add_item(struct request *request, const char *name, struct decimal value)
{
    const struct param_table *params = &request->drop->config->params;

    request->items[request->count++] = (struct request_item){
        .index = (uint16_t)param_table_seek(params, param_table_find(params, name, NULL)->number),
        .value = value};
}

/* Returns whether the write says "run". */
static bool compose(struct client *client)
{
    struct request *request = &client->request;
    struct subject *subject = client->subject;
    const struct family *family = subject->family;
    const bool run = client->word == COMMAND_START;

    if (client->role == SETTER) {
        subject->setpoint = 1 + fmod(subject->setpoint, 90);
        subject->setpoint_seen = false;
        add_item(request, family->setpoint, decimal_make((int64_t)subject->setpoint, 0));
        return false;
    }
    if (client->role != RAW_WORD && client->role != RAW_BIT) {
        request->order = (struct write_order){
            .has_command = true, .command = client->word, .is_fresh = client->role == OPERATOR};
        return run;
    }
    add_item(request, family->run_param,
             decimal_make(run ? family->run_word : family->stop_word, 0));
    if (client->role == RAW_BIT)
        request_item_set_bits(request->items, drop_param(request->drop, request->items[0].index),
                              family->run_word ^ family->stop_word, run ? family->run_word : 0);
    return run;
}

static void write_once(struct client *client)
{
    struct request *request = &client->request;
    struct subject *subject = client->subject;

    request->kind = REQUEST_WRITE;
    request->drop = rig.plant.by_unit[subject - storm.subjects + 1];
    request->count = 0;
    request->order = (struct write_order){0};
    request->who = client->who;
    request->may_write = true;
    request->asked_us = rig.now_us;
    request->deadline_us = rig.now_us + DEADLINE_US;
    request->done = on_done;

    const bool run = compose(client);
    if (run && (client->role == OPERATOR || !client->wrote_start)) {
        subject->edges++;
        subject->edges_until_us = request->deadline_us + ACTS_WITHIN_US;
    }
    client->wrote_start = run;
    request->order.is_fresh |= storm.without_interlock;
    if (request_submit(request, rig.now_us) != RESULT_PENDING)
        on_done(request, rig.now_us);
}

/* PLCs rewrite their words for as long as they hold "run", and now and then when they do not. */
static void act(struct client *client)
{
    const bool changes = dice(client->word == COMMAND_START ? 900 : 250) == 0;

    if (client->request.queue || (client->role == SETTER && client->subject->setpoint_due_us))
        return;
    if (changes)
        client->word = client->word == COMMAND_START || dice(3) == 0
                           ? (uint32_t[]){0, 2, 3, 3}[dice(4)]
                           : COMMAND_START;
    if (changes || (client->role != OPERATOR &&
                    dice(client->word == COMMAND_START || client->role == SETTER ? 15 : 400) == 0))
        write_once(client);
}

static void disturb(struct subject *subject, size_t bus)
{
    const char *drop = subject->family->drop;
    const uint32_t roll = dice(8000);

    if (subject->cut_until_us && rig.now_us >= subject->cut_until_us) {
        subject->cut_until_us = 0;
        rig_tell(drop, "heal");
    }
    if (roll > 11)
        return;
    subject->disturbed_us = rig.now_us;
    subject->setpoint_due_us = 0;
    if (roll < 5) {
        rig_tell(drop, "trip");
    } else if (roll < 8) {
        rig_tell(drop, roll == 5 ? "lose 40" : "silent on");
        subject->cut_until_us = rig.now_us + (100 + dice(3000)) * MS_US;
    } else if (roll == 8) {
        rig_tell(drop, "power-cycle");
        rig_tell(drop, "silent on");
        subject->cut_until_us = rig.now_us + 3 * SECOND_US;
    } else {
        rig_restart_bus(bus, roll > 9);

        /* Time has passed unwatched, for all of them. */
        for (size_t i = 0; i < FAMILY_COUNT; i++)
            storm.subjects[i].setpoint_due_us = 0;
    }
}

static void judge(struct subject *subject, size_t index)
{
    const char *drop = subject->family->drop;

    rig_tell(drop, "show");
    for (const uint32_t starts = rig_drive(drop)->motor.starts; subject->starts < starts;
         subject->starts++) {
        storm.unasked_starts[index] += subject->edges == 0;
        storm.asked_starts[index] += subject->edges > 0;
        if (subject->edges == 0 && !storm.without_interlock)
            ck_abort_msg("seed %d: %s started unasked at %lld us", (int)rig.seed, drop,
                         (long long)rig.now_us);
        subject->edges -= subject->edges > 0;
    }
    if (rig.now_us > subject->edges_until_us)
        subject->edges = 0;

    subject->setpoint_seen |= rig_drive_value(drop, subject->family->setpoint) == subject->setpoint;
    if (subject->setpoint_due_us &&
        (subject->setpoint_seen || rig.now_us > subject->setpoint_due_us)) {
        subject->setpoint_due_us = 0;
        storm.confirmed[index]++;
        if (!subject->setpoint_seen)
            ck_abort_msg("seed %d: %s lost a confirmed write at %lld us", (int)rig.seed, drop,
                         (long long)rig.now_us);
    }
}

static void run_storm(int64_t seconds)
{
    start_families("");
    for (size_t i = 0; i < FAMILY_COUNT; i++) {
        struct subject *subject = &storm.subjects[i];

        *subject = (struct subject){.family = &families[i]};
        for (enum role role = 0; role < ROLE_COUNT; role++)
            subject->clients[role] =
                (struct client){.subject = subject, .role = role, .who = {(char)('a' + role)}};
    }
    for (const int64_t end_us = rig.now_us + seconds * SECOND_US; rig.now_us < end_us;
         rig_run_ms(TICK_MS)) {
        for (size_t i = 0; i < FAMILY_COUNT; i++) {
            judge(&storm.subjects[i], i);
            for (enum role role = 0; role < ROLE_COUNT; role++)
                act(&storm.subjects[i].clients[role]);
            disturb(&storm.subjects[i], i);
        }
    }
    rig_stop();
}

TEST(no_motor_starts_without_a_fresh_start_and_no_confirmed_write_is_lost)
{
    const char *seeds = getenv("DRIVEMASTER_SEEDS");

    for (rig.seed = 1; rig.seed <= (seeds ? strtoul(seeds, NULL, 10) : 2); rig.seed++)
        run_storm(400);
    for (size_t i = 0; i < FAMILY_COUNT; i++) {
        ck_assert_msg(storm.asked_starts[i] >= 5 && storm.confirmed[i] >= 100,
                      "%s was hardly tried", families[i].drop);
        if (seeds)
            printf("%s: %u starts, %u confirmed writes\n", families[i].drop, storm.asked_starts[i],
                   storm.confirmed[i]);
    }
}

TEST(without_the_interlock_every_family_starts_unasked)
{
    storm.without_interlock = true;
    run_storm(200);
    for (size_t i = 0; i < FAMILY_COUNT; i++)
        ck_assert_msg(storm.unasked_starts[i] > 0, "the storm could not catch %s",
                      families[i].drop);
}
