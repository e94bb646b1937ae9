"""Rights on the control socket. Acting as other users takes root, which QEMU gives to anyone."""
import subprocess

from harness import PREFIX, ROOT


def test_one_group_watches_and_another_commands(site):
    guest = subprocess.run([ROOT / "scripts/can-vm", site.directory, "bash",
                            ROOT / "tests/e2e/rights_guest.sh", PREFIX],
                           capture_output=True, text=True, check=False)
    assert guest.returncode == 0, guest.stdout + guest.stderr

    # The statuses of status, events, set and reload. The drive is away, so a permitted set gets 3.
    assert "stranger: 5 5 5 5\nwatcher: 0 0 5 5\ncommander: 0 0 3 0\n" in guest.stdout
    log = (site.directory / "daemon.log").read_text()
    assert "a: uid 1234: INT_SPEED_REF_1 (unknown) -> 1: failed: this client may not write" in log
