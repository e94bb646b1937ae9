"""What the daemon read from and wrote to its ports, as wire_log.c noted it."""
import collections
import os
import struct
import time
from pathlib import Path
from typing import NamedTuple

from stage import TOOLS

COUNT = struct.Struct("=Q")
ENTRY = struct.Struct("=qiH?17s")


class Transfer(NamedTuple):
    time_ns: int
    fd: int
    length: int
    is_write: bool
    head: bytes


class WireLog:
    def __init__(self, directory: Path) -> None:
        self.path = directory / "wire.log"
        self.environment = {**os.environ, "LD_PRELOAD": str(TOOLS / "wire_log.so"),
                            "WIRE_LOG": str(self.path)}

    def between(self, from_ns: int, to_ns: int) -> list[Transfer]:
        with open(self.path, "rb") as file:
            count, = COUNT.unpack(file.read(COUNT.size))
            entries = ENTRY.iter_unpack(file.read(count * ENTRY.size))
        return [Transfer(time_ns, fd, length, is_write, head[:length])
                for time_ns, fd, length, is_write, head in entries if from_ns <= time_ns < to_ns]

    def record(self, seconds: float) -> list[Transfer]:
        """The only bus's traffic from now on, from its first request to its last."""
        from_ns = time.monotonic_ns()
        time.sleep(seconds)
        transfers = of_busiest_port(self.between(from_ns, time.monotonic_ns()))
        requests = [i for i, transfer in enumerate(transfers) if transfer.is_write]
        return transfers[requests[0]:requests[-1] + 1]


def of_busiest_port(transfers: list[Transfer]) -> list[Transfer]:
    (port, _), = collections.Counter(transfer.fd for transfer in transfers).most_common(1)
    return [transfer for transfer in transfers if transfer.fd == port]


def span_ns(transfers: list[Transfer]) -> int:
    return transfers[-1].time_ns - transfers[0].time_ns


def period_ms(transfers: list[Transfer], request: bytes) -> float:
    """The mean time between the requests that begin so."""
    matches = [each for each in transfers if each.is_write and each.head.startswith(request)]
    if len(matches) < 2:
        raise RuntimeError(f"{request!r} was not seen twice; try more --seconds")
    return span_ns(matches) / (len(matches) - 1) / 1e6
