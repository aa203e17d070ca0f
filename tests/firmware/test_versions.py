"""Boards with the firmware of release 0.1.0, or with a MicroPython that has a known fault."""

from pathlib import Path

import pytest

from hil.bench.reader.pinout import Pinout
from hil.bench.reader.versions import known_fault
from hil.chips import load
from hil.errors import BenchError
from hil.virtual.bench import VirtualBench
from tests.command import hil
from tests.virtual.board.bench import ON, Rig

FIRST_FIRMWARE = Path(__file__).parents[1] / "released" / "0.1.0" / "firmware"


def test_the_first_firmware_runs_all_that_it_could_and_a_new_command_says_to_install(micropython):
    pinout = Pinout(i2c={"scl": 26, "sda": 27}, pins={"enable": 15})
    rig = Rig(lambda *wires: micropython(*wires, FIRST_FIRMWARE), pinout=pinout).switch_on()
    reader = rig.reader
    assert (reader.identity.firmware, reader.micropython) == ("1.0.0", None)
    assert reader.send(b"\xa5\x01", bits=16) == reader.send(b"\xa5", flag=False) == 1
    assert len(reader.capture(100, 192e3)) == 100
    for new in (
        lambda: reader.i2c(0x48).__enter__(),
        lambda: reader.level("enable"),
        lambda: reader.send(b"\xa5\x00", bits=13),
    ):
        with pytest.raises(BenchError, match=r"too old for .*; run `hil firmware install`"):
            new()
    assert rig.pins.state == ON


def test_the_versions_with_a_known_fault():
    versions = "1.22.2", "1.23.0", "1.24.0", "1.25.0", "1.26.1", "1.27.0", "1.240.0", None
    assert [it for it in versions if known_fault(it)] == ["1.24.0", "1.25.0", "1.26.1"]


@pytest.mark.parametrize(("version", "warned"), [("1.25.0", True), ("1.27.0", False)])
def test_bench_check_warns_of_one_and_still_passes(tmp_path, version, warned):
    with VirtualBench(load("biodigota")) as bench:
        bench.devices["reader"]._commands._micropython = version
        bench.write_bench_file(path := tmp_path / "bench.yaml")
        done = hil("bench", "check", "biodigota", "--bench", path, cwd=tmp_path)
    said = " ".join(done.stdout.split())
    assert done.returncode == 0, done.stdout
    assert f"MicroPython {version}" in said
    assert ("a write to USB blocks" in said) == warned
