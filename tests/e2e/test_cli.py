"""drivectl, and the control socket beneath it."""
import json
import os
import socket
import stat

import pytest

from harness import PATIENCE_S, bus, drop, run


@pytest.mark.parametrize("program", ["drivemasterd", "drivectl", "drivesim"])
def test_help_version_and_bad_options(program):
    assert run(program, "--help").stdout.startswith(f"Usage: {program}")
    assert run(program, "--version").stdout.startswith(f"{program} (drivemaster) ")
    result = run(program, "--frobnicate")
    assert (result.returncode, result.stdout) == (2, "")
    assert "unknown option --frobnicate" in result.stderr


def test_status(site):
    sim, daemon = site.plx_line()
    assert [(row["drop"], row["link"], row["running"], row["warning"])
            for row in daemon.rows("status")] == [("a", "online", True, None),
                                                  ("b", "online", True, None)]
    assert daemon.ctl("status").stdout.splitlines()[2].split()[:5] == [
        "b", "2", "line", "online", "running"]
    assert "parity_errors" in daemon.ctl("status", "A").stdout


def test_get_and_set_by_name_pin_and_mnemonic(site):
    sim, daemon = site.plx_line()
    assert daemon.ctl("set", "a", "Int Speed Ref 1", "-12.34").stdout == (
        "a: INT_SPEED_REF_1 set to -12.34 %\n")
    assert sim.value("16", 62) == -12.34
    assert '"value":-12.34,' in daemon.ctl("--json", "get", "a", "62").stdout
    for row in daemon.rows("get", "a", "62", "BJ", "int_speed_ref_1"):
        assert row.pop("age_ms") >= 0
        assert row == {"drop": "a", "id": "62", "name": "INT_SPEED_REF_1", "value": -12.34,
                       "unit": "%", "text": "-12.34 %"}
    sim.tell("16 trip 0x104")
    assert "0x0104" in daemon.ctl("get", "a", "181").stdout


def test_every_parameter_can_be_listed_and_read(site):
    _, daemon = site.plx_line()
    ids = [row["id"] for row in daemon.rows("params", "a")]
    assert len(ids) == 544
    assert [row["id"] for row in daemon.rows("get", "a", *ids)] == ids
    assert daemon.rows("params", "a", "speed*mon")[-1]["modbus"] == {
        "word": 131, "float32": 10262, "int32": 30262, "coil": 2096, "map": []}
    assert daemon.ctl("params", "a", "Ca").stdout.count("SPEED_FBK_MON") == 1


def test_the_exit_status_tells_the_truth(site):
    sim, daemon = site.plx_line()
    for arguments, status, cause in [
        (["set", "a", "63", "200"], 1, "the value is out of range"),
        (["set", "a", "193", "2"], 1, "would cut the link"),
        (["set", "a", "62", "80.01"], 2, "above the maximum"),
        (["set", "a", "62", "12,5"], 2, "use a decimal point"),
        (["set", "a", "62", "nan"], 2, "not a number"),
        (["set", "a", "62", ""], 2, "not a number"),
        (["set", "a", "131", "1"], 2, "read-only"),
        (["set", "a", "62"], 2, "usage"),
        (["get", "a", "speed_fbk_mn"], 2, 'did you mean "SPEED_FBK_MON"?'),
        (["get", "a", "\x1b[2J"], 2, '"?[2J"'),
        (["get", "nosuch", "62"], 2, 'no drop "nosuch"'),
        (["params", "a", "zzz"], 2, "no parameter matches"),
        (["stauts"], 2, 'did you mean "status"?'),
        ([], 2, "no command"),
        (["set", "b", "62", "1"], 5, "writable = true"),
    ]:
        result = daemon.ctl(*arguments)
        assert (result.returncode, result.stdout) == (status, ""), arguments
        assert cause in result.stderr
        assert cause in json.loads(daemon.ctl("--json", *arguments).stdout)["error"]
    assert sim.show("16")["writes"] == sim.show("17")["writes"] == 0
    assert daemon.ctl("set", "--force", "a", "193", "1").returncode == 0


def test_no_drive_is_3_and_no_daemon_is_4(site):
    daemon = site.daemon(bus(site.directory / "absent", drop("a", "16", 1, "writable = true;")))
    assert daemon.ctl("get", "a", "62").returncode == 3
    assert daemon.ctl("set", "a", "62", "1").returncode == 3
    daemon.stop()
    assert not daemon.socket.exists()
    assert daemon.ctl("status").returncode == 4


def test_the_socket_is_for_its_owner_and_group_whatever_the_umask(site):
    daemon = site.daemon(bus("absent", drop("a", "16", 1)), umask=0)
    assert stat.S_IMODE(os.stat(daemon.socket).st_mode) == 0o660


def test_the_socket_answers_every_line_in_order(site):
    sim, daemon = site.plx_line()
    lines = [
        (b'{"method":"get","drop":"a","params":[6],"id":"x"}', None),
        (b'{"method":"params","drop":"a","pattern":"no such","id":[1.5]}', None),
        (b"", "not JSON"),
        (b"\xff\xfe", "not JSON"),
        (b"[1]", "must be a JSON object"),
        (b"[" * 5000, "not JSON"),
        (b"x" * 100000, "a line must be text"),
        (b'{"method":"status"}\0', "a line must be text"),
        (b'{"method":"sett"}', 'did you mean "set"?'),
        (b'{"method":"get","drop":"a","params":[]}', "1 to 128"),
        (b'{"method":"get","drop":7,"params":["62"]}', '"drop" must be'),
        (b'{"method":"set","drop":"a","param":"62"}', '"value" must be'),
        (b'{"method":"set","drop":"a","param":"62","value":1e300}', "above the maximum"),
        (b'{"method":"set","drop":"a","param":"62","value":1,"value":2}', "duplicate"),
        (b'{"method":"set","drop":"a","param":"62","value":1,"dry_run":true}', "takes no"),
        (b'{"method":"set","drop":"a","param":"62","value":0.1}', None),
    ]
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(PATIENCE_S)
        connection.connect(str(daemon.socket))
        connection.sendall(b"\n".join(line for line, _ in lines))
        connection.shutdown(socket.SHUT_WR)
        answers = [json.loads(line) for line in connection.makefile()]
    assert [answer["ok"] for answer in answers] == [error is None for _, error in lines]
    assert answers[1] == {"ok": True, "result": [], "id": [1.5]}
    for answer, (_, error) in zip(answers, lines):
        assert (error or "") in answer.get("error", "")
    assert (answers[0]["id"], answers[0]["result"][0]["value"]) == ("x", 1500)
    assert (sim.value("16", 62), sim.show("16")["writes"]) == (0.1, 1)


def test_peers_that_never_read_shut_nobody_out(site):
    _, daemon = site.plx_line()
    for _ in range(40):
        peer = site.cleanup.enter_context(socket.socket(socket.AF_UNIX))
        peer.connect(str(daemon.socket))
        peer.sendall(b'{"method":"params","drop":"a"}\n' * 20)
    assert daemon.rows("get", "a", "6")[0]["value"] == 1500
