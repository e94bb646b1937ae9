/* What --check foretells, against what the bus then does in virtual time. */
#include "core/forecast.h"
#include "suites.h"

#define GROUPS(fast, slow)                                                                         \
    "poll = ({ every_ms = 20; params = [" fast "]; }, { every_ms = 200; params = [" slow "]; });"

#define TTY "device = \"tty\"; baud = 19200;"
#define CAN "protocol = \"devicenet\"; device = \"can0\";"

#define PLX "profile = \"plx\";" GROUPS("2, 3, 4, 5, 10, 20, 30", "40, 50, 51, 70")

#define UNIDRIVE                                                                                   \
    "profile = \"unidrive-sp\";" GROUPS("\"70.01\", \"70.02\", \"70.03\", \"71.01\", \"72.01\"",   \
                                        "\"74.01\", \"75.01\", \"75.02\"")

#define ADD32                                                                                      \
    "profile = \"add32\"; word_order = \"low\"; common = { running = \"D010\"; };"                 \
    "tables = { A = 0; D = 0; C = 1000; X = 2000; P = 3000; Y = 4000; F = 5000; };" GROUPS(        \
        "\"A000\", \"A001\", \"C031\"", "\"C124\", \"D020\"")

#define FLEXPAK "profile = \"flexpak3000\";"

static void start(const char *bus_settings, size_t count, const char *drop_settings)
{
    struct arena arena = {0};
    const char *drops = "";

    for (size_t i = 0; i < count; i++)
        drops = arena_printf(&arena, "%s{ name = \"d%zu\"; unit = %zu; address = %zu; %s },", drops,
                             i, i + 1, i + 11, drop_settings);
    rig_start(arena_printf(&arena, "buses = ({ name = \"bus\"; %s drops = (%s); });", bus_settings,
                           drops));
    arena_release(&arena);
    rig_run_ms(10000);
}

static double measure_refresh_us(const struct slot *slot)
{
    const int64_t first_us = slot->sampled_us;

    for (int i = 0; i < 20; i++) {
        const int64_t last_us = slot->sampled_us;

        rig_run_until(slot->sampled_us != last_us, 20000);
    }
    return (double)(slot->sampled_us - first_us) / 20;
}

static void assert_foretold(bool overloaded)
{
    const struct drop *drop = rig_drop("d1");
    const struct drop_config *config = drop->config;
    const struct forecast forecast = forecast_bus(config->bus);

    ck_assert(forecast.is_overloaded == overloaded);
    for (size_t i = 0; i < config->polls.count; i++) {
        const struct poll_group *group = &config->polls.items[i];
        const size_t index = param_table_seek(&config->params, group->numbers.items[0]);

        assert_between((double)forecast_refresh_us(&forecast, config, group) /
                           measure_refresh_us(&drop->slots[index]),
                       0.9, 1.1);
    }
}

TEST(a_bus_is_called_overloaded_only_if_something_is_foretold_to_be_late)
{
    char text[400];

    for (int every_ms = 20; every_ms < 200; every_ms++) {
        snprintf(
            text, sizeof text,
            PLX_BUS("",
                    PLX_DROP("a", "16", 1,
                             "poll = ({ every_ms = %d; params = [2, 10, 20, 30, 40, 50, 70]; });")),
            every_ms);
        ck_assert_str_eq(rig_load(text), "");

        const struct forecast forecast = forecast_bus(&rig.config->buses[0]);
        ck_assert(forecast.is_overloaded == (forecast.lag_us > 0));
    }
}

#define FORETOLD(name, bus_settings, count, drop_settings, overloaded)                             \
    TEST(refresh_times_are_foretold_for_##name)                                                    \
    {                                                                                              \
        start(bus_settings, count, drop_settings);                                                 \
        assert_foretold(overloaded);                                                               \
    }

FORETOLD(ansi_with_room, "protocol = \"ansi\";" TTY, 2, "profile = \"plx\";", false)
FORETOLD(ansi, "protocol = \"ansi\";" TTY, 3, PLX, true)
FORETOLD(ansi_with_more_drops, "protocol = \"ansi\";" TTY, 6, PLX, true)
FORETOLD(ansi_under_a_cap, "protocol = \"ansi\"; max_load_percent = 50;" TTY, 2, PLX, true)
FORETOLD(ct_ansi, "protocol = \"ct-ansi\";" TTY, 3, UNIDRIVE, true)
FORETOLD(rtu, "protocol = \"modbus-rtu\";" TTY, 3, UNIDRIVE, true)
FORETOLD(ascii, "protocol = \"modbus-ascii\";" TTY, 3, UNIDRIVE, true)
FORETOLD(tcp, "protocol = \"modbus-tcp\"; device = \"tcp:127.0.0.1:1\";", 3, ADD32, true)
FORETOLD(a_scan_with_room, CAN, 3, FLEXPAK WRITABLE, false)
FORETOLD(a_full_scan, CAN, 20, FLEXPAK WRITABLE, true)
FORETOLD(explicit_reads, CAN, 8, FLEXPAK GROUPS("19, 20, 21", "22, 23"), true)
FORETOLD(explicit_reads_beside_a_full_scan, CAN, 8, FLEXPAK WRITABLE GROUPS("19, 20, 21", "0, 3"),
         true)
