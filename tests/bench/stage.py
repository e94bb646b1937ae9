"""What the measurements share: their options, their programs, and plants to measure."""
import json
import os
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from harness import PREFIX, Daemon, Site, bus, drop, run

TOOLS = PREFIX.parent / "tests" / "bench"
BAUD = 19200
PLX_ADDRESSES = [f"{address:02X}" for address in range(128)]


@dataclass(frozen=True)
class Effort:
    rounds: int
    seconds: float


@dataclass(frozen=True)
class Answers:
    count: int
    per_second: float
    p99_us: float


def poll(*groups: tuple[int, Iterable[int | str]]) -> str:
    """Each group is a period in milliseconds, and its parameters."""
    texts = (f"{{ every_ms = {every_ms}; params = {json.dumps(list(map(str, params)))}; }}"
             for every_ms, params in groups)
    return f"poll = ({', '.join(texts)});"


def plx_buses(site: Site, sizes: Iterable[int], drop_settings: str,
              bus_settings: str = "") -> list[str]:
    """A simulated line for each size. The drops are d1, d2... at units 1, 2..."""
    buses: list[str] = []
    units = 0
    for size in sizes:
        name, addresses = f"line{len(buses)}", PLX_ADDRESSES[-size:]
        sim = site.sim("--baud", BAUD, "plx", f"{addresses[0]}-{addresses[-1]}", name=name)
        drops = (drop(f"d{unit}", address, unit, drop_settings)
                 for unit, address in enumerate(addresses, start=units + 1))
        buses.append(bus(sim.device, *drops, name=name, settings=f"baud = {BAUD}; {bus_settings}"))
        units += size
    return buses


def counter(daemon: Daemon, name: str) -> int:
    return sum(row["counters"][name] for row in daemon.rows("status"))


def forecast(daemon: Daemon) -> dict:
    """What --check says of the first bus."""
    return json.loads(run("drivemasterd", "--check", "--json", "-c", daemon.config).stdout)[
        "buses"][0]


def threads(pid: int) -> list[Path]:
    return list(Path(f"/proc/{pid}/task").iterdir())


def cpu_ns(pid: int) -> int:
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads(pid))


def pin(pid: int, core: int) -> None:
    """To the first core that we may use, or for -1 the last."""
    for thread in threads(pid):
        os.sched_setaffinity(int(thread.name), {sorted(os.sched_getaffinity(0))[core]})


def apply_load(port: int, readers: int, seconds: float, most: int = 20_000_000,
               dead_unit: int | None = None) -> Answers:
    arguments = [port, readers, int(1000 * seconds), most] + ([dead_unit] if dead_unit else [])
    core = max(os.sched_getaffinity(0))
    result = json.loads(subprocess.check_output(
        ["taskset", "-c", str(core), TOOLS / "load", *map(str, arguments)]))
    if result["failures"]:
        raise RuntimeError(f"{result['failures']} reads were answered with an exception")
    return Answers(result["answers"], 1e9 * result["answers"] / result["took_ns"],
                   result["p99_ns"] / 1e3)
