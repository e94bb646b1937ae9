"""Cached reads over Modbus TCP, against other servers. The server and its load get a core each."""
import re
import socket
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from figures import Target, heading, ratios, show
from harness import Process, Site, bus, drop, free_port, open_site, wait_for
from stage import TOOLS, Answers, Effort, apply_load, pin, plx_buses, poll

READERS = 16
DEAD_UNIT = 200
RESTING = "drivemasterd at rest"
READ_BY_LOAD = range(120, 130)

Server = Callable[..., tuple[Process, int]]


def polling_plant(site: Site) -> list[str]:
    """24 drops on three lines that are never idle."""
    return plx_buses(site, [8, 8, 8], poll((100, READ_BY_LOAD)) + "max_age_ms = 5000;")


def dead_line(site: Site) -> str:
    """With so long a timeout the drop does not go offline, so its clients wait."""
    sim = site.sim("plx", "11", name="dead")
    return bus(sim.device, drop("dead", "12", DEAD_UNIT), name="dead",
               settings="timeout_ms = 60000;")


def busy_daemon(site: Site) -> tuple[Process, int]:
    daemon = site.daemon(*polling_plant(site), dead_line(site), modbus="")
    wait_for(lambda: sum(row["status_valid"] for row in daemon.rows("status")) == 24)
    return daemon, daemon.port


def resting_daemon(site: Site, wrapper: Sequence[str] = ()) -> tuple[Process, int]:
    daemon = site.daemon(*plx_buses(site, [READERS], "poll = (); max_age_ms = 3600000;",
                                    "timeout_ms = 5000;"), wrapper=wrapper)
    daemon.await_valid()
    return daemon, daemon.port


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def baseline(*command: Path) -> Server:
    def start(site: Site, wrapper: Sequence[str] = ()) -> tuple[Process, int]:
        port = free_port()
        server = Process(site.directory / "server.log", *command, port, wrapper=wrapper)
        site.cleanup.callback(server.stop)
        wait_for(lambda: listens(port), "the baseline's port")
        return server, port

    return start


SERVERS: dict[str, Server] = {
    "drivemasterd": busy_daemon,
    RESTING: resting_daemon,
    "libmodbus": baseline(TOOLS / "select_server"),
    "echo": baseline(TOOLS / "echo_server"),
    "pymodbus": baseline(Path(sys.executable), Path(__file__).with_name("pymodbus_server.py")),
}


def measure_round(server: Server, seconds: float) -> dict[str, Answers]:
    with open_site() as site:
        process, port = server(site)
        pin(process.process.pid, 0)
        apply_load(port, READERS, 1.5 if server in (busy_daemon, resting_daemon) else 0.2)
        answers = {"many": apply_load(port, READERS, seconds), "one": apply_load(port, 1, seconds)}
        if server is busy_daemon:
            answers["disturbed"] = apply_load(port, READERS, seconds, dead_unit=DEAD_UNIT)
        return answers


def measure_reads(effort: Effort) -> None:
    rounds = [{name: measure_round(server, effort.seconds / 2) for name, server in SERVERS.items()}
              for _ in range(effort.rounds)]

    def rate(name: str, load: str) -> list[float]:
        return [each[name][load].per_second for each in rounds]

    def tail(name: str, load: str) -> list[float]:
        return [each[name][load].p99_us for each in rounds]

    def compare(load: str, targets: dict[str, Target]) -> None:
        for name in SERVERS:
            show(f"{name}, reads a second", rate(name, load))
        for name in SERVERS:
            show(f"{name}, p99 in us", tail(name, load))
        for name, target in targets.items():
            show(f"reads, ours / {name}", ratios(rate("drivemasterd", load), rate(name, load)),
                 target)

    heading(f"Cached FC 3 x 10, {READERS} clients, buses polling")
    compare("many", {"libmodbus": Target(least=1.5), "echo": Target(least=0.9),
                     "pymodbus": Target()})
    heading("The same, 1 client")
    compare("one", {"libmodbus": Target(least=1.1), "echo": Target()})
    show("p99, ours / libmodbus", ratios(tail("drivemasterd", "one"), tail("libmodbus", "one")),
         Target(most=1))
    show("p99, ours at rest / libmodbus", ratios(tail(RESTING, "one"), tail("libmodbus", "one")))
    heading(f"{READERS} clients, while others bungle, trickle, reconnect or wait on a dead drive")
    show("p99 in us", tail("drivemasterd", "disturbed"))
    show("p99, disturbed / undisturbed",
         ratios(tail("drivemasterd", "disturbed"), tail("drivemasterd", "many")), Target(most=2))


def strace_calls(name: str) -> str:
    return rf"^ *(\d+) +{name}$"


# Each tool's command, which ends in the option for its report, and the counts to find there.
COUNTERS = [
    ("strace -D -f -c -U calls,name -o", {
        "receives": strace_calls("recvfrom"), "sends": strace_calls("sendto"),
        "system calls": strace_calls("total")}),
    ("valgrind --tool=callgrind --callgrind-out-file=", {"instructions": r"^totals: (\d+)"}),
    ("valgrind --log-file=", {"allocations": r"heap usage: ([\d,]+) allocs"}),
]


def count_run(server: Server, tool: str, patterns: dict[str, str], reads: int) -> dict[str, int]:
    with open_site() as site:
        report = site.directory / "report"
        process, port = server(site, f"{tool}{report}".split())
        apply_load(port, 1, 600, most=reads)
        process.stop()

        def find(pattern: str) -> re.Match[str] | None:
            return re.search(pattern, report.read_text(), re.MULTILINE)

        return {name: int(wait_for(lambda: find(pattern), name)[1].replace(",", ""))
                for name, pattern in patterns.items()}


def measure_counts(_: Effort) -> None:
    """The difference between a short run and a long one leaves out the start and the end."""
    few, many = 1000, 41000
    targets = {"receives": Target(most=1), "sends": Target(most=1), "allocations": Target(most=0)}

    heading("One cached read by a lone client")
    for name in RESTING, "libmodbus":
        server = SERVERS[name]
        for tool, patterns in COUNTERS:
            short, long = (count_run(server, tool, patterns, reads) for reads in (few, many))
            for what in patterns:
                show(f"{name}, {what}", [abs(round((long[what] - short[what]) / (many - few), 1))],
                     targets.get(what, Target()) if server is resting_daemon else Target())
