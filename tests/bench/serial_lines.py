"""Request and reply on a serial line: how full it gets, and who gets it."""
import contextlib
import random
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from figures import Target, heading, ratios, show
from harness import Daemon, Sim, Site, bus, drop, frame, open_site
from stage import BAUD, Effort, counter, forecast, plx_buses, poll
from wire_log import Transfer, WireLog, of_busiest_port, period_ms, span_ns

TURNAROUND_NS = 1e6  # drivesim's, from a request to its reply
TURN_ROUND_NS = 1e6  # for a Unidrive to let go of a two-wire line
RTU_SILENCE_NS = 3.5 * 11e9 / BAUD
STOP = "06 26B6 0002"
START = "06 26B6 0001"
STOPS_A_ROUND = 8
SIXTEEN_ADDRESSES = [*range(11, 20), *range(21, 28)]
TWO_PROBES_SECONDS = 12

PLX_COMMANDS = 'common = { start = "307=1"; stop = "307=0"; };'
PLX_GROUPS = ([2, 3, 4, 5, 10, 20, 30], [40, 50, 51, 70])
UNIDRIVE_GROUPS = (["70.01", "70.02", "70.03", "70.04", "71.01", "72.01", "73.01"],
                   ["74.01", "75.01", "75.02", "75.30"])


@dataclass(frozen=True)
class Protocol:
    name: str
    family: str
    profile: str
    drop_settings: str
    character_bits: int
    gaps_ns: float  # Before and after a reply.
    groups: tuple[list, list]
    markers: tuple[bytes, bytes]  # After the address, in a request that each pass makes once.
    is_write: Callable[[bytes], bool]
    call_of: Callable[[int], bytes]  # How a request to an address begins.

    @property
    def character_ns(self) -> float:
        return 1e9 * self.character_bits / BAUD

    def line(self, sim: Sim, addresses: Iterable[int], drop_settings: str) -> str:
        drops = (drop(f"d{unit}", address, unit, drop_settings, self.profile)
                 for unit, address in enumerate(addresses, start=1))
        return bus(sim.device, *drops, protocol=self.name, settings=f"baud = {BAUD};")


def ansi_call(address: int) -> bytes:
    return b"\x04%02d%02d" % (11 * (address // 10), 11 * (address % 10))


PROTOCOLS = [
    Protocol("ansi", "plx", "plx", PLX_COMMANDS, 10, TURNAROUND_NS, PLX_GROUPS, (b"AB", b"An"),
             lambda request: b"\x02" in request, ansi_call),
    Protocol("ct-ansi", "unidrive-sp", "unidrive-sp", "", 10, TURNAROUND_NS + TURN_ROUND_NS,
             UNIDRIVE_GROUPS, (b"7001", b"7401"), lambda request: b"\x02" in request, ansi_call),
    Protocol("modbus-rtu", "unidrive-sp-rtu", "unidrive-sp", "", 11, 2 * RTU_SILENCE_NS,
             UNIDRIVE_GROUPS, (b"\x03\x5B\x58", b"\x03\x5C\xE8"),
             lambda request: request[1] != 3, lambda address: bytes([address])),
    Protocol("modbus-ascii", "unidrive-sp-ascii", "unidrive-sp", "", 10,
             TURNAROUND_NS + TURN_ROUND_NS, UNIDRIVE_GROUPS, (b"035B58", b"035CE8"),
             lambda request: request[3:5] != b"03", lambda address: b":%02X" % address),
]


def start_line(site: Site, protocol: Protocol, periods_ms: Iterable[int]) -> tuple[Daemon, WireLog]:
    sim = site.sim("--baud", BAUD, protocol.family, "11-13")
    log = WireLog(site.directory)
    polls = poll(*zip(periods_ms, protocol.groups))
    daemon = site.daemon(
        protocol.line(sim, [11, 12, 13], f"writable = true; {protocol.drop_settings} {polls}"),
        env=log.environment)
    daemon.await_valid()
    return daemon, log


def needed_share(protocol: Protocol, transfers: list[Transfer]) -> float:
    whole = transfers[:-1]
    characters = sum(transfer.length for transfer in whole)
    exchanges = sum(transfer.is_write for transfer in whole)
    return (characters * protocol.character_ns + exchanges * protocol.gaps_ns) / span_ns(transfers)


def measure_saturation(effort: Effort) -> None:
    heading(f"A saturated line at {BAUD} baud: % of the time in characters and obligatory gaps")
    for protocol in PROTOCOLS:
        with open_site() as site:
            _, log = start_line(site, protocol, (10, 10))
            show(protocol.name, [100 * needed_share(protocol, log.record(effort.seconds / 2))
                                 for _ in range(effort.rounds)], Target(least=95))


def measure_forecast(effort: Effort) -> None:
    """One long recording, since a round would see too few passes."""
    heading("Refresh time of two poll groups: forecast by --check / measured")
    for protocol in PROTOCOLS:
        for state, periods_ms in {"overloaded": (20, 200), "with room": (1500, 2000)}.items():
            with open_site() as site:
                daemon, log = start_line(site, protocol, periods_ms)
                time.sleep(periods_ms[1] / 1000)
                transfers = log.record(effort.rounds * effort.seconds / 2)
                polls = forecast(daemon)["drops"][0]["polls"]
            show(f"{protocol.name}, {state}",
                 ratios([group["refresh_ms"] for group in polls],
                        [period_ms(transfers, protocol.call_of(11) + marker)
                         for marker in protocol.markers]),
                 Target(0.9, 1.1))


def requests_ahead_of_write(protocol: Protocol, transfers: list[Transfer], asked_ns: int) -> int:
    requests = [each.head for each in transfers if each.is_write and each.time_ns > asked_ns]
    return next(i for i, request in enumerate(requests) if protocol.is_write(request))


def measure_stops(effort: Effort) -> None:
    heading("A stop on a saturated line: requests sent between the command and its write")
    dice = random.Random(1)
    for protocol in PROTOCOLS:
        with open_site() as site:
            daemon, log = start_line(site, protocol, (10, 10))
            asked_ns = []
            with daemon.connect() as client:
                client.ask(2, STOP)
                for _ in range(STOPS_A_ROUND * effort.rounds):
                    assert client.ask(2, START) == "06 26 B6 00 01"
                    time.sleep(dice.uniform(0.02, 0.06))
                    client.send(frame(2, STOP))
                    asked_ns.append(time.monotonic_ns())
                    assert client.receive()[1] == "06 26 B6 00 02"
            transfers = of_busiest_port(log.between(asked_ns[0], time.monotonic_ns()))

        # A Unidrive's stop changes bits of a word, so it begins with a read of that word.
        own_reads = int(protocol.profile == "unidrive-sp")
        show(protocol.name + (", less the stop's own read" if own_reads else ""),
             [requests_ahead_of_write(protocol, transfers, time_ns) - own_reads
              for time_ns in asked_ns], Target(most=0))


def values_per_second(daemon: Daemon, seconds: float) -> float:
    began, before = time.monotonic(), counter(daemon, "replies")
    time.sleep(seconds)
    return (counter(daemon, "replies") - before) / (time.monotonic() - began)


def measure_neighbours(effort: Effort) -> None:
    def rate(fast_poll: str) -> float:
        with open_site() as site:
            daemon = site.daemon(*plx_buses(
                site, [2], poll((10, range(120, 136))) + "max_age_ms = 60000;",
                f"fast_poll = {fast_poll};"))
            daemon.await_valid()
            return values_per_second(daemon, effort.seconds / 2)

    scrolled, addressed = zip(*((rate("true"), rate("false")) for _ in range(effort.rounds)))
    heading("16 neighbouring PL/X parameters")
    show("scrolled, values a second", scrolled)
    show("each addressed, values a second", addressed)
    show("scrolled / addressed", ratios(scrolled, addressed), Target(least=1.5))


def start_line_with_dead(site: Site, protocol: Protocol, dead_count: int) -> WireLog:
    sound = SIXTEEN_ADDRESSES[dead_count:]
    settings = poll((10, protocol.groups[0][-3:])) + "max_age_ms = 60000;"
    sim = site.sim("--baud", BAUD, protocol.family, *sound)
    log = WireLog(site.directory)
    daemon = site.daemon(protocol.line(sim, SIXTEEN_ADDRESSES, settings), env=log.environment)
    for unit, address in enumerate(SIXTEEN_ADDRESSES, start=1):
        daemon.await_link(f"d{unit}", "online" if address in sound else "offline")
    return log


def lost_share(protocol: Protocol, logs: dict[int, WireLog], dead_count: int,
               from_ns: int) -> float:
    """Probes come seconds apart, so the count runs from the first of them to the last."""
    def requests(log: WireLog, from_ns: int, to_ns: int) -> list[Transfer]:
        return [each for each in of_busiest_port(log.between(from_ns, to_ns)) if each.is_write]

    calls = tuple(map(protocol.call_of, SIXTEEN_ADDRESSES[:dead_count]))
    probes_ns = [each.time_ns for each in requests(logs[dead_count], from_ns, time.monotonic_ns())
                 if each.head.startswith(calls)]
    sound = [each for each in requests(logs[dead_count], probes_ns[0], probes_ns[-1])
             if not each.head.startswith(calls)]
    return 1 - len(sound) / len(requests(logs[0], probes_ns[0], probes_ns[-1]))


def measure_dead_drops(effort: Effort) -> None:
    """The lines run side by side, since the machine's mood costs as much as a dead drop."""
    heading("16 drops on a saturated line: % fewer exchanges than with none dead")
    most_percent = {1: 5, 8: 10}
    for protocol in PROTOCOLS:
        percents: dict[int, list[float]] = {count: [] for count in most_percent}
        with contextlib.ExitStack() as sites:
            logs = {count: start_line_with_dead(sites.enter_context(open_site()), protocol, count)
                    for count in (0, *most_percent)}
            time.sleep(4)  # For the back-off to reach its longest.
            for _ in range(effort.rounds):
                from_ns = time.monotonic_ns()
                time.sleep(TWO_PROBES_SECONDS)
                for count in most_percent:
                    percents[count].append(100 * lost_share(protocol, logs, count, from_ns))
        for count, most in most_percent.items():
            show(f"{protocol.name}, {count} dead", percents[count], Target(most=most))
