"""The main job, as a new user meets it."""
import os
import re
import signal
import subprocess
from pathlib import Path

from harness import PATIENCE_S, ROOT, free_port, mbpoll, mbpoll_value, run, wait_for

SPEED = 10000 + 2 * 131
REFERENCE = 10000 + 2 * 62


def await_moving_speed(port, unit):
    speeds = set()
    wait_for(lambda: speeds.add(mbpoll_value(port, unit, SPEED)) or len(speeds - {None}) >= 3)


def test_the_demo_serves_a_moving_drive_through_a_fault_and_cleans_up(site):
    port = free_port()
    output = site.directory / "demo.out"
    with open(output, "w") as file:
        demo = subprocess.Popen([ROOT / "scripts/demo", "--port", str(port)], stdout=file,
                                start_new_session=True,
                                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        sim = Path(wait_for(lambda: re.search(r"drivesim tell (\S+)", output.read_text()))[1])
        await_moving_speed(port, unit=1)

        wait_for(lambda: mbpoll(port, 1, REFERENCE, 62.5).returncode == 0)
        wait_for(lambda: abs((mbpoll_value(port, 1, SPEED) or 0) - 62.5) < 0.5)

        assert run("drivesim", "tell", sim, "16", "silent", "on").returncode == 0
        wait_for(lambda: mbpoll_value(port, 1, 9900, "4") == 2)
        assert "Target device failed to respond" in mbpoll(port, 1, SPEED).stderr
        await_moving_speed(port, unit=2)

        assert run("drivesim", "tell", sim, "16", "silent", "off").returncode == 0
        wait_for(lambda: mbpoll_value(port, 1, SPEED))
    finally:
        os.killpg(demo.pid, signal.SIGINT)
        status = demo.wait(PATIENCE_S)
    assert status == 0
    assert not sim.parent.exists()
    living = ["pgrep", "--pgroup", str(demo.pid), "--runstates", "D,R,S,T"]
    wait_for(lambda: subprocess.run(living, check=False).returncode == 1, "its processes to end")


def test_an_unattended_demo_ends_by_itself():
    result = subprocess.run([ROOT / "scripts/demo", "--seconds", "2", "--port", str(free_port())],
                            capture_output=True, text=True, timeout=2 * PATIENCE_S, check=False)
    assert result.returncode == 0, result.stderr
    assert re.search(r"calender +3 +plx +online", result.stdout)
    assert re.search(r"coiler +6 +hsl", result.stdout)
