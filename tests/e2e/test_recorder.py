"""drivectl record and plot."""
import csv
import json
import os
from xml.etree import ElementTree

from harness import bus, drop, wait_for

SVG = "{http://www.w3.org/2000/svg}"

# A capture as the first release stores it. Every later one must open it.
HEADER = {"version": 1, "drop": "a", "time": "2026-01-02T03:04:05.000Z",
          "time_us": 1767323045000000, "cause": "fault: </text><b>&", "every_ms": 500, "count": 5,
          "pre_trigger": 2, "cut_short": False,
          "channels": [{"id": "1", "name": '=A1,"x"', "unit": "<%>"}]}
SAMPLES = "[1.5]\n[-2]\n[null]\n[4]\n[5]\n"


def start(site, settings):
    sim = site.sim("--baud", 19200, "plx", "16", "17")
    daemon = site.daemon(bus(sim.device, drop("a", "16", 1, f"recorder = {{ {settings} }};"),
                             drop("b", "17", 2)))
    daemon.await_valid()
    return sim, daemon


def shelf(site):
    directory = site.directory / "state/captures/a"
    directory.mkdir(parents=True, exist_ok=True)
    return directory


def numbers(daemon):
    return [row["number"] for row in daemon.rows("record", "list", "a")]


def export(daemon, *arguments):
    result = daemon.ctl("record", "export", "a", *arguments)
    assert result.returncode == 0, result.stderr
    return list(csv.reader(result.stdout.splitlines()))


def test_a_trip_is_captured_and_only_the_newest_are_kept(site):
    sim, daemon = start(site, "channels = 62; every_ms = 250; samples = 4; keep = 2;")
    sim.tell("16 set 62 12.5")
    wait_for(lambda: daemon.rows("get", "a", 62)[0]["value"] == 12.5)
    sim.tell("16 trip")
    wait_for(lambda: numbers(daemon) == [1])
    assert daemon.rows("record", "list", "a")[0]["cause"].startswith("fault")
    title, *samples = export(daemon)
    assert title == ["time", "seconds", "INT_SPEED_REF_1 (%)"]
    assert [row[1] for row in samples[-2:]] == ["0.000", "0.250"]
    assert {row[2] for row in samples[-2:]} <= {"12.5", ""}

    for expected in [1, 2], [2, 3]:
        daemon.rows("record", "trigger", "a")
        wait_for(lambda: numbers(daemon) == expected)
    assert daemon.rows("record", "disarm", "a")[0]["state"] == "disarmed"
    refusal = daemon.ctl("record", "trigger", "a")
    assert refusal.returncode == 1 and "is disarmed; only an armed one" in refusal.stderr
    assert daemon.rows("record", "arm", "a")[0]["state"] == "armed"
    assert "has no recorder" in daemon.ctl("record", "arm", "b").stderr
    assert 'did you mean "export"' in daemon.ctl("record", "exprot", "a").stderr
    assert "did you mean" not in daemon.ctl("record", "winder").stderr


def test_stored_captures_open_with_their_gaps_and_their_text_stays_text(site):
    _, daemon = start(site, "")
    (shelf(site) / "7.jsonl").write_text(json.dumps(HEADER) + "\n" + SAMPLES)
    rows = export(daemon, 7)
    assert rows[0][2] == "'=A1,\"x\" (<%>)"
    assert rows[1] == ["2026-01-02T03:04:04.000Z", "-1.000", "1.5"]
    assert [row[2] for row in rows[1:]] == ["1.5", "-2", "", "4", "5"]

    picture = ElementTree.fromstring(daemon.ctl("plot", "a").stdout)
    texts = {text.text for text in picture.iter(SVG + "text")}
    assert {HEADER["cause"], '=A1,"x" (<%>)', "trigger"} <= texts
    trace = picture.find(SVG + "path[@class='trace']").get("d")
    assert (trace.count("M"), trace.count("L")) == (2, 2)
    assert len(picture.findall(SVG + "rect[@class='gap']")) == 1


def test_a_long_capture_is_whole_and_a_damaged_one_is_refused(site):
    _, daemon = start(site, "")
    long = json.dumps(HEADER | {"count": 450}) + "\n" + "".join(f"[{n}]\n" for n in range(450))
    for number, text in enumerate([long, long[:-3], json.dumps(HEADER | {"version": 2}) + "\n",
                                   "\0"], 1):
        (shelf(site) / f"{number}.jsonl").write_text(text)
    assert [row[2] for row in export(daemon, 1)[1:]] == [str(n) for n in range(450)]
    for number, cause in (2, "line 451"), (3, "later release"), (4, "damaged"), (5, "none"):
        result = daemon.ctl("record", "export", "a", number)
        assert (result.returncode, result.stdout) == (1, "") and cause in result.stderr
    assert numbers(daemon) == [1, 2, 3, 4]


def test_a_disk_that_hangs_and_then_fails_stalls_nothing(site):
    _, daemon = start(site, "every_ms = 50; samples = 2;")
    draft = shelf(site) / "draft"
    os.mkfifo(draft)  # Opening it blocks until it is read, and syncing it fails.
    daemon.rows("record", "trigger", "a")
    wait_for(lambda: daemon.rows("record")[0]["state"] == "armed")
    replies = daemon.status("a")["counters"]["replies"]
    wait_for(lambda: daemon.status("a")["counters"]["replies"] > replies + 20)

    assert '"version":1' in draft.read_text()
    wait_for(lambda: "was lost" in daemon.ctl("record").stderr)
    daemon.rows("record", "trigger", "a")
    wait_for(lambda: numbers(daemon) == [1])
    assert daemon.ctl("record").stderr == ""


def test_a_capture_under_way_outlives_reloads_and_the_daemon(site):
    _, daemon = start(site, "samples = 2000; pre_trigger = 5;")
    daemon.rows("record", "trigger", "a")
    daemon.rows("reload")
    assert daemon.rows("record")[0]["state"] == "triggered"

    daemon.config.write_text(daemon.config.read_text().replace("= 2000", "= 1999"))
    daemon.rows("reload")
    assert daemon.rows("record", "list", "a")[0]["cut_short"]
    daemon.rows("record", "trigger", "a")
    daemon.stop()
    assert (shelf(site) / "2.jsonl").exists()
