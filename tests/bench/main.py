"""Measures the daemon and its baselines in turn. It takes 15 minutes of a quiet machine."""
import argparse
import os
import platform
import re
from pathlib import Path

import cyclic_links
import footprint
import scada
import serial_lines
from stage import Effort

MEASUREMENTS = {
    "reads": scada.measure_reads,
    "counts": scada.measure_counts,
    "saturation": serial_lines.measure_saturation,
    "neighbours": serial_lines.measure_neighbours,
    "dead": serial_lines.measure_dead_drops,
    "stops": serial_lines.measure_stops,
    "forecast": serial_lines.measure_forecast,
    "devicenet": cyclic_links.measure_devicenet,
    "hsl": cyclic_links.measure_hsl,
    "growth": footprint.measure_growth,
    "idle": footprint.measure_idle,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="1 to 25 (default: 5)")
    parser.add_argument("--seconds", type=int, default=4,
                        help="of the longer rounds, 2 to 20 (default: 4)")
    parser.add_argument("names", nargs="*", metavar="NAME",
                        help=f"{', '.join(MEASUREMENTS)} (default: all)")
    arguments = parser.parse_args()
    if not (1 <= arguments.rounds <= 25 and 2 <= arguments.seconds <= 20):
        parser.error("--rounds is from 1 to 25, and --seconds from 2 to 20")
    for name in set(arguments.names) - set(MEASUREMENTS):
        parser.error(f"no measurement {name!r}; there are {', '.join(MEASUREMENTS)}")
    return arguments


def describe_machine() -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (f"{len(os.sched_getaffinity(0))} cores of {models[0] if models else platform.machine()}"
            f", Linux {platform.release()}, load {os.getloadavg()[0]:.1f}")


def main() -> None:
    arguments = parse_arguments()
    print(f"{describe_machine()}. Medians of {arguments.rounds} rounds, (least to most).")
    for name in arguments.names or MEASUREMENTS:
        MEASUREMENTS[name](Effort(arguments.rounds, arguments.seconds))


if __name__ == "__main__":
    main()
