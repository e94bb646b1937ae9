#include "families.h"

#include "core/summary.h"

const struct family families[FAMILY_COUNT] = {
    {"plx", "307", 1, 0, "62"},          {"ct", "6.30", 1, 0, "1.21"},
    {"rtu", "6.42", 0x83, 0x81, "1.21"}, {"add32", "D096", 1, 0, "A042"},
    {"flexpak", "32", 3, 0, "33"},       {"strobed", "32", 3, 0, "33"},
    {"maxpak", "1400", 5, 1, "1106"},
};

#define BUS(name, unit, bus_settings, drop_settings)                                               \
    "{ name = \"" name "\"; " bus_settings " drops = ({ name = \"" name "\"; unit = " #unit        \
    "; " WRITABLE drop_settings " %1$s }); },"

static const char plant[] = "buses = (" BUS("plx", 1,
                                            "protocol = \"ansi\"; device = \"a\"; baud = 19200;",
                                            "profile = \"plx\"; address = 16;" PLX_COMMANDS)
    BUS("ct", 2, "protocol = \"ct-ansi\"; device = \"b\"; baud = 19200;",
        "profile = \"unidrive-sp\"; address = 11;")
        BUS("rtu", 3, "protocol = \"modbus-rtu\"; device = \"c\";",
            "profile = \"unidrive-sp\"; address = 1;")
            BUS("add32", 4, "protocol = \"modbus-tcp\"; device = \"tcp:127.0.0.1:1\";",
                "profile = \"add32\"; address = 1; word_order = \"low\";"
                "tables = { A = 0; D = 0; C = 1000; X = 2000; P = 3000; Y = 4000; F = 5000; };"
                "params = ({ id = \"D096\"; start_bits = 0; }, { id = \"D097\"; access = \"rw\"; "
                "resets = true; });"
                "common = { running = \"D010\"; faulted = \"D011\"; speed = \"A000\"; setpoint = "
                "\"A042\";"
                "start = \"D096=1\"; stop = \"D096=0\"; reset = [\"D097=0\", \"D097=1\", "
                "\"D097=0\"]; };") BUS("flexpak", 5, "protocol = \"devicenet\"; device = \"can0\";",
                                       "profile = \"flexpak3000\"; address = 5;")
                BUS("strobed", 6, "protocol = \"devicenet\"; device = \"can1\";",
                    "profile = \"flexpak3000\"; address = 5; strobe = true;")
                    BUS("maxpak", 7,
                        "protocol = \"hsl\"; device = \"d\"; framing = \"provisional\";",
                        "profile = \"maxpak3\"; ticks = 44; tx_ints = 7; tx_bools = 6; rx_ints = "
                        "36; rx_bools = 24;"
                        "inputs = ((\"FLD_I_REF%%\", 4095), (\"L2_FEEDBACK%%\", 0), "
                        "(\"OUT_SI_0_ANA_0%%\", 0),"
                        "(\"OUT_SI_0_ANA_1%%\", 0), (\"OUT_SI_0_FREQ_0%%\", 0), "
                        "(\"SEQ_DRIVE_EN@\", true),"
                        "(\"SEQ_STOP_ILIM@\", false), (\"FLD_ECON_EN@\", false));") ");";

void start_families(const char *settings)
{
    char text[2 * sizeof plant];

    snprintf(text, sizeof text, plant, settings);
    rig_start(text);
    rig_tell("rtu", "set 6.43 1");
    rig_tell("strobed", "set P.901 1");
    for (const struct family *family = families; family < families + FAMILY_COUNT; family++) {
        const struct drop *drop = rig_drop(family->drop);

        rig_run_until(drop_summary(drop, rig.now_us).valid, 10000);
    }
    rig_run_ms(500);
}

bool motor_runs(const struct family *family)
{
    return strstr(rig_tell(family->drop, "show"), "running=1") != NULL;
}
