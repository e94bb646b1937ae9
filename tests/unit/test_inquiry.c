/* Scanning, and what it must not do to the drops. */
#include "unidrive_rig.h"

#define KEEPALIVE WRITABLE "keepalive = { param = \"6.42\"; bit = 14; };"

static struct sim_drive *add_drive(const char *address)
{
    struct error error;

    ck_assert(sim_add_drives(rig.lines[0].sim, address, rig.now_us, &error));
    return sim_find_drive(rig.lines[0].sim, address);
}

static uint32_t number_of(const char *text)
{
    struct drop_address address;
    struct error error;

    ck_assert(rig.lines[0].bus->config->protocol->parse_address(text, &address, &error));
    return address.number;
}

static enum finding ask(uint32_t address)
{
    struct bus *bus = rig.lines[0].bus;
    const int64_t limit_us = rig.now_us + 5 * SECOND_US;

    while (!inquiry_pursue(bus, address, rig.now_us)) {
        ck_assert_int_lt(rig.now_us, limit_us);
        rig_run_ms(1);
    }
    return bus->inquiry.finding;
}

OVER_EVERY_PROTOCOL(a_scan_finds_a_drive_and_starves_no_drop)
{
    unidrive_start(protocol, 2, "", KEEPALIVE);
    rig_tell("d0", "set 6.43 1");
    ck_assert_int_eq(rig_set("d0", "6.42", "0x0083"), RESULT_OK);

    const struct sim_drive *drive = add_drive("25");
    for (int round = 0; round < 5; round++) {
        for (uint32_t address = number_of("21"); address <= number_of("29"); address++) {
            ck_assert_int_eq(ask(address),
                             address == number_of("25") ? FINDING_DRIVE : FINDING_NOBODY);
            ck_assert(rig_register(1, 9902) & 0x8000);
        }
    }
    ck_assert_int_eq(drive->writes, 0);
    ck_assert(rig_drive("d0")->motor.energised);
    ck_assert_int_eq(rig_drop("d0")->counters[COUNTER_TIMEOUTS], 0);
    ck_assert_int_eq(rig_drop("d1")->counters[COUNTER_BAD_FRAMES], 0);
}

OVER_EVERY_PROTOCOL(a_write_waits_for_one_timeout_at_most)
{
    unidrive_start(protocol, 1, "timeout_ms = 200;", WRITABLE);

    struct bus *bus = rig.lines[0].bus;
    inquiry_pursue(bus, number_of("21"), rig.now_us);
    rig_run_until(bus->inquiry.state == INQUIRY_ON_THE_WIRE, 1000);

    const int64_t began_us = rig.now_us;
    ck_assert_int_eq(rig_set("d0", "6.30", "0"), RESULT_OK);
    assert_between(rig.now_us - began_us, 200 * MS_US, 300 * MS_US);
}

TEST(a_late_reply_is_credited_to_no_empty_address)
{
    rig_start(PLX_BUS("", PLX_DROP("a", "16", 1, IDLE)));
    rig_run_ms(1000);
    rig.lines[0].cut = true;

    struct bus *bus = rig.lines[0].bus;
    ck_assert_int_eq(ask(0x30), FINDING_NOBODY);
    inquiry_pursue(bus, 0x31, rig.now_us);
    rig_run_until(bus->inquiry.state == INQUIRY_ON_THE_WIRE, 1000);
    RIG_FEED("\x02II>BABE\x03\x39");
    rig_run_until(bus->inquiry.confirming, 100);
    ck_assert_int_eq(bus->inquiry.finding, FINDING_DRIVE);
    ck_assert_int_eq(ask(0x31), FINDING_UNCLEAR);

    /* Nor does the witness that 31 now owes prove anything about 32. */
    inquiry_pursue(bus, 0x32, rig.now_us);
    rig_run_until(bus->inquiry.state == INQUIRY_ON_THE_WIRE, 1000);
    RIG_FEED("\x02II>BABE\x03\x39");
    rig_run_until(bus->inquiry.confirming && bus->inquiry.state == INQUIRY_ON_THE_WIRE, 1000);
    RIG_FEED("\x02"
             "AA1\x03\x32");
    ck_assert_int_eq(ask(0x32), FINDING_UNCLEAR);
}

TEST(a_devicenet_node_is_identified_and_left_free)
{
    rig_start("buses = ({ name = \"net\"; protocol = \"devicenet\"; device = \"can0\"; drops = ("
              "{ name = \"a\"; profile = \"flexpak3000\"; address = 5; unit = 1; " WRITABLE
              "}); });");

    struct error error;
    struct sim_drive *plain = add_drive("7");
    add_drive("8");
    ck_assert(sim_obey(rig.lines[0].sim, "8 set ucmm 1", rig.now_us, &error));
    rig_run_until(rig_drop("a")->link == LINK_ONLINE, 10000);
    ck_assert_int_eq(ask(0), FINDING_NOBODY);
    ck_assert_int_eq(ask(6), FINDING_NOBODY);

    /* A connection that had been kept would be refused the second time. */
    for (uint32_t round = 0; round < 4; round++) {
        ck_assert_int_eq(ask(7 + round % 2), FINDING_DRIVE);
        assert_contains(rig.lines[0].bus->inquiry.detail.text, "product 3000");
        assert_contains(rig.lines[0].bus->inquiry.detail.text, "FlexPak 3000");
    }
    ck_assert_int_eq(plain->writes, 0);
    ck_assert_int_eq(rig_drop("a")->counters[COUNTER_OUTAGES], 0);
}

TEST(an_inquiry_outlives_a_failure_of_the_port)
{
    unidrive_start(RTU, 1, "", "");
    add_drive("21");

    struct bus *bus = rig.lines[0].bus;
    inquiry_pursue(bus, 21, rig.now_us);
    rig_run_until(bus->inquiry.state == INQUIRY_ON_THE_WIRE, 1000);
    bus_port_failed(bus, "unplugged", rig.now_us);
    rig_run_ms(500);
    bus_port_opened(bus, rig.now_us);
    bus_wake(bus);
    ck_assert_int_eq(ask(21), FINDING_DRIVE);
}

TEST(a_scan_that_would_hold_up_a_keepalive_is_refused)
{
    struct error error;

    unidrive_start(RTU, 1, "timeout_ms = 900;", KEEPALIVE);
    ck_assert(!inquiry_is_possible(rig.lines[0].bus, &error));
    assert_contains(error.text, "keepalive of d0");
}
