import contextlib
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from harness import Daemon, Sim, bus, drop  # noqa: E402


class Site:
    """Starts programs in a directory of their own, and stops them after the test."""

    def __init__(self, directory, cleanup):
        self.directory = directory
        self.cleanup = cleanup

    def sim(self, *arguments, name="sim"):
        sim = Sim(self.directory, name, *arguments)
        self.cleanup.callback(sim.stop)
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


@pytest.fixture
def site():
    # Not tmp_path: a socket's path must be short.
    with tempfile.TemporaryDirectory(prefix="drivemaster-") as directory:
        with contextlib.ExitStack() as cleanup:
            yield Site(Path(directory), cleanup)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped:
        report.outcome = "failed"
        report.longrepr = f"no test may be skipped: {report.longrepr}"
