"""The High Speed Link between the real programs.

Its timeouts are at most 100 and 250 ms, so a stall of this machine is a real link fault. The tests
answer one as an operator would, by resetting the drive and trying again.
"""
import json
import threading

from harness import PATIENT_BUS, PREFIX, bus, drop, mbpoll_value, run, wait_for
from test_ports import fake_uart  # noqa: F401

INPUTS = ('("FLD_I_REF%", 4095), (1102, 0), (1103, 0), (1104, 0), (1105, 0), '
          '("SEQ_DRIVE_EN@", true), ("SEQ_STOP_ILIM@", false), ("FLD_ECON_EN@", false)')
LINK = "ticks = 44; tx_ints = 7; tx_bools = 6; rx_ints = 36; rx_bools = 24; rx_timeout_ms = 100;"


def link(device, settings=LINK, inputs=INPUTS):
    return bus(device, '{ name = "m"; profile = "maxpak3"; unit = 9; writable = true; '
               f"{settings} inputs = ({inputs}); }}", name="link", protocol="hsl",
               settings='framing = "provisional"; timeout_ms = 1000;')


def start(site, *others, **options):
    sim = site.sim("--stopped", "maxpak3", 1, name="maxpak")
    return sim, site.daemon(link(sim.device, **options), *others)


def set_all(daemon, *pairs):
    return all(daemon.ctl("set", "m", *pair.split()).returncode == 0 for pair in pairs)


def keep_running(daemon):
    """The speed in per cent, once the drive runs."""
    status = daemon.status("m")
    if not status["running"]:
        for command in ["reset m", "speed m 25", "start m"]:
            daemon.ctl(*command.split())
    return status["running"] and status["speed"]


def test_a_22_ms_link_runs_beside_another_bus_under_scada_load(site):
    plx = site.sim("--baud", 19200, "plx", "16")
    sim, daemon = start(site, bus(plx.device, drop("a", "16", 1),
                                  settings="baud = 19200; " + PATIENT_BUS))
    served = {1: 0, 9: 0}
    over = threading.Event()

    def load(unit, request):
        with daemon.connect() as client:
            while not over.is_set():
                served[unit] += client.ask(unit, request).startswith("03")

    clients = [threading.Thread(target=load, args=arguments)
               for arguments in 2 * [(1, "03 0083 0001"), (9, "03 0064 0024")]]
    for client in clients:
        client.start()
    try:
        wait_for(lambda: 0 < (keep_running(daemon) or 0) < 25.5, "the motor to turn")
        wait_for(lambda: sim.value(1, 127) > 200, "200 messages at the drive")
        wait_for(lambda: min(served.values()) > 500, "500 answers from each bus")
    finally:
        over.set()
        for client in clients:
            client.join()


def test_a_killed_daemon_means_a_fault_stop_that_its_successor_does_not_undo(site):
    sim, daemon = start(site)
    wait_for(lambda: keep_running(daemon))
    daemon.kill()
    starts = wait_for(lambda: not (state := sim.show(1))["running"] and state["starts"])
    daemon = site.daemon(link(sim.device), name="successor")
    wait_for(lambda: daemon.status("m")["fault_code"] == 0x0400)
    wait_for(lambda: set_all(daemon, "flt_reset on", "flt_reset off")
             and daemon.status("m")["ready"])
    assert sim.show(1)["starts"] == starts


def test_download_sends_the_values_beyond_the_updates(site):
    sim, daemon = start(site, inputs=INPUTS + ', ("L2_REFA_MUL%", 77)')
    daemon.await_link("m", "online")
    assert sim.value(1, 1107) == 0
    wait_for(lambda: "back on-line" in daemon.ctl("download", "m").stdout)
    assert sim.value(1, 1107) == 77
    daemon.await_link("m", "online")


def test_download_names_the_inputs_without_a_value_and_is_for_this_link_only(site):
    daemon = start(site, bus("/nonexistent", drop("a", "16", 1)),
                   inputs=INPUTS + ', ("L2_RB_GAIN_MUL%", 77)')[1]
    result = daemon.ctl("download", "m")
    assert result.returncode == 1
    assert "no value: L2_REFA_MUL%, L2_RA_DRAW_GAIN%\n" in result.stderr
    assert daemon.ctl("download", "a").returncode == 2


def test_a_bit_is_read_and_written_by_its_name(site):
    sim, daemon = start(site)

    def switched():
        result = daemon.ctl("--json", "set", "m", "FLD_ECON_EN@", "on")
        if result.returncode == 0 and sim.value(1, 1400) == 0x11:
            rows = daemon.ctl("--json", "get", "m", "fld_econ_en", "seq_run").stdout.splitlines()
            return [(row.get("id"), row.get("value")) for row in map(json.loads, rows)] == [
                ("1400:4", 1), ("1400:2", 0)]
        return False

    wait_for(switched)
    assert daemon.ctl("set", "m", "seq_run", 2).returncode == 2
    assert "read-only" in daemon.ctl("set", "m", "seq_running", 1).stderr
    assert 'did you mean "SEQ_RUN@"' in daemon.ctl("get", "m", "SEQ_RUM@").stderr
    assert daemon.rows("params", "m", "seq_run")[0]["id"] == "1400"


def test_without_a_port_the_links_registers_answer_and_the_status_has_its_caveat(site):
    daemon = site.daemon(link(site.directory / "absent"))
    daemon.await_link("m", "offline", "No such file")
    assert [mbpoll_value(daemon.port, 9, register, "4") for register in (4, 81, 100)] == [
        0, 44, None]
    for arguments in [["status"], ["status", "m"]]:
        assert "only ever talked to our simulator" in daemon.ctl(*arguments).stdout


def test_a_pcs_own_uart_is_refused(site, fake_uart):  # noqa: F811
    daemon = site.daemon(link(site.sim("maxpak3", 1).device), env=fake_uart)
    daemon.await_link("m", "offline", "cannot make 41600 baud; its nearest is 38400")


def test_check_reports_the_links_times():
    config = PREFIX / "share/doc/drivemaster/examples/site.conf"
    report = json.loads(run("drivemasterd", "-c", config, "--check", "--json").stdout)["buses"][0]
    times = {key: value for key, value in report["drops"][0].items() if key.endswith("_ms")}
    assert times == {"max_age_ms": 2000, "tx_period_ms": 20, "tx_cycle_ms": 20, "rx_cycle_ms": 20,
                     "transport_delay_ms": 78, "drive_timeout_ms": 50}
    assert report["warnings"] == []
    text = run("drivemasterd", "-c", config, "--check").stdout
    assert "set HSL_TIMEOUT_T% in the drive to 50 ms" in text
    assert "only ever talked to our simulator" in text
