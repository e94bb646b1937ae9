"""Devices that are absent, vanish, return, or are not what they should be."""
import fcntl
import os
import struct
import subprocess
import tty

import pytest

from harness import PATIENT_BUS, ROOT, bus, drop, free_port, wait_for

TCGETS2 = 0x802C542A


def test_a_port_may_be_absent_at_first_then_vanish_and_return(site):
    daemon = site.daemon(bus(site.directory / "sim.tty", drop("a", "16", 1)))
    daemon.await_link("a", "offline", "No such file")
    for _ in range(2):
        sim = site.sim("--baud", 19200, "plx", "16")
        daemon.await_link("a", "online")
        sim.stop()
        daemon.await_link("a", "offline", "sim.tty")
        assert daemon.ctl("get", "a", "131").returncode == 3


@pytest.mark.parametrize("listen, host", [("127.0.0.1", "localhost"), ("[::1]", "[::1]")])
def test_a_device_server_may_do_the_same(site, listen, host):
    port = free_port()
    daemon = site.daemon(bus(f"tcp:{host}:{port}", drop("a", "16", 1, "writable = true;")))
    daemon.await_link("a", "offline", "Connection refused")
    for value in [5, 6]:
        sim = site.sim("--listen", f"{listen}:{port}", "--baud", 19200, "plx", "16")
        daemon.await_link("a", "online")
        assert daemon.ctl("set", "a", "62", value).returncode == 0
        assert sim.value("16", 62) == value
        sim.stop()
        daemon.await_link("a", "offline")


def test_a_second_daemon_cannot_share_a_port_and_takes_it_over_from_a_killed_one(site):
    sim, first = site.plx_line()
    second = site.daemon(bus(sim.device, drop("a", "16", 1)), name="second")
    second.await_link("a", "offline", "in use by another program")
    assert first.status("a")["counters"]["bad_frames"] == 0
    first.kill()
    second.await_link("a", "online")


@pytest.mark.parametrize("device, settings, reason", [
    ("/dev/null", "", "not a serial port"),
    ("sim.tty", "rs485 = true;", "no RS-485 mode"),
])
def test_an_unfit_device_is_named(site, device, settings, reason):
    site.sim("plx", "16")
    daemon = site.daemon(bus(device, drop("a", "16", 1), settings=settings))
    daemon.await_link("a", "offline", reason)


def test_an_odd_rate_and_seven_bits_are_set(site):
    sim = site.sim("--baud", 41666, "plx", "16")
    daemon = site.daemon(bus(sim.device, drop("a", "16", 1),
                             settings='baud = 41666; format = "7e1";' + PATIENT_BUS))
    daemon.await_link("a", "online")
    with open(os.open(sim.device, os.O_RDONLY | os.O_NOCTTY), "rb") as device:
        assert struct.unpack("36xII", fcntl.ioctl(device, TCGETS2, bytes(44))) == (41666, 41666)


def test_echo_is_removed_when_declared_and_named_when_not(site):
    sim = site.sim("--echo", "--baud", 19200, "plx", "16")
    daemon = site.daemon(bus(sim.device, drop("a", "16", 1)))
    daemon.await_link("a", "offline", "set echo = true")
    daemon.stop()
    daemon = site.daemon(bus(sim.device, drop("a", "16", 1, "writable = true;"),
                             settings="baud = 19200; echo = true;" + PATIENT_BUS))
    daemon.await_link("a", "online")
    assert daemon.ctl("set", "a", "62", "3").returncode == 0


def test_a_port_whose_drives_all_fall_mute_is_reopened(site):
    sim, daemon = site.plx_line("timeout_ms = 300;")
    sim.tell("all silent on")
    wait_for(lambda: daemon.status("a")["counters"]["port_openings"] > 1)
    sim.tell("all heal")
    daemon.await_valid()


def test_a_sound_ff_is_not_taken_for_a_damaged_character(site):
    master, slave = os.openpty()
    site.cleanup.callback(os.close, master)
    site.cleanup.callback(os.close, slave)
    tty.setraw(slave)
    daemon = site.daemon(bus(os.ttyname(slave), drop("a", "16", 1), settings="retries = 0;"))

    def babble():
        os.write(master, b"\xff\x00A")
        return "garbled" in (daemon.status("a")["reason"] or "")

    wait_for(babble)
    assert daemon.status("a")["counters"]["framing_errors"] == 0


@pytest.fixture(scope="module")
def fake_uart(tmp_path_factory):
    library = tmp_path_factory.mktemp("uart") / "fake_uart.so"
    subprocess.run(["cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-Wall", "-Werror", "-o", library,
                    ROOT / "tests/e2e/fake_uart.c"], check=True)
    return {**os.environ, "LD_PRELOAD": str(library), "ASAN_OPTIONS": "verify_asan_link_order=0"}


def test_a_uart_is_put_in_rs485_and_low_latency_mode(site, fake_uart):
    sim, daemon = site.plx_line("rs485 = true;" + PATIENT_BUS, env=fake_uart)
    assert "fake_uart: RS-485, RTS on send" in daemon.log
    assert "fake_uart: low latency" in daemon.log


def test_a_rate_that_the_uart_cannot_make_is_refused(site, fake_uart):
    sim = site.sim("plx", "16")
    daemon = site.daemon(bus(sim.device, drop("a", "16", 1), settings="baud = 41666;"),
                         env=fake_uart)
    daemon.await_link("a", "offline", "cannot make 41666 baud; its nearest is 38400")


def test_parity_and_framing_errors_are_counted_apart(site, fake_uart):
    master, slave = os.openpty()
    site.cleanup.callback(os.close, master)
    site.cleanup.callback(os.close, slave)
    daemon = site.daemon(bus(os.ttyname(slave), drop("a", "16", 1),
                             settings='format = "7E1"; timeout_ms = 60000;'), env=fake_uart)

    def counts():
        counters = daemon.status("a")["counters"]
        return counters["parity_errors"], counters["framing_errors"]

    assert os.read(master, 8) == b"\x041166II\x05"
    os.write(master, b"\xff\x00P\xff\x00F\xff\x00P")
    wait_for(lambda: counts() == (2, 1))
    daemon.kill()
