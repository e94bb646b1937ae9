/*
 * A seeded soak of every protocol under lost, spoilt, late and repeated frames and power cycles.
 * Each gauge in the drives holds a stamp that says whose it is and when it was set, so the judge
 * can tell a wrong or stale answer from its value alone.
 *
 * A bus has one fault at a time, and a spoilt frame has one bad bit: docs/troubleshooting.md lists
 * what the protocols' checks cannot see.
 */
#include <malloc.h>
#include <stdlib.h>

#include "bench.h"

#define DROPS        2
#define GAUGES       4 /* In all of the drops. */
#define TICK_US      (250 * MS_US)
#define STAMPS       64 /* Ticks, after which the stamps repeat. */
#define MAX_AGE_US   (2 * SECOND_US)
#define LATE_MS_MAX  1500
#define DEFAULT_S    600
#define CLOCK_32_BIT ((INT64_C(1) << 32) * MS_US)

enum fault {
    LOSE,
    CORRUPT,
    NOISE,
    REPEAT,
    LATE,
    SILENCE,
    POWER_CYCLE,
    FAULT_COUNT
};

static struct soak {
    const struct bench *bench;
    size_t gauge_count;
    struct request reads[GAUGES];
    int64_t tick;
    int64_t tick_us; /* When the present stamps were set. */
    uint32_t faults[FAULT_COUNT];
    uint32_t served;
    uint32_t refused;
    uint32_t stale;
    bool expects_stale;
} soak;

static uint32_t dice(uint32_t below)
{
    return sim_random(rig.lines[0].sim, below);
}

static const char *drop_of(size_t gauge)
{
    return bench_drops[gauge / BENCH_GAUGES];
}

static const char *param_of(size_t gauge)
{
    return soak.bench->gauges[gauge % BENCH_GAUGES];
}

static void stamp_gauges(void)
{
    char order[32];

    for (size_t gauge = 0; gauge < soak.gauge_count; gauge++) {
        snprintf(order, sizeof order, "set %s %zu", param_of(gauge),
                 (size_t)(soak.tick % STAMPS) * GAUGES + gauge);
        rig_tell(drop_of(gauge), order);
    }
}

static void judge(struct request *read, int64_t now_us)
{
    const size_t gauge = (size_t)(read - soak.reads);
    int64_t stamp = 0;

    if (read->result != RESULT_OK) {
        soak.refused++;
        return;
    }
    soak.served++;

    const struct decimal value = read->drop->slots[read->items[0].index].value;
    const bool is_its_own = decimal_to_int(value, 0, (int64_t)STAMPS * GAUGES - 1, &stamp) &&
                            (size_t)stamp % GAUGES == gauge;
    const int64_t ticks_ago = (soak.tick + STAMPS - stamp / GAUGES) % STAMPS;
    const int64_t replaced_us = soak.tick_us - (ticks_ago - 1) * TICK_US;
    const bool is_stale = replaced_us < read->asked_us - MAX_AGE_US;

    soak.stale += is_stale;
    if (!is_its_own || (is_stale && !soak.expects_stale))
        ck_abort_msg("seed %d, %s, at %lld us: %s %s was served as %s, which is %s", (int)rig.seed,
                     soak.bench->protocol, (long long)now_us, drop_of(gauge), param_of(gauge),
                     decimal_format(value).text, is_its_own ? "stale" : "not its own");
}

static void run_ticks(int64_t count)
{
    for (; count > 0; count--) {
        soak.tick++;
        soak.tick_us = rig.now_us;
        stamp_gauges();
        for (size_t gauge = 0; gauge < soak.gauge_count; gauge++) {
            struct request *read = &soak.reads[gauge];

            if (read->queue)
                continue;
            rig_submit(read, drop_of(gauge), param_of(gauge), NULL);
            read->done = judge;
            if (!read->queue)
                judge(read, rig.now_us);
        }
        rig_run_ms(TICK_US / MS_US);
    }
}

static void inflict(enum fault fault, const char *drop)
{
    static const char *const verbs[] = {
        [LOSE] = "lose", [CORRUPT] = "corrupt", [NOISE] = "noise", [REPEAT] = "repeat"};
    char order[32] = "silent on";

    if (fault == POWER_CYCLE) {
        rig_tell(drop, "power-cycle");
    } else if (fault == LATE) {
        const uint32_t late_ms = 1 + dice(LATE_MS_MAX);

        snprintf(order, sizeof order, "late %u %u", late_ms, 1 + dice(3));
    } else if (fault != SILENCE) {
        snprintf(order, sizeof order, "%s %u", verbs[fault], 1 + dice(60));
    }
    rig_tell(drop, order);
    soak.faults[fault]++;
}

static void run_episode(enum fault fault)
{
    const char *drop = drop_of(dice((uint32_t)soak.gauge_count));

    inflict(fault, drop);
    run_ticks(1 + dice(16));
    rig_tell(drop, "heal");
    run_ticks(LATE_MS_MAX * MS_US / TICK_US + dice(16));
}

/* Every drop must come back unaided. Returns the bytes then in use. */
static size_t recover(void)
{
    run_ticks(15 * SECOND_US / TICK_US);

    const uint32_t refused = soak.refused;
    run_ticks(4);
    ck_assert_msg(soak.refused == refused, "seed %d: %s has not recovered: %s", (int)rig.seed,
                  soak.bench->protocol, soak.reads[0].cause.text);
    return mallinfo2().uordblks;
}

static void report(int64_t seconds, size_t bytes_before, size_t bytes_after)
{
    const uint32_t *faults = soak.faults;

    printf("%s: %lld s; spells of loss %u, corruption %u, noise %u, repeats %u, lateness %u, "
           "silence %u; %u power cycles; %u reads served, %u refused; heap %zu to %zu bytes\n",
           soak.bench->protocol, (long long)seconds, faults[LOSE], faults[CORRUPT], faults[NOISE],
           faults[REPEAT], faults[LATE], faults[SILENCE], faults[POWER_CYCLE], soak.served,
           soak.refused, bytes_before, bytes_after);
    fflush(stdout);
}

static void start_soak(const struct bench *bench, const char *drop_settings)
{
    /* A count of milliseconds kept in 32 bits would wrap early in the run. */
    rig.now_us = CLOCK_32_BIT - 100 * SECOND_US;
    soak.bench = bench;
    soak.gauge_count = BENCH_GAUGES * bench_start(bench, DROPS, drop_settings);
}

ON_EVERY_BUS(no_wrong_or_stale_value_is_served_and_memory_stays_flat)
{
    const char *hours = getenv("DRIVEMASTER_SOAK_HOURS");
    const char *seed = getenv("DRIVEMASTER_SOAK_SEED");
    const char *only = getenv("DRIVEMASTER_SOAK_PROTOCOL");
    const int64_t seconds = hours ? (int64_t)(3600 * strtod(hours, NULL)) : DEFAULT_S;

    if (only && strcmp(only, bench->protocol) != 0)
        return;
    rig.seed = seed ? strtoull(seed, NULL, 10) : 1;
    start_soak(bench, "");

    const int64_t end_us = rig.now_us + seconds * SECOND_US;
    for (enum fault fault = 0; fault < FAULT_COUNT; fault++)
        run_episode(fault);

    const size_t bytes_before = recover();
    while (rig.now_us < end_us)
        run_episode(dice(FAULT_COUNT));

    const size_t bytes_after = recover();
    if (hours)
        report(seconds, bytes_before, bytes_after);

    /* The allocator's own caches count as in use. */
    ck_assert_uint_le(bytes_after, bytes_before + 4096);
    ck_assert_uint_gt(soak.refused, 0);
    ck_assert_uint_gt(soak.served, soak.refused);
    for (size_t gauge = 0; gauge < soak.gauge_count; gauge++)
        rig_await(&soak.reads[gauge]);
}

TEST(the_judge_notices_a_daemon_that_keeps_values_too_long)
{
    soak.expects_stale = true;
    start_soak(&benches[0], "max_age_ms = 10000;");
    recover();
    ck_assert_uint_gt(soak.stale, 0);
}
