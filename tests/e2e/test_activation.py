"""Sockets passed as systemd passes them, with clients that came while no daemon ran."""
import socket
import subprocess

import pytest

from harness import (PATIENCE_S, PATIENT_REPLY, PREFIX, RawClient, bus, drop, free_port, run,
                     wait_for)

# The sockets come in as standard input and output, since Python cannot choose their numbers.
ACTIVATE = 'LISTEN_PID=$$ LISTEN_FDS=2 exec "$@" 3<&0 4>&1 </dev/null >&2'


class SocketUnit:
    def __init__(self, site):
        self.site = site
        self.path = site.directory / "control.sock"
        self.port = free_port()
        self.modbus = site.cleanup.enter_context(socket.create_server(("127.0.0.1", self.port)))
        self.control = site.cleanup.enter_context(
            socket.create_server(str(self.path), family=socket.AF_UNIX))

    def connect(self):
        return RawClient(socket.create_connection(("127.0.0.1", self.port), PATIENCE_S))

    def start_daemon(self, path, port):
        config = self.site.directory / "site.conf"
        config.write_text(f'control = {{ socket = "{path}"; {PATIENT_REPLY} }};\n'
                          f'state_dir = "state"; modbus = {{ listen = "127.0.0.1:{port}"; }};\n'
                          f'buses = ({bus("absent.tty", drop("a", "16", 1))});\n')
        daemon = self.site.cleanup.enter_context(subprocess.Popen(
            ["sh", "-c", ACTIVATE, "sh", PREFIX / "bin/drivemasterd", "-c", config],
            stdin=self.control, stdout=self.modbus, stderr=subprocess.PIPE, text=True))
        self.site.cleanup.callback(daemon.kill)
        return daemon


def test_requests_are_not_saved_up_for_a_daemon_that_is_away(site):
    unit = SocketUnit(site)
    with socket.socket(socket.AF_UNIX) as impatient:
        impatient.connect(str(unit.path))
        impatient.sendall(b'{"method": "reload"}\n')
    with unit.connect() as early:
        daemon = unit.start_daemon(unit.path, unit.port)
        assert early.is_closed_by_peer()

    wait_for(lambda: run("drivectl", "-s", unit.path, "status").returncode == 0)
    with unit.connect() as late:
        assert late.ask(99, "03 0000 0001") == "83 0A"
    daemon.terminate()
    assert "reload" not in daemon.communicate(timeout=PATIENCE_S)[1]
    assert daemon.returncode == 0
    assert unit.path.is_socket()


@pytest.mark.parametrize("setting", ["control.socket", "modbus.listen"])
def test_a_socket_that_is_not_configured_is_named(site, setting):
    unit = SocketUnit(site)
    if setting == "control.socket":
        daemon, stray = unit.start_daemon("other.sock", unit.port), unit.path
    else:
        daemon, stray = unit.start_daemon(unit.path, free_port()), f"127.0.0.1:{unit.port}"
    log = daemon.communicate(timeout=PATIENCE_S)[1]
    assert daemon.returncode == 1
    assert f"listens on {stray}, which is not" in log and setting in log
