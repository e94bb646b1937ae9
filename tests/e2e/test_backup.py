"""Backup, diff and restore, for every family, and files that came back from spreadsheets."""
import csv
import os
import pty
import re
import shlex
import signal
import subprocess

import pytest

from harness import PATIENCE_S, PATIENT_BUS, PREFIX, ROOT, bus, drop, free_port, run, wait_for
from test_devicenet import network
from test_hsl import INPUTS, LINK, link

# The cache never ages, so a test fails if a value comes from there.
WRITABLE = "writable = true; max_age_ms = 3600000;"


def plx(site, settings=WRITABLE, baud=115200):
    sim = site.sim("--stopped", "--baud", baud, "plx", "16")
    daemon = site.daemon(bus(sim.device, drop("winder", "16", 1, settings),
                             settings="baud = 57600; timeout_ms = 1000;"))
    daemon.await_valid()
    return sim, daemon, site.directory / "winder.csv"


def unidrive(site, settings=""):
    sim = site.sim("--stopped", "--baud", 115200, "unidrive-sp-rtu", 1)
    daemon = site.daemon(bus(sim.device, drop("u", 1, 1, WRITABLE + settings, "unidrive-sp"),
                             protocol="modbus-rtu", settings="baud = 115200; " + PATIENT_BUS))
    daemon.await_valid()
    return sim, daemon, site.directory / "u.csv"


def values_in(path):
    with open(path, newline="", encoding="utf-8") as file:
        return {row["id"]: row["value"] for row in csv.DictReader(file)}


def succeed(result):
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def start_ctl(daemon, *arguments, **options):
    return subprocess.Popen([PREFIX / "bin/drivectl", "-s", daemon.socket, *arguments],
                            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                            **options)


def test_the_walk_through(site):
    page = (ROOT / "docs/replacing-a-drive.md").read_text()
    keep, compare, replace = ([shlex.split(line, comments=True) for line in block.splitlines()]
                              for block in re.findall(r"```sh\n(.*?)```", page, re.S))
    sim, daemon, path = plx(site)
    environment = dict(os.environ, DRIVEMASTER_SOCKET=str(daemon.socket))

    def follow(block):
        return [run(*words, cwd=site.directory, env=environment, input="y\n") for words in block]

    sim.tell("16 set 22 7.5")
    sim.tell("16 lack 23")
    assert "left out 23 FORWARD_DWN_TIME" in succeed(*follow(keep)).stderr
    example = re.search(r"```\n(id,.*?)```", page, re.S)[1]
    assert set(example.splitlines()) < set(path.read_text().splitlines())
    assert not {"23", "62", "92", "183", "187", "193", "307", "319"} & set(values_in(path))

    sim.tell("16 set 22 9")
    difference, = follow(compare)
    assert difference.returncode == 1
    assert re.search(r"22 +FORWARD_UP_TIME +9 +7.5 +s", difference.stdout)

    sim.tell("16 power-cycle")
    _, restore, _ = map(succeed, follow(replace))
    assert "no save procedure" in restore.stdout
    assert sim.value(16, 22) == 7.5
    assert sim.show(16)["writes"] == 1


def test_restore_writes_nothing_unless_all_is_well(site):
    sim, daemon, path = plx(site, WRITABLE + "params = ({ id = 24; max = 50; });"
                            "writable_params = [22, 24];")

    def refuse(rows, status, cause, *options):
        path.write_text("id,value\n22,7.5\n" + rows)
        result = run("drivectl", "-s", daemon.socket, "restore", *options, "winder", path,
                     input="n\n")
        assert (result.returncode, cause in result.stderr) == (status, True), result.stderr

    refuse("", 1, "nothing was written")
    refuse("24,51\n", 2, "winder.csv:3: 51 is above the maximum", "--yes")
    refuse("25,3.25\n", 5, "writable_params", "--yes")
    sim.tell("16 start")
    refuse("", 1, "is running", "--yes")
    assert sim.show(16)["writes"] == 0


def test_restore_passes_over_all_that_could_move_the_motor_or_cut_the_link(site):
    sim, daemon, path = plx(site)
    path.write_text("id,value\n305,1\n307,1\n308,1\n319,1\n62,50\n183,1\n193,2\n131,5\n22,7.5\n")
    assert succeed(daemon.ctl("restore", "--yes", "winder", path)).stderr.count("not a set") == 8
    assert sim.show(16)["writes"] == 1


def test_a_drive_that_starts_during_the_question_is_left_alone(site):
    sim, daemon, path = plx(site)
    path.write_text("id,value\n22,7.5\n")
    with start_ctl(daemon, "restore", "winder", path, stdin=subprocess.PIPE,
                   stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as restore:
        assert "DRIVE" in restore.stdout.readline()
        sim.tell("16 start")
        assert "is running" in restore.communicate("y\n", PATIENCE_S)[1]
    assert (restore.returncode, sim.show(16)["writes"]) == (1, 0)


def test_a_setting_that_the_new_drive_lacks_fails_the_restore_but_not_the_others(site):
    sim, daemon, path = plx(site)
    sim.tell("16 lack 22")
    path.write_text("id,value\n22,7.5\n23,6.5\n")
    result = daemon.ctl("restore", "--yes", "winder", path)
    assert (result.returncode, sim.value(16, 23)) == (1, 6.5)
    assert "FORWARD_UP_TIME is unknown, not 7.5" in result.stderr


@pytest.mark.parametrize("mishap", ["silence", "ctrl-c"])
def test_an_unfinished_backup_leaves_the_old_file(site, mishap):
    sim, daemon, _ = plx(site, baud=4800)
    path = site.directory / "backups/old.csv"
    path.parent.mkdir()
    path.write_text("old")
    screen, terminal = pty.openpty()
    with open(screen, "rb", 0) as screen, open(terminal, "wb") as terminal:
        with start_ctl(daemon, "backup", "winder", path, stderr=terminal) as backup:
            assert screen.read(100).startswith(b"\rReading [")
            if mishap == "silence":
                sim.tell("16 silent on")
            else:
                backup.send_signal(signal.SIGINT)
            assert backup.wait(PATIENCE_S) == (3 if mishap == "silence" else -signal.SIGINT)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_a_unidrive_is_saved_but_never_by_resetting_a_trip(site):
    sim, daemon, path = unidrive(site)
    sim.tell("1 set 18.20 -12")
    succeed(daemon.ctl("backup", "u", path))
    assert not {"1.21", "6.15", "6.42", "6.43", "70.00", "81.05", "91.02"} & set(values_in(path))
    sim.tell("1 set 18.20 5")
    assert "not saved" in succeed(daemon.ctl("restore", "--yes", "u", path)).stdout
    assert (sim.value(1, "18.20"), sim.show(1)["writes"]) == (-12, 1)

    sim.tell("1 trip")
    assert "fault must be reset" in daemon.ctl("restore", "--save", "u", path).stderr
    assert sim.value(1, "1.00") == 0
    sim.tell("1 reset")
    succeed(daemon.ctl("restore", "--save", "u", path))
    assert (sim.value(1, "1.00"), sim.show(1)["running"]) == (1000, 0)


def test_a_value_that_the_drive_refuses_fails_the_restore_and_prevents_the_save(site):
    sim, daemon, path = unidrive(site, 'params = ({ id = "81.11"; max = 999; });')
    path.write_text("id,value\n81.11,999\n81.12,3\n")
    result = daemon.ctl("restore", "--yes", "--save", "u", path)
    assert "CLOCK_TASK_PERIOD was refused" in result.stderr
    assert (result.returncode, sim.value(1, "81.12"), sim.value(1, "1.00")) == (1, 3, 0)


def test_ctrl_c_ends_a_restore_between_writes_and_it_says_how_far_it_came(site):
    sim, daemon, path = plx(site, baud=4800)
    path.write_text("id,value\n" + "".join(f"{pin},1.25\n" for pin in range(320, 400)))
    with start_ctl(daemon, "restore", "--yes", "winder", path, stdout=subprocess.PIPE,
                   text=True) as restore:
        wait_for(lambda: sim.show(16)["writes"])
        restore.send_signal(signal.SIGINT)
        written = re.search(r"written: (\d+) of 80", restore.communicate(timeout=PATIENCE_S)[0])
    assert restore.returncode == -signal.SIGINT
    assert int(written[1]) == sim.show(16)["writes"] < 80


def test_a_flexpak_is_restored_and_saved(site):
    initial = ", ".join(f"{{ id = {number}; initial = 0; }}"
                        for number in (46, 53, 54, 55, 56, 58, 59, 60, 61))
    sim = site.sim("--stopped", "--baud", 500000, "--order", "5 set P.910 0",
                   "--order", "5 set P.913 1", "flexpak3000", 5)
    daemon = site.daemon(network(sim.device, 5).replace(
        "writable = true;", f"writable = true; params = ({initial});"))
    daemon.await_valid()
    path = site.directory / "d5.csv"
    sim.tell("5 set 40 75")
    succeed(daemon.ctl("backup", "d5", path))
    assert values_in(path)["40"] == "7.5"
    assert not {"32", "33", "34", "37", "57", "62", "256"} & set(values_in(path))
    sim.tell("5 set 40 20")
    succeed(daemon.ctl("restore", "--yes", "--save", "d5", path))
    assert (sim.value(5, 16), sim.value(5, "saves"), sim.show(5)["running"]) == (75, 1, 0)


def test_an_add32_is_restored_only_where_it_can_be_seen_to_be_stopped(site):
    address = f"127.0.0.1:{free_port()}"
    sim = site.sim("--stopped", "--listen", address, "add32", 1)
    tables = ('tables = { A = 0; D = 0; C = 1000; X = 2000; P = 3000; Y = 4000; F = 5000; };'
              'word_order = "low";' + WRITABLE)
    reel = drop("reel", 1, 1, tables + 'common = { running = "D010"; };', "add32")
    daemon = site.daemon(bus(f"tcp:{address}", reel, protocol="modbus-tcp", settings=PATIENT_BUS))
    daemon.await_valid()
    path = site.directory / "reel.csv"
    sim.tell("1 set C005 0.1234567")
    succeed(daemon.ctl("backup", "reel", path))
    assert not {"A042", "D096"} & set(values_in(path))
    sim.tell("1 set C005 3")
    succeed(daemon.ctl("restore", "--yes", "reel", path))
    assert sim.value(1, "C005") == pytest.approx(0.1234567, 1e-5)

    daemon.config.write_text(daemon.config.read_text().replace("running =", "ready ="))
    succeed(daemon.ctl("reload"))
    daemon.await_valid()
    assert "cannot tell whether" in daemon.ctl("restore", "--yes", "reel", path).stderr


def test_a_maxpak_has_its_gains_restored_but_no_reference(site):
    sim = site.sim("--stopped", "maxpak3", 1)
    daemon = site.daemon(link(sim.device, LINK.replace("tx_ints = 7", "tx_ints = 8"),
                              INPUTS + ", (1107, 1000)"))
    path = site.directory / "m.csv"

    # A stall of this machine is a real fault of so fast a link.
    wait_for(lambda: daemon.ctl("backup", "m", path).returncode == 0)
    assert values_in(path) == {"1107": "1000"}
    path.write_text("id,value\n1107,900\n1400,5\n")
    wait_for(lambda: "drop's inputs" in daemon.ctl("restore", "--yes", "m", path).stdout)


CLEAN = ("id,name,value,unit\n1.06,MAX_REFERENCE,1234.5,rpm\n2.11,ACCELERATION_RATE,2.125,\n"
         "18.20,APP_18_20,-7,°C\n")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",").replace("18,20", "18,2")
READABLE = [
    CLEAN.encode("utf-8-sig"),
    CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    EUROPEAN.encode("cp1252"),
    EUROPEAN.replace("-", "\N{MINUS SIGN}").encode(),
    ("sep=;\nWinder, März;;;\n;;;\n" + EUROPEAN.replace("\n", "\n;;;\n\n")).encode("cp1250"),
    b' Value ,Note,ID\n"1234,5","a, b",1.06\n"2,125",,02.11\n-7E+00,,\'18.20\n,checked,\n',
    b"NAME,VALUE\nmax reference,1234.50\nAcceleration_Rate,2.125\napp_18_20,-7.0",
]
REFUSED = [
    ("id,value\n18.2,1\n", "could be 18.20 or 18.02"),
    ("id;value\n2.11;2,125\n", "is ambiguous"),
    ("id;value\n2.11;2,5\n1.06;1.234\n", "is ambiguous"),
    ("id,value\n1.06,1234,5\n", "more cells than the header"),
    ("id;name;value\n01. Jun;MAX_REFERENCE;5\n", "spreadsheet has changed the ids"),
    ("id,name,value\n2.11,MAX_REFERENCE,5\n", "2.11 is ACCELERATION_RATE"),
    ("id,value\n1.06,5\n1.06,6\n", "another value on line 2"),
    ("id,value\n1.06,\n", "has no value"),
    ("id,value,unit\n1.06,50,Hz\n", "is in rpm"),
    ("id,value,format\n1.06,5,2\n", "reads format 1"),
    ("id,value,profile\n1.06,5,plx\n", 'for the profile "plx"'),
    ("id,value,value\n1.06,5,6\n", "two columns"),
    ('id,value\n1.06,5\n"2.11,6\n', "never closed"),
    ("id,value,unit\n2.11,5,\n1.06,12", "cut short"),
    ("id,value\n", "no settings"),
    ("", "no header"),
]


def test_files_from_spreadsheets_read_like_the_clean_one_or_are_refused(site):
    _, daemon, path = unidrive(site, 'params = ({ id = "18.20"; unit = "°C"; });')
    path.write_text(CLEAN, encoding="utf-8")
    expected = daemon.ctl("--json", "diff", "u", path).stdout
    assert re.findall(r'"file":([^,]+)', expected) == ["1234.5", "2.125", "-7"]
    for content in READABLE:
        path.write_bytes(content)
        result = daemon.ctl("--json", "diff", "u", path)
        assert result.stdout == expected, content
    for text, cause in REFUSED:
        path.write_text(text)
        result = daemon.ctl("diff", "u", path)
        assert (result.returncode, cause in result.stderr) == (2, True), text + result.stderr


def test_text_does_not_become_a_formula(site):
    _, daemon, path = unidrive(site, 'params = ({ id = "18.20"; name = "=A1,B1"; unit = "@x"; });')
    succeed(daemon.ctl("backup", "u", path))
    assert "18.20,\"'=A1,B1\",0,'@x," in path.read_text()
    succeed(daemon.ctl("diff", "u", path))
    assert "u,\"'=A1,B1\",18.20," in daemon.ctl("map").stdout
