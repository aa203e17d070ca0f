"""A role from a user's package, as the manual shows it."""

import re
import sys
from pathlib import Path

import pytest

from hil.bench import starter
from hil.bench.bench_file import BenchFile
from hil.bench.chip_file import Group
from hil.bench.schema import validated
from hil.chips import load
from hil.errors import BenchError, InputError
from hil.rig import BenchOptions, open_rig
from tests.served import served

MANUAL = (Path(__file__).parents[2] / "docs" / "instruments.md").read_text(encoding="utf-8")


class LaserEmulator:
    on = True  # as its last user left it

    def connect(self):
        return self

    def feed(self, data):
        self.on = b":OUTP 1" in data or (self.on and b":OUTP 0" not in data)
        replies = {
            b"*IDN?": b"ACME,LD-1,VIRTUAL,1",
            b":OUTP?": b"%d" % self.on,
            b":SYST:ERR?": b'0,""',
        }
        return b";".join(reply for query, reply in replies.items() if query in data) + b"\n"


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    files = dict(re.findall(r'```\w+ title="(.+?)"\n(.*?)```', MANUAL, re.S))
    (tmp_path / "lab_roles.py").write_text(files["lab_roles.py"], encoding="utf-8")
    points = files["pyproject.toml"].replace('"', "").replace("project.entry-points.", "")
    (info := tmp_path / "lab_roles-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab-roles\nVersion: 1\n")
    (info / "entry_points.txt").write_text(points + "gone = nowhere:ROLE\nodd = lab_roles:Laser\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("lab_roles", None)


def test_it_is_used_by_name_and_switched_off_with_the_rest(tmp_path):
    with served(tmp_path) as bench:
        address = f"socket://127.0.0.1:{bench.virtual.server.add(laser := LaserEmulator())}"
        with bench.edited() as data:
            data["instruments"]["laser"] = {"driver": "lab_roles:Laser", "address": address}
        with open_rig(load("injectable"), BenchOptions(bench.path)) as rig:
            assert not laser.on
            assert rig.bench.lacks(Group(needs=["laser"]).needs) is None
            with rig.bench.laser.emitting():
                assert laser.on
            rig.bench.laser.ask(":OUTP 1")
        assert not laser.on
    assert rig.provenance.instruments["laser"]["model"] == "LD-1"


def test_a_bench_without_it_says_so():
    with open_rig(load("injectable"), BenchOptions(mode="model")) as rig:
        assert rig.bench.lacks(["laser"]) == "the bench has no laser"
        with pytest.raises(BenchError, match="the bench has no laser"):
            rig.bench.laser.emitting()
        assert not hasattr(rig.bench, "lazer")


def test_a_new_bench_file_lists_it():
    assert "# laser: {driver: " in starter.bench_text(starter.Survey(), "auto", "@py")


@pytest.mark.parametrize(
    ("role", "message"),
    [
        ("lasser", r"unknown role lasser; did you mean laser\?"),
        ("gone", "cannot import the role gone from nowhere:ROLE"),
        ("odd", "lab_roles:Laser must be a hil_instruments.registry.Role named odd"),
    ],
)
def test_a_wrong_role_is_refused_in_both_files(role, message):
    with pytest.raises(InputError, match=message):
        validated(BenchFile, {"instruments": {role: {"driver": "x", "address": "x"}}}, "bench")
    with pytest.raises(InputError, match=message):
        validated(Group, {"needs": [role]}, "chip")
