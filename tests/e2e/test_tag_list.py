"""The tag list says where SCADA really finds each value."""
import csv
import struct

from harness import bus, drop

FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
MAPPED = 'writable = true; map = ({ param = "22"; type = "int16"; scale = 100; });'


def start(site):
    sim = site.sim("--baud", 19200, "--order", "all set 22 7.5", "plx", "16", "17")
    daemon = site.daemon(bus(sim.device, drop("a", "16", 1, MAPPED), drop("b", "17", 2)))
    daemon.await_valid()
    return daemon


def table(daemon, *arguments):
    return list(csv.DictReader(daemon.ctl("map", *arguments).stdout.splitlines()))


def test_tags_lead_to_their_values(site):
    daemon = start(site)
    tags = table(daemon)
    ramps = [tag for tag in tags if tag["id"] == "22"]
    assert [(tag["unit_id"], tag["address_4x"], tag["access"]) for tag in ramps] == [
        ("1", "410045", "rw"), ("1", "409201", "rw"), ("2", "410045", "ro")]
    with daemon.connect() as client:
        for tag in ramps:
            form = FORMATS[tag["type"]]
            answer = client.ask(int(tag["unit_id"]),
                                f"03 {int(tag['address']):04X} {struct.calcsize(form) // 2:04X}")
            assert struct.unpack(form, bytes.fromhex(answer)[2:])[0] * float(tag["scale"]) == 7.5
    assert {tag["access"] for tag in tags if tag["name"] == "PORT1_BAUD_RATE"} == {"ro"}


def test_the_kepware_format(site):
    daemon = start(site)
    tags = {tag["Tag Name"]: ",".join(tag.values())
            for tag in table(daemon, "--format", "kepware", "a")}
    assert len(tags) == len(table(daemon, "a"))
    assert tags["FORWARD_UP_TIME"] == "FORWARD_UP_TIME,410045,Float,1,R/W,1000,,,,,,,,,s,22,"
    assert tags["common.speed"] == (
        "common.speed,409905,Short,1,RO,1000,Linear,0,1000,0,10,Double,0,0,%,,0")
    assert daemon.ctl("map", "--format", "kepware").returncode == 2
    assert daemon.ctl("map", "--format", "excel", "a").returncode == 2
