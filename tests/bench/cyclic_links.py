"""The links that run on a schedule: a full DeviceNet, and the High Speed Link at its fastest."""
import statistics
import struct
import subprocess
import time

from figures import Target, heading, p99, ratios, show
from harness import Site, bus, drop, open_site, wait_for
from scada import READERS, polling_plant
from stage import TOOLS, Effort, apply_load, counter, forecast, pin
from wire_log import Transfer, WireLog, period_ms, span_ns

BITRATE = 500_000
POLL_OF_MAC_1 = struct.pack("=I", 0x40D)

HSL_PERIOD_NS = 5_500_000
HSL_CHARACTER_NS = 11e9 / 41600
HSL_UPDATE = bytes.fromhex("A55A05")
HSL_INPUTS = ('("FLD_I_REF%", 4095), (1102, 0), (1103, 0), (1104, 0), (1105, 0), '
              '("SEQ_DRIVE_EN@", true), ("SEQ_STOP_ILIM@", false), ("FLD_ECON_EN@", false)')


def bit_time_ns(frames: list[Transfer]) -> float:
    """With a tenth more for stuff bits, as drivesim paces them."""
    return sum(47 + 8 * frame.head[4] for frame in frames) * 1.1e9 / BITRATE


def is_polled_io(frame: Transfer) -> bool:
    identifier, = struct.unpack_from("=I", frame.head)
    return identifier & 0x607 == 0x405 or identifier >> 6 == 0xF


def measure_devicenet(effort: Effort) -> None:
    with open_site() as site:
        sim = site.sim("--baud", BITRATE, "flexpak3000", "1-63")
        log = WireLog(site.directory)
        daemon = site.daemon(bus(
            f"unix:{sim.device}",
            *(drop(f"d{mac}", mac, mac, "writable = true;", "flexpak3000") for mac in range(1, 64)),
            protocol="devicenet", settings=f"bitrate = {BITRATE}; scan_ms = 20;"),
            env=log.environment)
        daemon.await_valid()
        rounds = [log.record(effort.seconds) for _ in range(effort.rounds)]
        outages = counter(daemon, "outages")
        expected_ms = forecast(daemon)["scan_ms"]

    scans_ms = [period_ms(frames, POLL_OF_MAC_1) for frames in rounds]
    heading(f"DeviceNet, 63 slaves at {BITRATE // 1000} kbit/s, scanned as fast as it goes")
    show("scan in ms", scans_ms)
    show("scan / bit time of its frames",
         [span_ns(frames) / bit_time_ns(frames) for frames in rounds], Target(most=1.15))
    show("scan / bit time of its polled I/O alone",
         [span_ns(frames) / bit_time_ns(list(filter(is_polled_io, frames))) for frames in rounds])
    show("scan, forecast by --check / measured", ratios([expected_ms] * len(rounds), scans_ms),
         Target(0.9, 1.1))
    show("links lost", [outages], Target(most=0))


def hsl_link(site: Site) -> str:
    sim = site.sim("--stopped", "maxpak3", 1, name="maxpak")
    return bus(sim.device, '{ name = "m"; profile = "maxpak3"; unit = 100; writable = true; '
               "ticks = 11; tx_ints = 7; tx_bools = 6; rx_ints = 36; rx_bools = 24; "
               f"rx_timeout_ms = 100; inputs = ({HSL_INPUTS}); }}", name="link", protocol="hsl",
               settings='framing = "provisional";')


def lateness_ms(times_ns: list[int]) -> list[float]:
    """Against the schedule that the most punctual of them is on. A skipped period counts."""
    half = HSL_PERIOD_NS // 2
    usual_ns = statistics.mode(time_ns % HSL_PERIOD_NS // 100_000 for time_ns in times_ns) * 100_000
    offsets_ns = [(time_ns - usual_ns + half) % HSL_PERIOD_NS - half for time_ns in times_ns]

    # What seems far ahead of the usual is in truth far behind the period before.
    phase_ns = usual_ns + min(offset for offset in offsets_ns if offset > -200_000)
    return [(after - before - HSL_PERIOD_NS + (before - phase_ns) % HSL_PERIOD_NS) / 1e6
            for before, after in zip(times_ns, times_ns[1:])]


def start_ticker(seconds: float) -> subprocess.Popen[bytes]:
    return subprocess.Popen([TOOLS / "ticker", str(HSL_PERIOD_NS // 1000), f"{1000 * seconds:.0f}"],
                            stdout=subprocess.PIPE)


def ticker_p99_ms(ticker: subprocess.Popen[bytes]) -> float:
    return p99(lateness_ms([int(line) for line in ticker.communicate()[0].split()]))


def overlaps(updates: list[Transfer]) -> int:
    return sum(after.time_ns - before.time_ns < before.length * HSL_CHARACTER_NS
               for before, after in zip(updates, updates[1:]))


def measure_hsl(effort: Effort) -> None:
    ours, beside, alone, early = [], [], [], []
    with open_site() as site:
        log = WireLog(site.directory)
        daemon = site.daemon(*polling_plant(site), hsl_link(site), env=log.environment)
        wait_for(lambda: all(row["link"] == "online" for row in daemon.rows("status")))
        pin(daemon.process.pid, 0)
        apply_load(daemon.port, READERS, 1.5)
        for _ in range(effort.rounds):
            ticker, began_ns = start_ticker(effort.seconds), time.monotonic_ns()
            apply_load(daemon.port, READERS, effort.seconds)
            updates = [each for each in log.between(began_ns, began_ns + int(1e9 * effort.seconds))
                       if each.is_write and each.head.startswith(HSL_UPDATE)]
            ours.append(p99(lateness_ms([update.time_ns for update in updates])))
            early.append(overlaps(updates))
            beside.append(ticker_p99_ms(ticker))
            alone.append(ticker_p99_ms(start_ticker(effort.seconds / 2)))
        outages = daemon.status("m")["counters"]["outages"]

    heading(f"High Speed Link at 11 ticks, under {READERS} clients: p99 lateness in ms")
    show("updates", ours)
    show("a bare timerfd loop beside them", beside)
    show("a bare timerfd loop without the clients", alone)
    show("updates, above the loop beside them", [a - b for a, b in zip(ours, beside)],
         Target(most=0.5))
    show("updates handed over before the last was out", [sum(early)], Target(most=0))
    show("links lost", [outages], Target(most=0))
