"""The walk-through, and the tools that it uses: scan, watch, top, completion and status."""
import json
import os
import re
import select
import shlex
import signal
import subprocess
import tty

import pytest

from harness import PATIENCE_S, PREFIX, ROOT, bus, drop, run, wait_for

DRIVECTL = PREFIX / "bin/drivectl"

# The longest that a scan allows with the default max_age_ms.
SCAN_TIMEOUT = "timeout_ms = 1000;"


def test_the_walk_through(site):
    sim = site.sim("plx", "16", "17")
    text = (ROOT / "docs/commissioning.md").read_text()
    daemon = None
    outputs = []
    for kind, block in re.findall(r"^```(\w*)\n(.*?)^```$", text, re.M | re.S):
        if kind == "":
            buses = block.replace('"/dev/ttyUSB0";', f'"{sim.device}"; {SCAN_TIMEOUT}')
            daemon = daemon or site.daemon(buses.strip().removeprefix("buses = (")[:-2])
            daemon.config.write_text(daemon.config.read_text().split("buses = ")[0] + buses)
        elif kind == "text":
            assert outputs[-1] == block
        else:
            for program, *words in map(shlex.split, block.splitlines()):
                place = ["-s", daemon.socket] if program == "drivectl" else ["-c", daemon.config]
                result = run(program, *place, *words)
                assert result.returncode == 0, result.stderr
                outputs.append(result.stdout)
                if words == ["reload"]:
                    daemon.await_valid()
    assert any(output.count(" ms)") == 6 for output in outputs)
    assert re.search(r"^winder,SPEED_FBK_MON,131,1,\d+,4\d{5},", outputs[-2], re.M)
    assert sim.show("16")["writes"] == sim.show("17")["writes"] == 0


def test_what_a_modbus_scan_prints_can_be_pasted(site):
    sim = site.sim("unidrive-sp-rtu", "1", "3")
    first = drop("a", 1, 1, profile="unidrive-sp")
    daemon = site.daemon(bus(sim.device, first, protocol="modbus-rtu", settings=SCAN_TIMEOUT))
    rows = daemon.rows("scan", "--to", 3, "line")
    assert [(row["address"], row["detail"]) for row in rows] == [("1", "online"),
                                                                 ("3", "81.01 = 306")]
    daemon.config.write_text(daemon.config.read_text().replace(first, rows[1]["config"] + first))
    daemon.rows("reload")
    daemon.await_link("line_3", "online")


def open_pty(site):
    master, slave = os.openpty()
    site.cleanup.callback(os.close, master)
    site.cleanup.callback(os.close, slave)
    tty.setraw(slave)
    return master, slave


def read_until(fd, wanted):
    seen = b""
    while wanted not in seen:
        assert select.select([fd], [], [], PATIENCE_S)[0], seen
        chunk = os.read(fd, 4096)
        assert chunk, seen
        seen += chunk


def start(site, daemon, *words, **options):
    process = subprocess.Popen([DRIVECTL, "-s", daemon.socket, *words], stdout=subprocess.PIPE,
                               **options)
    site.cleanup.enter_context(process)
    site.cleanup.callback(process.kill)
    return process


def test_an_interrupted_scan_shows_what_it_has_found(site):
    sim = site.sim("--baud", 19200, "plx", "16", "20")
    daemon = site.daemon(bus(sim.device, drop("a", "16", 1),
                             settings="baud = 19200;" + SCAN_TIMEOUT))
    master, slave = open_pty(site)
    scan = start(site, daemon, "scan", "--from", "20", "line", stderr=slave,
                 preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    read_until(master, b"1 new [" + 30 * b" " + b"] 1/96")
    scan.send_signal(signal.SIGINT)
    assert b'address = "20"; unit = 2;' in scan.communicate(timeout=PATIENCE_S)[0]
    assert scan.returncode == -signal.SIGINT
    read_until(master, b"interrupted after")
    assert daemon.rows("scan", "--from", "20", "--to", "20", "line")[0]["finding"] == "drive"


def test_mistakes_are_named(site):
    daemon = site.daemon(bus("absent.tty", drop("winder", "16", 1), settings=""),
                         bus("slow.tty", drop("b", "16", 2), name="slow"),
                         '{ name = "rack"; protocol = "hsl"; device = "hsl.tty"; '
                         'framing = "provisional"; drops = ({ name = "c"; profile = "maxpak3"; '
                         "unit = 3; ticks = 44; tx_ints = 7; tx_bools = 6; rx_ints = 36; "
                         "rx_bools = 24; }); }")
    daemon.await_link("winder", "offline")
    for command, status, message in [
        ("scan lien", 2, 'did you mean "line"'),
        ("scan line", 3, "No such file"),
        ("scan slow", 1, "timeout_ms must be at most 1000"),
        ("scan rack", 1, "has no addresses"),
        ("scna line", 2, 'did you mean "scan"'),
        ("status windr", 2, 'did you mean "winder"'),
        ("watch windr 131", 2, 'did you mean "winder"'),
        ("watch winder speed_fbk_mno", 2, 'did you mean "SPEED_FBK_MON"'),
        ("watch --every 0 winder 131", 2, "--every must be"),
        ("watch --count 1 winder 131", 3, ""),
        ("top", 2, "needs a terminal"),
    ]:
        result = daemon.ctl(*command.split())
        assert result.returncode == status and message in result.stderr, (command, result.stderr)


def test_watch_shows_no_value_while_the_drive_is_away(site):
    sim, daemon = site.plx_line("timeout_ms = 300;")
    sim.tell("16 set 62 12.5")
    watch = start(site, daemon, "--json", "watch", "--every", "50", "a", "62")

    def next_row():
        return json.loads(watch.stdout.readline())

    wait_for(lambda: next_row()["value"] == 12.5)
    sim.tell("16 silent on")
    wait_for(lambda: "offline" in next_row().get("error", ""))
    assert next_row()["value"] is None
    sim.tell("16 heal")
    wait_for(lambda: next_row()["value"] == 12.5)


def test_top_follows_the_drives_and_blanks_when_the_daemon_hangs(site):
    sim, daemon = site.plx_line()

    def tmux(*words):
        return subprocess.run(["tmux", "-f", "/dev/null", "-S", site.directory / "tmux", *words],
                              capture_output=True, text=True, timeout=PATIENCE_S).stdout

    def await_screen(pattern):
        return wait_for(lambda: re.search(pattern, tmux("capture-pane", "-p")), pattern).string

    site.cleanup.callback(tmux, "kill-server")
    tmux("new-session", "-d", "-x", "80", "-y", "24",
         f"{DRIVECTL} -s {daemon.socket} top && echo ended well; cat")
    await_screen(r"line: ansi, load [1-9]\d* %.*\n a +online +running +\d+\.\d\d %")
    sim.tell("17 trip")
    await_screen(r" b +online +FAULTED")
    tmux("send-keys", "Down", "Enter")
    await_screen(r"b is online(.|\n)*faulted +yes")
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        assert "%" not in await_screen("did not answer in time")
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    await_screen("b is online")
    tmux("send-keys", "q")
    await_screen("ended well")


def test_completion(site):
    daemon = site.daemon(bus("absent.tty", drop("winder", "16", 1), drop("press", "17", 2)))
    script = ('source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _drivectl; '
              'echo "${COMPREPLY[@]}"')
    for line, offers in [
        ("sc", "scan"),
        ("scan ", "line"),
        ("scan --f", "--from"),
        ("scan --from ", ""),
        ("status ", "winder press"),
        ("status winder ", ""),
        ("stop winder p", "press"),
        ("set --force winder speed_fbk_m", "SPEED_FBK_MON"),
        ("set winder 62 ", ""),
        ("watch --every 100 winder 131 speed_fbk_m", "SPEED_FBK_MON"),
        ("get nobody ", ""),
    ]:
        result = subprocess.run(
            ["bash", "-c", script, "bash", PREFIX / "share/bash-completion/completions/drivectl",
             DRIVECTL, "-s", daemon.socket, *line.split(" ")],
            capture_output=True, text=True, timeout=PATIENCE_S, check=True)
        assert (result.stdout.strip(), result.stderr) == (offers, ""), line


@pytest.mark.parametrize("protocol, profile, traffic", [
    ("ansi", "plx", b"\x042233Ca\x05"),
    ("ansi", "plx", b"\x042233Ca\x05\x02Ca1\x03\x10"),
    ("modbus-rtu", "unidrive-sp", bytes.fromhex("01 03 0000 0001 840A")),
])
def test_status_suspects_another_master(site, protocol, profile, traffic):
    master, slave = open_pty(site)
    daemon = site.daemon(bus(os.ttyname(slave), drop("a", "16", 1, profile=profile),
                             protocol=protocol, settings="retries = 0;"))
    wait_for(lambda: os.write(master, traffic) and
             "another master" in daemon.ctl("status", "a").stdout)


def test_status_names_a_device_that_may_not_be_opened(site):
    device = site.directory / "locked.tty"
    device.touch(mode=0)
    # Root opens anything, until it gives up the capability to.
    shed = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    daemon = site.daemon(bus(device, drop("a", "16", 1)))
    daemon.stop()
    with subprocess.Popen([*shed, PREFIX / "bin/drivemasterd", "-c", daemon.config]) as process:
        try:
            wait_for(lambda: "in the device's group" in daemon.ctl("status", "a").stdout)
        finally:
            process.terminate()
