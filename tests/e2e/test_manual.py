"""The man pages keep up with the programs."""
import re

import pytest

from harness import PREFIX, ROOT, run


def words_of(page):
    return set(re.findall(r"[\w-]+", (PREFIX / "share/man" / page).read_text()))


def test_every_setting_is_in_the_man_page():
    source = "".join(path.read_text() for path in (ROOT / "src").rglob("*.c"))
    keys = {"".join(match) for match in
            re.findall(r'SETTING\(struct \w+, (\w+),|NESTED\("(\w+)"\)', source)}
    assert len(keys) > 50
    assert keys - words_of("man5/drivemaster.conf.5") == set()


@pytest.mark.parametrize("program, page", [("drivemasterd", "man8/drivemasterd.8"),
                                           ("drivectl", "man1/drivectl.1"),
                                           ("drivesim", "man1/drivesim.1")])
def test_every_option_and_command_is_in_the_man_page(program, page):
    usage = run(program, "--help").stdout
    names = set(re.findall(r"-(-[a-z]+)", usage) + re.findall(r"^  ([a-z][\w-]+) ", usage, re.M))
    assert len(names) > 4
    assert names - words_of(page) == set()
