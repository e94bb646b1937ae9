"""What a daemon meets over the years: clock steps, kills, shortages and floods of connections."""
import contextlib
import datetime
import json
import os
import random
import resource
import signal
import socket
import subprocess
import time

import pytest

from harness import PATIENCE_S, PATIENT_REPLY, ROOT, Process, bus, drop, frame, run, wait_for

READ_LINK = "03 26AC 0001"
ONLINE = "03 02 00 01"
YEAR_S = 365 * 86400


@contextlib.contextmanager
def control_connection(daemon):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(daemon.socket))
        connection.settimeout(PATIENCE_S)
        with connection.makefile("rwb", buffering=0) as stream:
            yield stream


def call(stream, **request):
    stream.write(json.dumps(request).encode() + b"\n")
    return json.loads(stream.readline())


@pytest.fixture
def many_descriptors():
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def test_a_step_of_the_wall_clock_moves_the_times_shown_and_nothing_else(site):
    library, step = site.directory / "clock.so", site.directory / "step"
    subprocess.run(["cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-Wall", "-Werror", "-o", library,
                    ROOT / "tests/e2e/stepped_clock.c"], check=True)
    sim, daemon = site.plx_line(env={**os.environ, "LD_PRELOAD": str(library),
                                     "ASAN_OPTIONS": "verify_asan_link_order=0",
                                     "CLOCK_STEP_FILE": str(step)})

    # Past 2038; back a year; and to 1970, as a board without a battery does.
    for value, step_s in enumerate([30 * YEAR_S, -YEAR_S, None], start=1):
        step_s = step_s or -int(time.time())
        step.write_text(str(step_s))
        sim.tell(f"16 set 300 {value}")
        wait_for(lambda: daemon.rows("get", "a", "300")[0]["value"] == value)
        assert daemon.ctl("set", "a", "62", value).returncode == 0
        shown = [datetime.datetime.strptime(event["time"], "%Y-%m-%dT%H:%M:%S.%f%z").timestamp()
                 for event in daemon.rows("events")]
        assert abs(shown[-1] - time.time() - step_s) < 3600
    assert daemon.status("a")["counters"]["outages"] == 0


def test_after_kill_9_at_any_moment_a_successor_serves_and_starts_nothing(site):
    sim = site.sim("--baud", 19200, "plx", "16")
    sim.tell("16 stop")
    starts = sim.show("16")["starts"]
    line = bus(sim.device, drop("a", "16", 1, "writable = true;"))
    dice = random.Random(1)
    for value in range(1, 7):
        daemon = site.daemon(line)
        daemon.await_valid()
        with daemon.connect() as client:
            assert client.ask(1, f"06 012C {100 * value:04X}").startswith("06")
            client.send(frame(1, "06 012D 0001") * 20)
            for _ in range(dice.randrange(5)):
                client.receive()
            daemon.kill()
        assert sim.value("16", 300) == value

        # This one dies somewhere in its start-up. The pause only picks the moment.
        doomed = Process(site.directory / "doomed.log", "drivemasterd", "-c", daemon.config)
        time.sleep(dice.random() * 0.05)
        assert doomed.process.poll() is None, doomed.log
        doomed.kill()
    site.daemon(line).await_valid()
    assert (sim.show("16")["running"], sim.show("16")["starts"]) == (0, starts)


def test_without_descriptors_drives_are_served_and_a_reload_fails_cleanly(site):
    sim, daemon = site.plx_line()
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
    with control_connection(daemon) as control:
        assert call(control, method="status")["ok"]
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
        try:
            assert "Too many open files" in call(control, method="reload")["error"]
            assert call(control, method="set", drop="a", param="62", value=5)["ok"]
            late = site.cleanup.enter_context(control_connection(daemon))
            wait_for(lambda: "cannot accept a client" in daemon.log)
        finally:
            resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, limits)
    assert call(late, method="reload")["ok"]
    assert sim.value("16", 62) == 5


def test_a_full_disk_costs_the_log_and_a_capture_but_no_service(site):
    sim = site.sim("--baud", 19200, "plx", "16")
    shelf = site.directory / "state/captures/a"
    shelf.mkdir(parents=True)
    (shelf / "draft").symlink_to("/dev/full")
    with open("/dev/full", "wb") as full:
        daemon = site.daemon(bus(sim.device, drop(
            "a", "16", 1, "writable = true; recorder = { every_ms = 50; samples = 2; };")),
            stderr=full)
    daemon.await_valid()
    daemon.rows("record", "trigger", "a")
    wait_for(lambda: "No space left on device" in daemon.ctl("record").stderr)
    assert list(shelf.iterdir()) == []
    assert daemon.ctl("set", "a", "62", 5).returncode == 0 and sim.value("16", 62) == 5

    wait_for(lambda: daemon.rows("record")[0]["state"] == "armed")
    daemon.rows("record", "trigger", "a")
    wait_for((shelf / "1.jsonl").exists, "a capture, now that there is room")


def test_a_backup_that_does_not_fit_leaves_the_old_one(site):
    def allow_small_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    _, daemon = site.plx_line()
    backup = site.directory / "backups/a.csv"
    backup.parent.mkdir()
    backup.write_text("the old one")
    result = run("drivectl", "-s", daemon.socket, "backup", "a", backup,
                 preexec_fn=allow_small_files)
    assert result.returncode != 0 and "File too large" in result.stderr
    assert [path.read_text() for path in backup.parent.iterdir()] == ["the old one"]


def test_a_reload_that_includes_a_directory_is_refused_and_survived(site):
    _, daemon = site.plx_line()
    daemon.config.write_text('@include "."\n' + daemon.config.read_text())
    result = daemon.ctl("reload")
    assert result.returncode != 0 and "not a regular file" in result.stderr
    assert daemon.rows("get", "a", "6")[0]["value"] == 1500


def test_thousands_of_idle_connections_do_not_displace_a_modbus_client(site, many_descriptors):
    _, daemon = site.plx_line(modbus=PATIENT_REPLY)
    with daemon.connect() as scada, contextlib.ExitStack() as flood:
        for _ in range(20):
            assert scada.ask(1, READ_LINK) == ONLINE
            idle = [flood.enter_context(daemon.connect()) for _ in range(100)]
            assert idle[0].is_closed_by_peer()
        with daemon.connect() as newcomer:
            assert newcomer.ask(1, READ_LINK) == scada.ask(1, READ_LINK) == ONLINE
    assert daemon.log.count("to make room") <= 12


def test_thousands_of_idle_connections_do_not_displace_a_script(site, many_descriptors):
    _, daemon = site.plx_line()
    with control_connection(daemon) as script, contextlib.ExitStack() as flood:
        for _ in range(20):
            assert call(script, method="status")["ok"]
            idle = [flood.enter_context(control_connection(daemon)) for _ in range(100)]
            assert idle[0].read(1) == b""
        assert daemon.status("a")["link"] == "online"
        assert call(script, method="status")["ok"]


def test_a_script_that_trickles_holds_up_nobody(site):
    _, daemon = site.plx_line()
    with control_connection(daemon) as slow, control_connection(daemon) as other:
        for byte in b'{"method":"status"}\n':
            assert call(other, method="status")["ok"]
            slow.write(bytes([byte]))
        assert json.loads(slow.readline())["ok"]
