"""DeviceNet on a real kernel's SocketCAN, in QEMU, with tshark as an outside check of the ids."""
import subprocess

from harness import PREFIX, ROOT


def decode(capture):
    """Each identifier seen, with what Wireshark takes it for."""
    fields = subprocess.run(
        ["tshark", "-r", capture, "-d", "can.subdissector,devicenet", "-T", "fields",
         "-e", "can.id", "-e", "devicenet.src_mac_id", "-e", "_ws.col.Info"],
        capture_output=True, text=True, check=True).stdout
    rows = (line.split("\t") for line in fields.splitlines())
    return {int(can_id, 0): (int(mac.split(",")[0]), info) for can_id, mac, info in rows}


def test_the_daemon_on_vcan_and_on_two_controllers(site):
    guest = subprocess.run([ROOT / "scripts/can-vm", site.directory, "bash",
                            ROOT / "tests/e2e/socketcan_guest.sh", PREFIX],
                           capture_output=True, text=True, check=False)
    assert guest.returncode == 0, guest.stdout + guest.stderr
    assert guest.stdout.count("passed: ") == 8

    # Only the daemon's own messages: libsocketcan would add its complaints.
    assert "RTNETLINK" not in (site.directory / "daemon.log").read_text()

    seen = decode(site.directory / "capture.candump")
    for can_id, mac, meaning in [
        (0x407, 0, "Duplicate MAC ID Check"),
        (0x780, 0, "Open Explicit Message Connection Request"),
        (0x746, 6, "Response"),
        (0x42E, 5, "Group 2 Only Unconnected Explicit Request"),
        (0x42C, 5, "Master's Explicit Request"),
        (0x42B, 5, "Slave's Explicit/Unconnected Response"),
        (0x42D, 5, "Master's I/O Poll"),
        (0x3C5, 5, "Slave's I/O Poll Response"),
        (0x400, 0, "Master's I/O Bit-Strobe Command"),
        (0x386, 6, "Slave's I/O Bit-Strobe Response"),
    ]:
        assert seen[can_id][0] == mac
        assert meaning in seen[can_id][1]
