"""The Modbus TCP server, through clients that we did not write and through raw sockets."""
import contextlib
import random
import resource
import socket

from pymodbus.client import ModbusTcpClient
from pymodbus.mei_message import ReadDeviceInformationRequest

from harness import (PATIENCE_S, PATIENT_REPLY, frame, mbpoll, mbpoll_value, wait_for)

READ_LINK = "03 26AC 0001"
ONLINE = "03 02 00 01"


def test_mbpoll_reads_and_writes_every_view(site):
    sim, daemon = site.plx_line()
    for address, kind, written, held in [(10124, "4:float", -12.5, -12.5), (62, "4", 2550, 25.5),
                                         (30124, "4:int", -7025, -70.25)]:
        assert mbpoll(daemon.port, 1, address, written, kind=kind).returncode == 0
        assert sim.value("16", 62) == held
        assert mbpoll_value(daemon.port, 1, address, kind) == written
    assert mbpoll(daemon.port, 1, 16 * 33, 1, kind="0").returncode == 0
    assert mbpoll_value(daemon.port, 1, 16 * 33, "1") == 1
    assert "Illegal data value" in mbpoll(daemon.port, 1, 10124, 81).stderr


def test_pymodbus_uses_every_function(site):
    sim, daemon = site.plx_line()
    with ModbusTcpClient("127.0.0.1", daemon.port, timeout=PATIENCE_S) as client:
        assert not client.write_registers(300, [100, 200], slave=1).isError()
        assert not client.write_register(302, 0x0F0F, slave=1).isError()
        assert not client.write_coil(16 * 302 + 4, True, slave=1).isError()
        assert not client.write_coils(16 * 302, [False, True, False], slave=1).isError()
        assert not client.mask_write_register(address=302, and_mask=0x00FF, or_mask=0x1000,
                                              unit=1).isError()
        assert client.read_holding_registers(300, 3, slave=1).registers == [100, 200, 0x101A]
        assert client.read_input_registers(301, 1, slave=1).registers == [200]
        assert client.read_coils(16 * 302, 3, slave=1).bits[:3] == [False, True, False]
        assert client.read_discrete_inputs(16 * 698, 1, slave=1).bits[0] is True
        assert client.readwrite_registers(read_address=300, read_count=2, write_address=301,
                                          write_registers=[7], unit=1).registers == [100, 7]
        identity = client.execute(ReadDeviceInformationRequest(read_code=2, unit=2)).information
        assert (identity[0], identity[5], identity[6]) == (b"drivemaster", b"plx", b"b")
        assert client.read_holding_registers(8, 1, slave=255).registers == [1]
        assert client.read_holding_registers(62, 1, slave=9).exception_code == 0x0A
        assert client.write_register(62, 1, slave=2).exception_code == 0x01
    assert sim.value("16", 301) == 0.07
    assert sim.show("17")["writes"] == 0


def test_requests_in_one_segment_are_answered_in_order(site):
    _, daemon = site.plx_line()
    with daemon.connect() as client:
        client.send(frame(1, "03 0006 0001", 1) + frame(1, READ_LINK, 2) + frame(9, READ_LINK, 3))
        client.connection.shutdown(socket.SHUT_WR)
        assert [client.receive() for _ in range(3)] == [
            (1, "03 02 05 DC"), (2, ONLINE), (3, "83 0A")]
        assert client.is_closed_by_peer()


def test_a_bad_quantity_costs_nobody_their_next_request(site):
    _, daemon = site.plx_line()
    with daemon.connect() as client:
        client.send((frame(1, "03 0002 007E") + frame(1, "41") + frame(1, READ_LINK)) * 200)
        assert [client.receive()[1] for _ in range(600)] == ["83 03", "C1 01", ONLINE] * 200


def test_a_client_that_trickles_holds_up_nobody(site):
    _, daemon = site.plx_line()
    with daemon.connect() as slow, daemon.connect() as other:
        for byte in frame(1, READ_LINK):
            assert other.ask(1, READ_LINK) == ONLINE
            slow.send(bytes([byte]))
        assert slow.receive()[1] == ONLINE


def test_a_client_that_never_reads_is_closed(site):
    _, daemon = site.plx_line()
    with daemon.connect() as deaf, daemon.connect() as other:
        with contextlib.suppress(ConnectionError):
            for _ in range(1000):
                deaf.send(frame(0, "03 0000 007D") * 1000)
        wait_for(lambda: "does not read its answers" in daemon.log)
        assert other.ask(1, READ_LINK) == ONLINE


def test_asking_faster_than_the_bus_gets_06_after_a_bounded_queue(site):
    sim, daemon = site.plx_line()
    with daemon.connect() as client:
        client.send(b"".join(frame(1, f"06 012C {n:04X}", n) for n in range(100)))
        answers = [client.receive() for _ in range(100)]
        assert answers == [(n, f"06 01 2C 00 {n:02X}" if n <= 32 else "86 06") for n in range(100)]
        assert sim.value("16", 300) == 0.32
        assert client.ask(1, "06 012C 0001") == "06 01 2C 00 01"


def test_writes_that_wait_behind_a_slow_one_expire_unsent(site):
    sim, daemon = site.plx_line("timeout_ms = 20000;",
                                modbus='allow_write = ["127.0.0.1"]; reply_timeout_ms = 200;')
    sim.tell("16 late 10000")
    with daemon.connect() as client:
        client.send(b"".join(frame(1, f"06 012C {n:04X}", n) for n in range(1, 21)))
        assert [client.receive() for _ in range(20)] == [(n, "86 0B") for n in range(1, 21)]
        assert client.ask(1, READ_LINK) == ONLINE
    assert sim.show("16")["writes"] <= 1


def test_what_is_not_modbus_is_closed(site):
    _, daemon = site.plx_line()
    for junk in [b"GET / HTTP/1.0\r\n\r\n", bytes(12), bytes.fromhex("0001 0000 0100 01 03")]:
        with daemon.connect() as client:
            client.send(junk)
            assert client.is_closed_by_peer()


def test_random_requests_each_get_one_answer_and_write_nothing_unpermitted(site):
    sim, daemon = site.plx_line()
    dice = random.Random(1)
    with daemon.connect() as client:
        for n in range(3000):
            function = dice.choice([1, 2, 3, 4, 5, 6, 15, 16, 22, 23, 43, dice.randrange(256)])
            body = bytes(dice.choice([0, 0, 1, 2, 14, 255]) for _ in range(dice.randrange(13)))
            client.send(frame(dice.choice([0, 2, 9]), (bytes([function]) + body).hex(), n))
            transaction, answer = client.receive()
            assert (transaction, int(answer[:2], 16) | 0x80) == (n, function | 0x80)
    assert sim.show("17")["writes"] == 0


def test_allow_and_allow_write_hold_on_a_dual_stack_listener(site):
    sim, daemon = site.plx_line(
        listen='["127.0.0.1:{port}", "[::1]:{port}"]',
        modbus='allow = ["127.0.0.0/30", "::1"]; allow_write = ["127.0.0.2", "::1/128"];'
               + PATIENT_REPLY)
    with daemon.connect(source="127.0.0.4") as stranger:
        assert stranger.is_closed_by_peer()
    with daemon.connect(source="127.0.0.3") as watcher:
        assert watcher.ask(1, READ_LINK) == ONLINE
        assert watcher.ask(1, "06 003E 0001") == "86 01"
    assert sim.show("16")["writes"] == 0
    with daemon.connect(source="127.0.0.2") as v4, daemon.connect("::1") as v6:
        assert v4.ask(1, "06 003E 0001") == v6.ask(1, "06 003E 0001") == "06 00 3E 00 01"


def test_nobody_may_write_by_default(site):
    _, daemon = site.plx_line(modbus=PATIENT_REPLY)
    with daemon.connect() as client:
        assert client.ask(1, "06 003E 0001") == "86 01"


def test_the_longest_idle_client_makes_room(site):
    _, daemon = site.plx_line(modbus="max_clients = 2;")
    with daemon.connect() as first, daemon.connect() as second:
        assert second.ask(1, READ_LINK) == first.ask(1, READ_LINK) == ONLINE
        with daemon.connect() as third:
            assert third.ask(1, READ_LINK) == first.ask(1, READ_LINK) == ONLINE
            assert second.is_closed_by_peer()


def test_descriptors_above_1023_are_served(site):
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    _, daemon = site.plx_line(modbus="max_clients = 2000;")
    with contextlib.ExitStack() as stack:
        for _ in range(1100):
            assert stack.enter_context(daemon.connect()).ask(1, READ_LINK) == ONLINE


def test_running_out_of_descriptors_is_survived(site):
    _, daemon = site.plx_line()
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (24, 24))
    with daemon.connect() as early:
        with contextlib.ExitStack() as stack:
            for _ in range(30):
                stack.enter_context(daemon.connect())
            wait_for(lambda: "cannot accept a client" in daemon.log)
            assert early.ask(1, READ_LINK) == ONLINE
    with daemon.connect() as late:
        assert late.ask(1, READ_LINK) == ONLINE
