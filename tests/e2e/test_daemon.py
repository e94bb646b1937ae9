"""Starting, stopping, --check, and life under systemd."""
import fcntl
import json
import os
import socket
import subprocess

from harness import PATIENCE_S, PREFIX, bus, drop, run, wait_for

ABSENT_LINE = bus("absent", drop("a", "16", 1))


def test_check_forecasts_the_load_and_opens_nothing(site):
    config = site.directory / "site.conf"
    busy = drop("a", "16", 1, "poll = ({ every_ms = 10; params = [22, 24, 26]; });")
    config.write_text(f'control = {{ socket = "s"; }}; buses = ({bus("absent", busy)});')
    result = run("drivemasterd", "-c", config, "--check")
    assert result.returncode == 0
    assert "warning: the bus is overloaded" in result.stdout
    report = json.loads(run("drivemasterd", "-c", config, "--check", "--json").stdout)["buses"][0]
    assert report["load_percent"] > 100
    poll, = report["drops"][0]["polls"]
    assert poll["refresh_ms"] > poll["wire_ms"] > 25
    assert report["drops"][0]["profile_path"] == f"{PREFIX}/share/drivemaster/profiles/plx.conf"
    assert os.listdir(site.directory) == ["site.conf"]


def test_a_bad_file_exits_2_with_file_line_and_cause(site):
    config = site.directory / "site.conf"
    config.write_text(f"buses = ({ABSENT_LINE});\nmodbsu = {{}};")
    for options in [[], ["--check"]]:
        result = run("drivemasterd", "-c", config, *options)
        assert (result.returncode, result.stdout) == (2, "")
        assert result.stderr == f'{config}:3: unknown setting "modbsu"; did you mean "modbus"?\n'
    errors = json.loads(run("drivemasterd", "-c", config, "--check", "--json").stdout)["errors"]
    assert (errors[0]["file"], errors[0]["line"]) == (str(config), 3)


def test_the_installed_configuration_is_the_default_and_is_valid():
    assert "The configuration is valid." in run("drivemasterd", "--check").stdout


def test_a_second_daemon_leaves_the_first_alone(site):
    first = site.daemon(ABSENT_LINE)
    result = run("drivemasterd", "-c", first.config)
    assert result.returncode == 1
    assert "another process is serving it" in result.stderr

    other = site.directory / "other.conf"
    other.write_text(first.config.read_text().replace("daemon.sock", "other.sock"))
    result = run("drivemasterd", "-c", other)
    assert result.returncode == 1
    assert "Address already in use" in result.stderr
    assert first.ctl("status").returncode == 0


def test_a_dead_daemons_socket_is_replaced_but_a_file_never_is(site):
    site.daemon(ABSENT_LINE).kill()
    daemon = site.daemon(ABSENT_LINE)
    daemon.stop()
    daemon.socket.write_text("precious")
    assert run("drivemasterd", "-c", daemon.config).returncode == 1
    assert daemon.socket.read_text() == "precious"


def test_a_stalled_log_does_not_stall_the_loop(site):
    reader, writer = os.pipe()
    site.cleanup.callback(os.close, reader)
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
    _, daemon = site.plx_line(stderr=writer)
    os.close(writer)
    assert daemon.ctl("set", "a", "62", "1").returncode == 0


def test_systemd_hears_of_readiness_status_and_life(site):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(site.directory / "notify"))
        systemd.settimeout(PATIENCE_S)
        daemon = site.daemon(ABSENT_LINE, env={
            **os.environ, "NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": "400000"})
        heard = []

        def hears(message, times=1):
            heard.append(systemd.recv(4096).decode())
            return heard.count(message) >= times

        wait_for(lambda: hears("STATUS=0 of 1 drops online; offline: a"))
        wait_for(lambda: hears("WATCHDOG=1", times=5))
        assert heard[0] == "READY=1"
        daemon.process.terminate()
        wait_for(lambda: hears("STOPPING=1"))


def test_installing_stays_within_the_prefix_and_keeps_the_sites_configuration(site):
    def install():
        subprocess.run(["make", "-s", "-C", PREFIX.parent, "install", f"DESTDIR={site.directory}"],
                       check=True, capture_output=True)

    staged = site.directory / PREFIX.relative_to("/")
    install()
    files = {path.relative_to(staged) for path in site.directory.rglob("*") if path.is_file()}
    assert {"bin/drivemasterd", "lib/systemd/system/drivemaster.service",
            "share/man/man5/drivemaster.conf.5"} <= set(map(str, files))
    config = staged / "etc/drivemaster/drivemaster.conf"
    config.write_text("the site's own")
    install()
    assert config.read_text() == "the site's own"
