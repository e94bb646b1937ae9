/* Counters that run out of bits in a daemon that is left running. The soak covers the clock's. */
#include "bench.h"

#include "scada/common_block.h"

ON_EVERY_BUS(a_drops_counters_wrap_without_disturbing_it)
{
    bench_start(bench, 1, "");
    bench_await_valid();

    uint32_t *counters = rig_drop("d0")->counters;
    counters[COUNTER_REQUESTS] = counters[COUNTER_REPLIES] = UINT32_MAX - 2;
    ck_assert_uint_eq(rig_register(1, COMMON_REPLY_COUNT), UINT16_MAX - 2);
    rig_run_ms(5000);
    assert_between(rig_register(1, COMMON_REPLY_COUNT), 1, 1000);
    ck_assert_uint_eq(rig_register(1, COMMON_DROP_COUNTERS + 2 * COUNTER_REPLIES), 0);
    ck_assert_int_eq(rig_set("d0", bench->setpoint, "42"), RESULT_OK);
    ck_assert_uint_eq(counters[COUNTER_OUTAGES], 0);
}

static void run_past_16_bits(const struct bench *bench)
{
    bench_start(bench, 1, "");
    bench_await_valid();

    const uint32_t *counters = rig_drop("d0")->counters;
    const uint32_t timeouts = counters[COUNTER_TIMEOUTS];
    rig_run_until(counters[COUNTER_REPLIES] > UINT16_MAX + 100, 86400000);
    ck_assert_uint_eq(counters[COUNTER_TIMEOUTS], timeouts);
    ck_assert_uint_eq(counters[COUNTER_BAD_FRAMES] + counters[COUNTER_OUTAGES], 0);
}

TEST(the_modbus_transaction_id_wraps_without_a_lost_reply)
{
    run_past_16_bits(&benches[4]);
}

TEST(the_high_speed_links_message_counts_wrap_without_a_fault)
{
    run_past_16_bits(&benches[6]);
}
