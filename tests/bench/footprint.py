"""What the daemon costs the machine: as the plant grows, and when there is nothing to do."""
import re
import time
from pathlib import Path

from cyclic_links import hsl_link
from figures import Target, heading, ratios, show
from harness import Daemon, Site, bus, drop, free_port, open_site, wait_for
from stage import BAUD, Effort, counter, cpu_ns, plx_buses, poll

# A line takes 128 PL/X drives, so every plant has two. Each is saturated.
PLANTS = {2: [1, 1], 24: [12, 12], 247: [124, 123]}
DROP_SETTINGS = "writable = true; max_age_ms = 60000;" + poll((10, [131, 134]))


def resident_kb(daemon: Daemon) -> int:
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(re.findall(r"VmRSS:\s*(\d+)", status)[0])


def cpu_us_per_value(daemon: Daemon, seconds: float) -> float:
    """Asking for the counters costs CPU too, so their rate is taken over a span around it."""
    began, before = time.monotonic(), counter(daemon, "replies")
    share = cpu_share(daemon, seconds)
    ended = time.monotonic()
    return 1e6 * share * (ended - began) / (counter(daemon, "replies") - before)


def cpu_share(daemon: Daemon, seconds: float) -> float:
    began_ns, before_ns = time.monotonic_ns(), cpu_ns(daemon.process.pid)
    time.sleep(seconds)
    return (cpu_ns(daemon.process.pid) - before_ns) / (time.monotonic_ns() - began_ns)


def measure_growth(effort: Effort) -> None:
    cpu_us: dict[int, list[float]] = {size: [] for size in PLANTS}
    memory_kb: dict[int, list[float]] = {size: [] for size in PLANTS}
    for _ in range(effort.rounds):
        for size, lines in PLANTS.items():
            with open_site() as site:
                daemon = site.daemon(*plx_buses(site, lines, DROP_SETTINGS))
                wait_for(lambda: daemon.status(f"d{size}")["link"] == "online")
                cpu_us[size].append(cpu_us_per_value(daemon, effort.seconds / 2))
                memory_kb[size].append(resident_kb(daemon))

    def kb_per_drop(fewer: int, more: int) -> list[float]:
        return [(b - a) / (more - fewer) for a, b in zip(memory_kb[fewer], memory_kb[more])]

    heading("24 PL/X drops, then 247, on two saturated lines")
    show("24: CPU for each value in us", cpu_us[24])
    show("247: CPU for each value in us", cpu_us[247])
    show("CPU for each value, 247 / 24", ratios(cpu_us[247], cpu_us[24]), Target(most=1))
    show("kB for each drop from 2 to 24", kb_per_drop(2, 24))
    show("kB for each drop from 24 to 247", kb_per_drop(24, 247))
    show("resident memory for each drop, 247 / 24",
         [ratio * 24 / 247 for ratio in ratios(memory_kb[247], memory_kb[24])], Target(most=1))
    show("247: resident MB", [kb * 1024 / 1e6 for kb in memory_kb[247]], Target(most=16))


def silent_plant(site: Site) -> list[str]:
    """Every kind of bus, with its port there and no drive behind it."""
    def line(protocol: str, family: str, profile: str, first_unit: int, prefix: str = "") -> str:
        sim = site.sim(family, "19", name=protocol)
        return bus(f"{prefix}{sim.device}",
                   *(drop(f"d{first_unit + i}", 11 + i, first_unit + i, "writable = true;", profile)
                     for i in range(8)), name=protocol, protocol=protocol, settings="")

    link = hsl_link(site)
    site.sims[-1].tell("all silent on")
    return [
        link, line("ansi", "plx", "plx", 1), line("ct-ansi", "unidrive-sp", "unidrive-sp", 11),
        line("modbus-rtu", "unidrive-sp-rtu", "unidrive-sp", 21),
        line("devicenet", "flexpak3000", "flexpak3000", 31, "unix:"),
        bus(f"tcp:127.0.0.1:{free_port()}", drop("d41", 1, 41, profile="unidrive-sp"), name="tcp",
            protocol="modbus-rtu", settings=f"baud = {BAUD};"),
    ]


def measure_idle(effort: Effort) -> None:
    heading("All drives absent and no clients, 34 drops on 6 buses: % of a core")
    with open_site() as site:
        daemon = site.daemon(*silent_plant(site))
        wait_for(lambda: all(row["link"] == "offline" for row in daemon.rows("status")))
        show("ports open", [100 * cpu_share(daemon, effort.seconds) for _ in range(effort.rounds)],
             Target(most=0.2))
        for sim in site.sims:
            sim.stop()
        show("ports gone",
             [100 * cpu_share(daemon, effort.seconds / 2) for _ in range(effort.rounds)],
             Target(most=0.2))
