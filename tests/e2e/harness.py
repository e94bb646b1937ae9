"""Runs the installed programs. Tests wait for conditions, never for a fixed time."""
import contextlib
import itertools
import json
import os
import socket
import struct
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PREFIX = Path(os.environ["DRIVEMASTER_PREFIX"])
PATIENCE_S = 60

# Far above any stall of a loaded machine, so that only a real fault fails an exchange.
PATIENT_BUS = "timeout_ms = 5000;"
PATIENT_REPLY = "reply_timeout_ms = 30000;"

_ports = itertools.count(15000)


def wait_for(condition, what="a condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


def free_port():
    """Below the ephemeral range, and apart from the other test workers' ports."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    while True:
        port = next(_ports) + 1000 * worker
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
                return port
            except OSError:
                continue


def run(program, *arguments, **options):
    return subprocess.run([PREFIX / "bin" / program, *map(str, arguments)], capture_output=True,
                          text=True, timeout=2 * PATIENCE_S, check=False, **options)


def accepts(path):
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0


def drop(name, address, unit, settings="", profile="plx"):
    return (f'{{ name = "{name}"; profile = "{profile}"; address = "{address}"; unit = {unit}; '
            f"{settings} }}")


def bus(device, *drops, name="line", protocol="ansi", settings="baud = 19200; " + PATIENT_BUS):
    return (f'{{ name = "{name}"; protocol = "{protocol}"; device = "{device}"; {settings}\n'
            f"  drops = ({', '.join(drops)}); }}")


class Process:
    def __init__(self, log, program, *arguments, wrapper=(), **options):
        self.log_path = log
        with open(log, "ab") as output:
            options.setdefault("stderr", output)
            self.process = subprocess.Popen(
                [*wrapper, PREFIX / "bin" / program, *map(str, arguments)], stdout=output,
                **options)
        self.killed = False

    @property
    def log(self):
        return self.log_path.read_text()

    def await_socket(self, path):
        wait_for(lambda: accepts(path) or self.process.poll() is not None, path)
        assert self.process.poll() is None, self.log

    def kill(self):
        self.killed = True
        self.process.kill()
        self.process.wait()

    def stop(self):
        """A sanitizer's finding or a leak shows here, as an exit status."""
        if self.killed:
            return
        self.process.terminate()
        try:
            assert self.process.wait(PATIENCE_S) == 0, self.log
        finally:
            self.kill()


class Sim(Process):
    def __init__(self, directory, name, *arguments):
        self.device = directory / f"{name}.tty"
        self.socket = directory / f"{name}.sock"
        link = [] if "--listen" in arguments else ["--link", self.device]
        super().__init__(directory / f"{name}.log", "drivesim", "--control", self.socket, *link,
                         *arguments)
        self.await_socket(self.socket)
        self.tell("all heal")

    def tell(self, order):
        result = run("drivesim", "tell", self.socket, *order.split())
        assert result.returncode == 0, result.stderr
        return result.stdout.strip()

    def value(self, address, param):
        return float(self.tell(f"{address} get {param}"))

    def show(self, address):
        pairs = (pair.split("=") for pair in self.tell(f"{address} show").split())
        return {key: float(value) for key, value in pairs}


class Daemon(Process):
    def __init__(self, directory, *buses, name="daemon", listen='"127.0.0.1:{port}"',
                 modbus='allow_write = ["127.0.0.1"];' + PATIENT_REPLY, **options):
        self.port = free_port()
        self.socket = directory / f"{name}.sock"
        self.config = directory / f"{name}.conf"
        self.config.write_text(
            f'control = {{ socket = "{self.socket}"; {PATIENT_REPLY} }};\nstate_dir = "state";\n'
            f"modbus = {{ listen = {listen.format(port=self.port)}; {modbus} }};\n"
            f"buses = ({', '.join(buses)});\n")
        super().__init__(directory / f"{name}.log", "drivemasterd", "-c", self.config, **options)
        self.await_socket(self.socket)
        self.rows("status")

    def ctl(self, *arguments):
        return run("drivectl", "-s", self.socket, *arguments)

    def rows(self, *arguments):
        result = self.ctl("--json", *arguments)
        assert result.returncode == 0, result.stderr
        return [json.loads(line) for line in result.stdout.splitlines()]

    def status(self, name):
        return self.rows("status", name)[0]

    def await_link(self, name, link, reason=""):
        def reached():
            row = self.status(name)
            return row["link"] == link and reason in (row["reason"] or "")

        wait_for(reached, f"{name} {link} {reason}")

    def await_valid(self):
        wait_for(lambda: all(row["status_valid"] for row in self.rows("status")), "valid status")

    def connect(self, host="127.0.0.1", source=None):
        return RawClient(socket.create_connection((host, self.port), PATIENCE_S,
                                                  source and (source, 0)))


class Site:
    """Starts programs in a directory of their own, and stops them after the test."""

    def __init__(self, directory, cleanup):
        self.directory = directory
        self.cleanup = cleanup
        self.sims = []

    def sim(self, *arguments, name="sim"):
        sim = Sim(self.directory, name, *arguments)
        self.cleanup.callback(sim.stop)
        self.sims.append(sim)
        return sim

    def daemon(self, *buses, **options):
        daemon = Daemon(self.directory, *buses, **options)
        self.cleanup.callback(daemon.stop)
        return daemon

    def plx_line(self, bus_settings=None, **options):
        """A writable drop `a` at unit 1, and a read-only drop `b` at unit 2."""
        sim = self.sim("--baud", 19200, "plx", "16", "17")
        settings = {"settings": "baud = 19200; " + bus_settings} if bus_settings else {}
        daemon = self.daemon(bus(
            sim.device, drop("a", "16", 1, "writable = true; params = ({ id = 62; max = 80; });"),
            drop("b", "17", 2), **settings), **options)
        daemon.await_valid()
        return sim, daemon


@contextlib.contextmanager
def open_site():
    # Not pytest's tmp_path: a socket's path must be short.
    with tempfile.TemporaryDirectory(prefix="drivemaster-") as directory:
        with contextlib.ExitStack() as cleanup:
            yield Site(Path(directory), cleanup)


def frame(unit, pdu_in_hex, transaction=1):
    pdu = bytes.fromhex(pdu_in_hex)
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


class RawClient:
    """For what a well-behaved Modbus library cannot be made to send."""

    def __init__(self, connection):
        self.connection = connection
        self.input = connection.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.input.close()
        self.connection.close()

    def send(self, data):
        self.connection.sendall(data)

    def receive(self):
        transaction, _, length = struct.unpack(">HHH", self.input.read(6))
        return transaction, self.input.read(length)[1:].hex(" ").upper()

    def ask(self, unit, pdu_in_hex):
        self.send(frame(unit, pdu_in_hex))
        return self.receive()[1]

    def is_closed_by_peer(self):
        try:
            return self.input.read(1) == b""
        except ConnectionResetError:
            return True


def mbpoll(port, unit, address, *values, kind="4:float"):
    return subprocess.run(
        ["mbpoll", "-p", str(port), "-a", str(unit), "-0", "-1", "-o", "10", "-t", kind, "-B",
         "-r", str(address), "127.0.0.1", "--", *map(str, values)],
        capture_output=True, text=True, timeout=PATIENCE_S, check=False)


def mbpoll_value(port, unit, address, kind="4:float"):
    """None if the read fails."""
    result = mbpoll(port, unit, address, kind=kind)
    if result.returncode != 0:
        return None
    return float(result.stdout.split(f"[{address}]:")[1].split()[0])
