"""Start, stop, reset and speed, the fail-safe and the events, through the real programs."""
import json
import subprocess

from harness import PATIENT_BUS, PREFIX, bus, drop, mbpoll, mbpoll_value, wait_for

COMMANDED = ('writable = true; max_age_ms = 4000; '
             'common = { start = "307=1"; stop = "307=0"; reset = ["183=1", "183=0"]; };')
COMMAND, HEARTBEAT = 9910, 9912
NONE, START = 0, 1


def start_line(site, settings=""):
    """`a` and `b` take commands, `unbound` has no bindings, and `away` has no port."""
    sim = site.sim("--stopped", "--baud", 19200, "plx", "16", "17", "18")
    daemon = site.daemon(
        bus(sim.device, drop("a", "16", 1, COMMANDED + settings), drop("b", "17", 2, COMMANDED),
            drop("unbound", "18", 3, "writable = true;"), settings="baud = 19200; " + PATIENT_BUS),
        bus("/nonexistent", drop("away", "16", 4, COMMANDED), name="absent"))
    wait_for(lambda: all(daemon.status(name)["status_valid"] for name in ["a", "b", "unbound"]))
    return sim, daemon


def write(daemon, address, value):
    return mbpoll(daemon.port, 1, address, value, kind="4").returncode == 0


def test_drivectl_runs_a_motor(site):
    sim, daemon = start_line(site)
    assert daemon.ctl("speed", "a", "-12.5").returncode == 0
    assert daemon.ctl("start", "a").stdout == "a: the drive has taken the start\n"
    wait_for(lambda: abs((daemon.status("a")["speed"] or 0) + 12.5) < 0.5)

    sim.tell("16 trip")
    wait_for(lambda: daemon.status("a")["faulted"])
    refusal = daemon.ctl("start", "a")
    assert (refusal.returncode, "reset it first" in refusal.stderr) == (1, True)
    assert daemon.ctl("reset", "a").returncode == 0
    wait_for(lambda: daemon.status("a")["faulted"] is False)
    assert (sim.show("16")["running"], sim.show("16")["starts"]) == (0, 1)


def test_a_command_without_a_binding_is_refused_with_the_reason(site):
    result = start_line(site)[1].ctl("start", "unbound")
    assert result.returncode == 1
    assert "start is not bound for this drop" in result.stderr


def test_start_is_for_all_or_none_and_stop_tries_each(site):
    sim, daemon = start_line(site)
    result = daemon.ctl("start", "a", "away", "b")
    assert "a: not started, because away cannot be" in result.stderr
    assert (sim.show("16")["starts"], sim.show("17")["starts"]) == (0, 0)

    assert daemon.ctl("start", "a", "b").returncode == 0
    wait_for(lambda: sim.show("16")["running"] and sim.show("17")["running"])
    result = daemon.ctl("--json", "stop", "away", "a", "nobody", "b")
    assert result.returncode == 3
    assert [json.loads(line)["ok"] for line in result.stdout.splitlines()] == [
        False, True, False, True]
    wait_for(lambda: not sim.show("16")["running"] and not sim.show("17")["running"])


def test_a_raw_run_bit_from_drivectl_must_first_be_written_off(site):
    sim, daemon = start_line(site)
    refusal = daemon.ctl("set", "a", "307", "1")
    assert (refusal.returncode, "the start interlock" in refusal.stderr) == (1, True)
    assert daemon.ctl("set", "a", "307", "0").returncode == 0
    assert daemon.ctl("set", "a", "307", "1").returncode == 0
    wait_for(lambda: sim.show("16")["running"])


def test_a_silent_scada_trips_the_fail_safe_until_a_reset(site):
    sim, daemon = start_line(site, 'failsafe = { timeout_ms = 200; action = "stop"; };')
    assert daemon.status("a")["failsafe"] == "unarmed"
    assert not write(daemon, COMMAND, START)
    assert write(daemon, COMMAND, NONE) and write(daemon, COMMAND, START)
    wait_for(lambda: sim.show("16")["running"])

    assert write(daemon, HEARTBEAT, 1)
    wait_for(lambda: not sim.show("16")["running"])
    assert int(mbpoll_value(daemon.port, 1, 9902, "4")) & 0x4000
    assert "fail-safe" in daemon.ctl("status").stdout.lower()
    assert "fail-safe has tripped" in daemon.ctl("start", "a").stderr
    wait_for(lambda: not daemon.status("a")["stop_owed"])
    assert daemon.ctl("reset", "a").returncode == 0
    assert (daemon.status("a")["failsafe"], sim.show("16")["starts"]) == ("unarmed", 1)


def test_events_tell_who_did_what_and_follow_what_comes(site):
    sim, daemon = start_line(site)
    assert mbpoll(daemon.port, 1, 10124, 62.5).returncode == 0
    audit = [row for row in daemon.rows("events") if row["kind"] == "audit"]
    assert [row["message"].replace("(unknown)", "40") for row in audit] == [
        "a: 127.0.0.1: INT_SPEED_REF_1 40 -> 62.5: done"]

    output = site.directory / "followed"
    with open(output, "wb") as file:
        follower = subprocess.Popen(
            [PREFIX / "bin/drivectl", "-s", daemon.socket, "events", "--follow"], stdout=file)
    site.cleanup.callback(follower.wait)
    site.cleanup.callback(follower.kill)
    wait_for(lambda: "62.5: done" in output.read_text())
    sim.tell("17 trip")
    wait_for(lambda: "b: fault: " in output.read_text())
    assert output.read_text().count("62.5: done") == 1
