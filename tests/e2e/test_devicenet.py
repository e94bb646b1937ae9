"""DeviceNet through the real programs, on a Unix socket in place of a CAN interface."""
import socket
import struct

from harness import PATIENCE_S, bus, drop, mbpoll, mbpoll_value, wait_for

PATIENT = "writable = true; packet_rate_ms = 5000; max_age_ms = 20000;"
BUS_OFF, CONTROLLER_TROUBLE = 0x20000040, 0x20000004


def network(device, *macs, scan_ms=20):
    drops = (drop(f"d{mac}", mac, mac, PATIENT, profile="flexpak3000") for mac in macs)
    return bus(f"unix:{device}", *drops, protocol="devicenet",
               settings=f"bitrate = 500000; timeout_ms = 5000; scan_ms = {scan_ms};")


def test_scada_commands_a_drive_which_a_power_cycle_leaves_stopped(site):
    sim = site.sim("--baud", 500000, "--order", "all set P.901 1", "flexpak3000", "5")
    daemon = site.daemon(network(sim.device, 5))
    daemon.await_valid()
    assert mbpoll(daemon.port, 5, 32, 0, kind="4").returncode == 0
    assert mbpoll(daemon.port, 5, 32, 3, 2048, kind="4").returncode == 0
    wait_for(lambda: abs(mbpoll_value(daemon.port, 5, 9904, "4") - 5000) < 30)
    assert "(ready, running, " in daemon.ctl("get", "d5", "status_word").stdout

    sim.tell("5 power-cycle")
    wait_for(lambda: daemon.status("d5")["counters"]["outages"] == 1)
    daemon.await_valid()
    assert (sim.show("5")["running"], sim.show("5")["starts"]) == (0, 1)
    assert (sim.value("5", 33), sim.value("5", 37)) == (0, 4095)


def test_63_slaves_come_online(site):
    sim = site.sim("--baud", 500000, "flexpak3000", "1-63")
    daemon = site.daemon(network(sim.device, *range(1, 64), scan_ms=500))
    daemon.await_valid()
    assert len(daemon.rows("status")) == 63


def test_error_frames_are_counted_and_bus_off_restarts_the_port(site):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.settimeout(PATIENCE_S)
        listener.bind(str(site.directory / "can"))
        listener.listen()
        daemon = site.daemon(network(site.directory / "can", 5))
        with listener.accept()[0] as wire:
            wire.send(b"short")
            for can_id in [CONTROLLER_TROUBLE, CONTROLLER_TROUBLE, BUS_OFF]:
                wire.send(struct.pack("=IB3x8x", can_id, 8))
            wait_for(lambda: "bus-off; check bitrate" in daemon.log)
        with listener.accept()[0] as wire:
            assert struct.unpack("=IB11x", wire.recv(16)) == (0x407, 7)
        counters = daemon.status("d5")["counters"]
    assert (counters["framing_errors"], counters["bus_errors"], counters["bus_offs"]) == (1, 2, 1)
