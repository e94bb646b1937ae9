"""The installed units, under a real systemd in QEMU."""
import subprocess

import pytest

from harness import PREFIX, ROOT, free_port


@pytest.mark.parametrize("unit", ["drivemaster.service", "drivemaster@.service"])
def test_the_exposure_is_at_most_2_5(unit):
    review = subprocess.run(["systemd-analyze", "security", "--offline=true", "--threshold=25",
                             PREFIX / "lib/systemd/system" / unit],
                            capture_output=True, text=True, check=False)
    assert review.returncode == 0, review.stdout + review.stderr


def test_the_units_under_systemd(site):
    port = free_port()
    site.sim("--listen", f"127.0.0.1:{port}", "--baud", 9600, "--format", "7E1", "plx", "16")
    guest = subprocess.run([ROOT / "scripts/can-vm", "--serial", str(port), site.directory, "bash",
                            ROOT / "tests/e2e/service_guest.sh", PREFIX],
                           capture_output=True, text=True, check=False)
    log = site.directory / "checks.log"
    assert log.exists(), guest.stdout + guest.stderr
    assert log.read_text().count("passed: ") == 6, log.read_text()
