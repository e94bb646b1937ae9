/* The configurations that the targets run: one writable drop of a family on each bus. */
#pragma once

#define PLANT(buses) "buses = (" buses ");"

#define BUS(name, unit, protocol, bus_settings, drop_settings)                                     \
    "{ name = \"" name "\"; protocol = \"" protocol "\"; " bus_settings                            \
    " drops = ({ name = \"" name "\"; unit = " #unit "; writable = true; " drop_settings " }); },"

#define PLX                                                                                        \
    BUS("plx", 1, "ansi", "device = \"a\"; baud = 19200;",                                         \
        "profile = \"plx\"; address = 16; recorder = { samples = 20; };"                           \
        "common = { start = \"307=1\"; stop = \"307=0\"; };")

#define UNIDRIVE(protocol)                                                                         \
    BUS("sp", 2, protocol, "device = \"b\"; baud = 19200;",                                        \
        "profile = \"unidrive-sp\"; address = 11;")

#define ADD32                                                                                      \
    BUS("add32", 3, "modbus-tcp", "device = \"tcp:127.0.0.1:1\";",                                 \
        "profile = \"add32\"; address = 1; word_order = \"low\";"                                  \
        "tables = { A = 0; D = 0; C = 1000; X = 2000; P = 3000; Y = 4000; F = 5000; };"            \
        "common = { running = \"D010\"; speed = \"A000\"; setpoint = \"A042\"; };")

#define FLEXPAK                                                                                    \
    BUS("flexpak", 4, "devicenet", "device = \"can0\";", "profile = \"flexpak3000\"; address = 5;")

#define MAXPAK                                                                                     \
    BUS("maxpak", 5, "hsl", "device = \"c\"; framing = \"provisional\";",                          \
        "profile = \"maxpak3\"; ticks = 44;"                                                       \
        "tx_ints = 7; tx_bools = 6; rx_ints = 36; rx_bools = 24;"                                  \
        "inputs = ((1101, 4095), (1102, 0), (1103, 0), (1104, 0), (1105, 0),"                      \
        "(\"SEQ_DRIVE_EN@\", true), (\"SEQ_STOP_ILIM@\", false), (\"FLD_ECON_EN@\", false));")

/* For the two servers: the families that come online at once, and so cost little to start. */
#define SERVED_PLANT   PLANT(PLX UNIDRIVE("modbus-rtu") ADD32)
#define SERVED_WARM_MS 300
