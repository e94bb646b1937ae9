"""The Unidrive SP, the ADDvantage-32, and generic Modbus against pymodbus."""
import subprocess
import sys
from pathlib import Path

import pytest

from harness import PATIENT_BUS, bus, drop, free_port, mbpoll_value, wait_for

PUMP = """writable = true; max_gap = 1;
    params = ({ id = 10; access = "rw"; type = "int16"; decimals = 1; },
              { id = 20; access = "rw"; type = "int32"; },
              { id = 22; access = "rw"; type = "float32"; },
              { id = 30; type = "uint32"; }, { id = 104; }, { id = 106; }, { id = 500; },
              { id = "IR40"; }, { id = "CO50"; access = "rw"; }, { id = "CO51"; },
              { id = "DI61"; });"""

REEL = """writable = true; word_order = "low"; eeprom_burst = 1; eeprom_interval_s = 86400;
    tables = { A = 0; D = 0; C = 1000; X = 2000; P = 3000; Y = 4000; F = 5000; };
    params = ({ id = "D099"; access = "rw"; }); keepalive = { param = "D099"; };"""


def values(daemon, name, *params):
    return [row["value"] for row in daemon.rows("get", name, *params)]


def write(daemon, name, param, value):
    result = daemon.ctl("set", name, param, value)
    assert result.returncode == 0, result.stderr


def start_pymodbus(site, framing, port):
    slave = subprocess.Popen([sys.executable, "-B", Path(__file__).with_name("pymodbus_slave.py"),
                              framing, str(port)])
    site.cleanup.callback(slave.wait)
    site.cleanup.callback(slave.kill)


@pytest.mark.parametrize("protocol, family", [("ct-ansi", "unidrive-sp"),
                                              ("modbus-rtu", "unidrive-sp-rtu"),
                                              ("modbus-ascii", "unidrive-sp-ascii")])
def test_a_unidrive_reads_and_writes_alike(site, protocol, family):
    sim = site.sim("--baud", 19200, family, "11")
    daemon = site.daemon(bus(sim.device, drop("u", "11", 1, "writable = true;", "unidrive-sp"),
                             protocol=protocol))
    daemon.await_valid()
    wanted = {"70.01": -2147483648, "70.02": 2147483647, "1.21": -47.6, "18.31": 1}
    for param, value in wanted.items():
        write(daemon, "u", param, value)
        assert sim.value("11", param) == value
    assert values(daemon, "u", *wanted) == list(wanted.values())
    assert "-2147483648" in daemon.ctl("get", "u", "PLC_P01").stdout
    assert mbpoll_value(daemon.port, 1, 30000 + 2 * 7001, "4:int") == -2147483648
    assert mbpoll_value(daemon.port, 1, 30000 + 2 * 7002, "4:int") == 2147483647
    assert daemon.ctl("set", "u", "1.21", 2000).returncode == 1
    assert "drive OK, running" in daemon.ctl("get", "u", "10.40").stdout


@pytest.mark.parametrize("framing", ["rtu", "ascii", "tcp"])
def test_the_master_works_with_pymodbus(site, framing):
    port = free_port()
    start_pymodbus(site, framing, port)
    daemon = site.daemon(bus(f"tcp:127.0.0.1:{port}", drop("p", "7", 1, PUMP, "generic-modbus"),
                             protocol=f"modbus-{framing}", settings=PATIENT_BUS))
    daemon.await_link("p", "online")
    assert values(daemon, "p", "30", "104", "106", "IR40", "DI61") == [
        30 * 65536 + 31, 104, 106, 1040, 1]
    for param, value in (("10", -12.3), ("20", -2147483648), ("20", 2147483647), ("22", 0.1),
                         ("CO50", 1)):
        write(daemon, "p", param, value)
        assert values(daemon, "p", param, "CO51") == [value, 0]
    assert "no parameter 500" in daemon.ctl("get", "p", "500").stderr
    counters = daemon.status("p")["counters"]
    assert counters["timeouts"] == counters["bad_frames"] == 0


def test_an_add32_is_found_by_name_spared_and_trips_when_the_daemon_dies(site):
    port = free_port()
    daemon = site.daemon(bus(f"tcp:localhost:{port}", drop("r", "1", 1, REEL, "add32"),
                             protocol="modbus-tcp", settings=PATIENT_BUS))
    daemon.await_link("r", "offline")
    arguments = ("--listen", f"127.0.0.1:{port}", "add32", "1")
    first = site.sim(*arguments, name="first")
    daemon.await_link("r", "online")
    first.stop()
    daemon.await_link("r", "offline")
    sim = site.sim(*arguments)
    daemon.await_link("r", "online")

    write(daemon, "r", "C010", 1.5)
    write(daemon, "r", "C010", 1.5)
    refused = daemon.ctl("set", "r", "C010", 2)
    assert refused.returncode == 1 and "EEPROM" in refused.stderr
    assert sim.value("1", "C010") == 1.5
    assert sim.log.count("to EEPROM") == 1

    wait_for(lambda: "write D099 = 0" in sim.log, "a whole toggle")
    daemon.kill()
    wait_for(lambda: sim.show("1")["running"] == 0, "the watchdog")
    assert sim.value("1", "F000") == 12
