"""Reloading the configuration, and shutting down, while motors run."""
import signal

from harness import bus, drop, wait_for
from test_devicenet import network


def edit(daemon, old, new):
    text = daemon.config.read_text()
    assert old in text
    daemon.config.write_text(text.replace(old, new))


def start_running(site):
    """A FlexPak that runs, and a second bus to change."""
    sim = site.sim("--baud", 500000, "--order", "all set P.901 1", "flexpak3000", "5")
    daemon = site.daemon(network(sim.device, 5), bus("/nonexistent", drop("a", "16", 1), name="b"))
    wait_for(lambda: daemon.status("d5")["status_valid"])
    assert daemon.ctl("start", "d5").returncode == 0
    wait_for(lambda: daemon.status("d5")["running"])
    return sim, daemon


def names(daemon):
    return [row["drop"] for row in daemon.rows("status")]


def assert_undisturbed(sim, daemon):
    counters = daemon.status("d5")["counters"]
    assert (counters["port_openings"], counters["outages"]) == (1, 0)
    assert (sim.show("5")["running"], sim.show("5")["starts"]) == (1, 1)


def test_a_changed_bus_restarts_while_motors_and_clients_carry_on(site):
    sim, daemon = start_running(site)
    with daemon.connect() as client:
        assert client.ask(7, "03 26AC 0001") == "83 0A"
        edit(daemon, 'name = "a"; profile = "plx"; address = "16"; unit = 1;',
             'name = "z"; profile = "plx"; address = "16"; unit = 7;')
        result = daemon.ctl("reload")
        assert result.stdout == "reloaded; buses undisturbed: 1, new or restarted: 1\n"
        assert client.ask(7, "03 26AC 0001").startswith("03 02")
        assert client.ask(1, "03 26AC 0001") == "83 0A"

        edit(daemon, 'allow_write = ["127.0.0.1"];', "# Nobody writes.\n")
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: "undisturbed: 2" in daemon.log)
        assert client.ask(5, "06 0021 0001") == "86 01"
    assert names(daemon) == ["d5", "z"]
    assert_undisturbed(sim, daemon)


def test_a_file_that_cannot_be_taken_changes_nothing_and_says_why(site):
    sim, daemon = start_running(site)
    edit(daemon, 'name = "a"', 'name = "z"')
    good = daemon.config.read_text()
    for old, new, cause in [
        ("unit = 1;", "unti = 1;", 'did you mean "unit"'),
        (f":{daemon.port}", ":1", "modbus.listen needs a restart"),
        ("scan_ms = 20", "scan_ms = 40", "would stop d5"),
    ]:
        edit(daemon, old, new)
        result = daemon.ctl("reload")
        assert result.returncode != 0
        assert "nothing has changed" in result.stderr and cause in result.stderr
        daemon.config.write_text(good)
    assert names(daemon) == ["d5", "a"]
    assert_undisturbed(sim, daemon)


def test_a_stopped_drive_on_a_changed_bus_comes_back_stopped(site):
    sim, daemon = start_running(site)
    assert daemon.ctl("stop", "d5").returncode == 0
    wait_for(lambda: daemon.status("d5")["running"] is False)
    edit(daemon, "scan_ms = 20", "scan_ms = 40")
    assert daemon.ctl("reload").returncode == 0
    wait_for(lambda: daemon.status("d5")["status_valid"])
    assert (sim.show("5")["running"], sim.show("5")["starts"]) == (0, 1)


def test_shutdown_stops_the_motor_however_often_it_is_asked_for(site):
    sim, daemon = start_running(site)

    def has_ended():
        daemon.process.send_signal(signal.SIGTERM)
        daemon.process.send_signal(signal.SIGHUP)
        return daemon.process.poll() is not None

    wait_for(has_ended)
    assert (daemon.process.returncode, sim.show("5")["running"]) == (0, 0)
