/* A toy cyclic protocol, to show that the seam carries one with no help from the core. */
#include <stdlib.h>

#include "base/text.h"
#include "core/master_api.h"
#include "suites.h"

enum {
    INPUT,
    OUTPUT,
    FRAME_COUNT
};

struct toy_options {
    uint32_t period_ms;
};

struct toy {
    struct drop *drop;
    int64_t next_us;
    int64_t heard_us;
    uint8_t output;
    uint32_t frames;
    struct job write;
    enum {
        NO_WRITE,
        WRITE_SENT
    } progress;
};

static bool identify(struct param *param, struct arena *arena, struct error *error)
{
    (void)arena;
    if (!text_to_uint(param->id, 10, FRAME_COUNT, &param->location))
        return error_set(error, "no such register");
    param->number = (uint16_t)param->location;
    return true;
}

static void *create(struct bus *bus, int64_t now_us)
{
    struct toy *toy = must_alloc(1, sizeof *toy);

    *toy = (struct toy){.drop = bus->drops, .next_us = now_us, .heard_us = now_us};
    toy->drop->holds_reads = true;
    toy->drop->slots[INPUT].source = SOURCE_CYCLIC;
    toy->drop->slots[OUTPUT].source = SOURCE_CYCLIC;
    toy->drop->slots[FRAME_COUNT].source = SOURCE_LOCAL;
    return toy;
}

static void receive(void *master, const uint8_t *bytes, size_t length, int64_t now_us)
{
    struct toy *toy = master;

    toy->heard_us = now_us;
    drop_heard(toy->drop, now_us);
    drop_store(toy->drop, INPUT, decimal_make(bytes[length - 1], 0), now_us);
    if (toy->progress == WRITE_SENT) {
        toy->progress = NO_WRITE;
        job_finish(&toy->write, JOB_DONE, NULL, now_us);
    }
}

static int64_t run(void *master, int64_t now_us)
{
    struct toy *toy = master;
    const struct toy_options *options = toy->drop->config->options;

    if (now_us < toy->next_us)
        return toy->next_us;
    if (now_us - toy->heard_us > 100 * MS_US)
        drop_lost(toy->drop, "the toy is silent", now_us);
    if (toy->progress == NO_WRITE && bus_take_job(toy->drop->bus, &toy->write, now_us)) {
        ck_assert_int_eq(toy->write.kind, JOB_WRITE);
        toy->output = (uint8_t)decimal_to_double(toy->write.value);
        toy->progress = WRITE_SENT;
    }
    bus_send(toy->drop->bus, &toy->output, 1);
    drop_store(toy->drop, FRAME_COUNT, decimal_make(++toy->frames, 0), now_us);
    toy->next_us += options->period_ms * MS_US;
    return toy->next_us;
}

static const struct setting toy_settings[] = {
    {SETTING(struct toy_options, period_ms, SETTING_UINT), .fallback = 50, .min = 1, .max = 100},
    {0},
};

static const struct protocol toy_protocol = {
    .name = "toy",
    .default_baud = 9600,
    .default_format = "8N1",
    .drop_options = {toy_settings, sizeof(struct toy_options)},
    .identify = identify,
    .create = create,
    .destroy = free,
    .receive = receive,
    .run = run,
};

static void start(void)
{
    static const struct protocol *const protocols[] = {&toy_protocol, NULL};
    static const char profile[] =
        "name = \"toy\"; protocols = [\"toy\"]; defaults = { period_ms = 10; };"
        "params = ({ id = 0; }, { id = 1; access = \"rw\"; }, { id = 2; });";

    rig.protocols = protocols;
    rig_write_file("toy.conf", profile, strlen(profile));
    rig_start(
        "buses = ({ name = \"b\"; protocol = \"toy\"; device = \"tty\"; drops = ({ name = \"t\";"
        "profile = \"toy.conf\"; unit = 1; writable = true; }); });");
    rig_run_ms(5);
}

TEST(a_read_waits_for_a_value_that_arrives_unasked)
{
    struct request read;

    start();
    rig_submit(&read, "t", "0", NULL);
    rig_run_ms(30);
    ck_assert_int_eq(read.result, RESULT_PENDING);
    RIG_FEED("\7");
    ck_assert_int_eq(read.result, RESULT_OK);
    ck_assert_uint_eq(rig_register(1, 0), 7);
}

TEST(a_cyclic_write_is_answered_once_the_drive_has_been_heard_after_it)
{
    struct request write;

    start();
    RIG_FEED("\7");
    rig_submit(&write, "t", "1", "65");
    RIG_FEED("\7");
    rig_run_ms(20);
    ck_assert_int_eq(write.result, RESULT_PENDING);
    ck_assert_str_eq(rig.lines[0].sent, "<00>AA");
    RIG_FEED("\7");
    ck_assert_int_eq(write.result, RESULT_OK);
}

TEST(the_links_own_registers_outlive_the_drive)
{
    start();
    RIG_FEED("\7");
    rig_run_ms(10000);
    ck_assert_str_eq(rig_get("t", "0"), "offline: the toy is silent");
    ck_assert_str_eq(rig_get("t", "2"), "1001");
}
