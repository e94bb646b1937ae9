#include "bench.h"

#include "core/summary.h"

#define TTY      "device = \"tty\"; baud = 19200;"
#define UNIDRIVE "profile = \"unidrive-sp\"; poll = ({ every_ms = 200; params = [\"70.01\"]; });"
#define PLX      "profile = \"plx\"; poll = ({ every_ms = 200; params = [300]; });"
#define FLEXPAK  "profile = \"flexpak3000\"; poll = ({ every_ms = 200; params = [19]; });"

#define ADD32                                                                                      \
    "profile = \"add32\"; word_order = \"low\"; common = { running = \"D010\"; };"                 \
    "tables = { A = 0; D = 0; C = 1000; X = 2000; P = 3000; Y = 4000; F = 5000; };"                \
    "poll = ({ every_ms = 200; params = [\"C031\"]; });"

#define MAXPAK                                                                                     \
    "profile = \"maxpak3\"; ticks = 44; tx_ints = 7; tx_bools = 6; rx_ints = 36; rx_bools = 24;"   \
    "inputs = ((\"FLD_I_REF%\", 4095), (\"L2_FEEDBACK%\", 0), (\"OUT_SI_0_ANA_0%\", 0),"           \
    "(\"OUT_SI_0_ANA_1%\", 0), (\"OUT_SI_0_FREQ_0%\", 0), (\"SEQ_DRIVE_EN@\", true),"              \
    "(\"SEQ_STOP_ILIM@\", false), (\"FLD_ECON_EN@\", false));"

const struct bench benches[BENCH_COUNT] = {
    {"ansi", TTY, PLX, {"300", "301"}, "62", false},
    {"ct-ansi", TTY, UNIDRIVE, {"70.01", "71.01"}, "1.21", false},
    {"modbus-rtu", TTY, UNIDRIVE, {"70.01", "71.01"}, "1.21", false},
    {"modbus-ascii", TTY, UNIDRIVE, {"70.01", "71.01"}, "1.21", false},
    {"modbus-tcp", "device = \"tcp:127.0.0.1:1\";", ADD32, {"C031", "C124"}, "A042", false},
    {"devicenet", "device = \"can0\";", FLEXPAK, {"19", "20"}, "33", false},
    {"hsl", "device = \"tty\"; framing = \"provisional\";", MAXPAK, {"101", "130"}, "1106", true},
};

const char *const bench_drops[4] = {"d0", "d1", "d2", "d3"};

size_t bench_start(const struct bench *bench, size_t count, const char *drop_settings)
{
    struct arena arena = {0};
    const char *drops = "";

    if (bench->is_point_to_point)
        count = 1;
    for (size_t i = 0; i < count; i++)
        drops = arena_printf(
            &arena, "%s{ name = \"%s\"; unit = %zu; %s %s %s" WRITABLE " },", drops, bench_drops[i],
            i + 1, bench->is_point_to_point ? "" : arena_printf(&arena, "address = %zu;", 11 + i),
            bench->drop_settings, drop_settings);
    rig_start(arena_printf(&arena,
                           "buses = ({ name = \"bus\"; protocol = \"%s\"; %s drops = (%s); });",
                           bench->protocol, bench->bus_settings, drops));
    arena_release(&arena);
    return count;
}

void bench_await_valid(void)
{
    const struct bus *bus = rig.lines[0].bus;

    for (const struct drop *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++)
        rig_run_until(drop_summary(drop, rig.now_us).valid, 20000);
}
