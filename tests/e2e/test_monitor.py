"""drivectl monitor."""
import contextlib
import json
import subprocess
import time

from harness import PATIENCE_S, PATIENT_BUS, PREFIX, bus, drop, free_port


def tshark(path, *fields, options=()):
    wanted = [word for field in fields for word in ("-e", field)]
    result = subprocess.run(["tshark", "-n", "-r", path, *options, "-T", "fields", *wanted],
                            capture_output=True, text=True, timeout=PATIENCE_S, check=True)
    return [line.split("\t") for line in result.stdout.splitlines()]


def capture(site, daemon):
    path = site.directory / "line.pcap"
    return path, daemon.rows("monitor", "line", "--count", 12, "--pcap", path)


@contextlib.contextmanager
def monitoring(daemon):
    """Yields the lines of a monitor whose pipe is small, so that it soon blocks."""
    command = [PREFIX / "bin/drivectl", "-s", daemon.socket, "--json", "monitor", "line"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, pipesize=4096) as process:
        try:
            yield map(json.loads, process.stdout)
        finally:
            process.kill()


def await_row(rows, key, value):
    deadline = time.monotonic() + PATIENCE_S
    while (row := next(rows)).get(key) != value:
        assert time.monotonic() < deadline, f"timed out waiting for {value}"
    return row


def test_ansi_traffic_is_decoded_and_its_bytes_are_in_the_pcap(site):
    _, daemon = site.plx_line()
    path, frames = capture(site, daemon)
    assert any(frame["text"].startswith("read ") and frame["drop"] for frame in frames)
    assert tshark(path, "data.data", "frame.time_epoch") == [
        [frame["bytes"], "%d.%06d000" % divmod(frame["time_us"], 10**6)] for frame in frames]
    assert 'did you mean "line"' in daemon.ctl("monitor", "lime", "--pcap", path).stderr
    assert path.stat().st_size > 0
    assert daemon.ctl("monitor", "line", "--pcap", site.directory).returncode == 1


def assert_wireshark_reads_modbus(site, daemon):
    daemon.await_link("a", "online")
    path, frames = capture(site, daemon)
    packets = tshark(path, "modbus.func_code", "_ws.col.Info")
    for frame, (function, info) in zip(frames, packets, strict=True):
        assert function == "3" and ("Query" if frame["kind"] == "sent" else "Response") in info


def test_wireshark_reads_modbus_rtu(site):
    sim = site.sim("unidrive-sp-rtu", "1")
    daemon = site.daemon(bus(sim.device, drop("a", 1, 1, profile="unidrive-sp"),
                             protocol="modbus-rtu", settings=PATIENT_BUS))
    assert_wireshark_reads_modbus(site, daemon)


def test_wireshark_reads_modbus_tcp(site):
    port = free_port()
    site.sim("--listen", f"127.0.0.1:{port}", "add32", "1")
    drive = drop("a", 1, 1, 'params = ({ id = 0; name = "x"; type = "float32"; });'
                 "poll = ({ every_ms = 20; params = 0; });", "generic-modbus")
    daemon = site.daemon(bus(f"tcp:127.0.0.1:{port}", drive, protocol="modbus-tcp",
                             settings=PATIENT_BUS))
    assert_wireshark_reads_modbus(site, daemon)


def start_devicenet(site):
    settings = "writable = true; packet_rate_ms = 5000;"
    sim = site.sim("--baud", 500000, "flexpak3000", "5")
    daemon = site.daemon(bus(
        f"unix:{sim.device}", drop("a", 5, 1, settings, "flexpak3000"),
        protocol="devicenet", settings="bitrate = 500000; scan_ms = 5;" + PATIENT_BUS))
    daemon.await_link("a", "online")
    return daemon


def test_wireshark_reads_devicenet(site):
    path, frames = capture(site, start_devicenet(site))
    packets = tshark(path, "can.id", "devicenet.src_mac_id",
                     options=["-d", "can.subdissector,devicenet"])
    assert packets == [[str(frame["can_id"]), "5"] for frame in frames]


def test_a_slow_reader_is_told_what_it_lost_and_the_bus_goes_on(site):
    daemon = start_devicenet(site)
    with monitoring(daemon) as rows:
        next(rows)
        daemon.rows("monitor", "line", "--count", 1300)
        assert await_row(rows, "kind", "lost")["count"] > 0
        await_row(rows, "kind", "received")


def test_a_monitor_follows_its_bus_through_reloads(site):
    _, daemon = site.plx_line()
    with monitoring(daemon) as rows:
        next(rows)
        daemon.config.write_text(daemon.config.read_text().replace('"b"', '"c"'))
        daemon.rows("reload")
        await_row(rows, "kind", "restart")
        await_row(rows, "drop", "c")
        daemon.config.write_text(daemon.config.read_text().replace('"line"', '"other"'))
        daemon.rows("reload")
        assert "no bus" in await_row(rows, "ok", False)["error"]
