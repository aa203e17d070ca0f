"""PyMeasure's instruments on the bench, as the manual sets them up."""

import re
from contextlib import contextmanager

import pytest
import yaml

from hil.bench.bench_file import BenchFile
from hil.bench.transcript import Player, Recorder
from hil.chips import load
from hil.errors import BenchError, InputError
from hil.procedures import supply
from hil.rig import BenchOptions, open_rig
from hil.rig.opening import replay_rig
from tests.bench.test_metered_supply import lab_file
from tests.instruments.test_drivers import MANUAL
from tests.served import served

EXAMPLE = yaml.safe_load(re.search(r'```yaml title="PyMeasure"\n(.*?)```', MANUAL, re.S)[1])
PLAYED_BY = {"supply": "supply", "dmm": "dmm", "pulser": "generator"}
OVEN = """
from pymeasure.instruments import Instrument


class Espec(Instrument):
    def __init__(self, adapter):
        super().__init__(adapter, "Espec", includeSCPI=False)

    def _told(self, command):
        self.ask(command)

    air = property(lambda self: float(self.ask("TEMP?").split(",")[0]))
    target = property(
        lambda self: float(self.ask("TEMP?").split(",")[1]),
        lambda self, c: self._told(f"TEMP,S{c:.1f}")
    )
    running = property(
        lambda self: self.ask("MODE?") == "CONSTANT",
        lambda self, on: self._told("MODE,CONSTANT" if on else "MODE,STANDBY"),
    )
"""


@contextmanager
def through_pymeasure(folder, **changes):
    drivers = {"supply": "keysight-e36300", "dmm": "hp-34401a", "generator": "keysight-33500b"}
    with served(folder, lab_file(folder, **drivers, oven="espec-p300"), exactly=True) as bench:
        with bench.edited() as data:
            for name, entry in EXAMPLE["instruments"].items():
                address = data["instruments"].pop(PLAYED_BY[name])["address"]
                options = entry["options"] | changes.get(name, {})
                data["instruments"][name] = entry | {"address": address, "options": options}
            data["accuracy"] = EXAMPLE["accuracy"]
        yield bench


def test_roles_and_names_are_recorded_replayed_and_switched_off(tmp_path):
    def measure(rig):
        pulser = rig.bench.pulser
        pulser.frequency, pulser.output = 250, True
        with rig.bench.route("power"), rig.bench.smu.voltage(3.3, limit_a=1e-3), rig.chip.powered():
            return pulser.frequency, supply.current_a(rig.bench).value

    chip, recorder = load("injectable"), Recorder(tmp_path / "t.gz", {"software": "any"})
    with through_pymeasure(tmp_path) as bench:
        with open_rig(chip, BenchOptions(bench.path, "hardware"), tap=recorder) as rig:
            live = measure(rig)
            assert bench.left_on() == ["generator"]
        assert (rig.simulated, bench.left_on()) == (True, [])
    recorder.close()
    assert live == (250, pytest.approx(10e-6, abs=9e-6))
    with replay_rig(chip, Player(tmp_path / "t.gz")) as rig:
        assert measure(rig) == live


def test_an_oven_class_beside_the_bench_file(tmp_path):
    (tmp_path / "lab_ovens.py").write_text(OVEN)
    names = {"set_point": "target", "celsius": "air", "output": "running", "terminator": "CRLF"}
    with through_pymeasure(tmp_path) as bench:
        with bench.edited() as data:
            options = {"instrument": "lab_ovens:Espec", **names}
            data["instruments"]["oven"] |= {"driver": "pymeasure", "options": options}
            del data["clock"]  # this class gives no serial number, so it counts as real
        with open_rig(load("injectable"), BenchOptions(bench.path, "hardware")) as rig:
            with rig.bench.oven.running(39):
                assert bench.virtual.chamber.set_point_c == 39
                assert rig.bench.oven.air_c() == pytest.approx(23, abs=1)
            assert bench.left_on() == []


def test_a_misspelt_property_is_refused_as_it_would_switch_nothing_off(tmp_path):
    with (
        through_pymeasure(tmp_path, pulser={"switch_off": {"outptu": False}}) as bench,
        pytest.raises(BenchError, match="has no outptu; did you mean output"),
        open_rig(load("injectable"), BenchOptions(bench.path, "hardware")),
    ):
        pass


def test_a_rehearsal_says_what_stands_in(tmp_path):
    (tmp_path / "bench.yaml").write_text(yaml.safe_dump(EXAMPLE))
    with open_rig(load("injectable"), BenchOptions(tmp_path / "bench.yaml", "rehearse")) as rig:
        assert "A keysight-e36300 stands in for pymeasure as the supply." in rig.notice
        assert "It leaves out the pulser" in rig.notice
        assert rig.bench.accuracy.smu.current == 5e-4


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pulser", "instrument: agilent.Agilent33500", "switch_off: is missing"),
        ("pulser", "instrument: agilent.Nothing, switch_off: {}", "cannot import agilent.Nothing"),
        ("pulser", "instrument: 'pathlib:Path', switch_off: {}", "not a PyMeasure Instrument"),
        ("my-pulser", "", "choose one word"),
        ("scope", "", "pymeasure can play oven, supply, dmm, but not scope"),
    ],
)
def test_a_wrong_entry(tmp_path, name, options, message):
    entry = f"{{driver: pymeasure, address: COM3, options: {{{options}}}}}"
    (tmp_path / "bench.yaml").write_text(f"instruments: {{{name}: {entry}}}")
    with pytest.raises(InputError, match=message):
        BenchFile.read(tmp_path / "bench.yaml")


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setattr("hil_instruments.pymeasure_base.find_spec", lambda name: None)
    (tmp_path / "bench.yaml").write_text(yaml.safe_dump(EXAMPLE))
    with pytest.raises(InputError, match=r"pip install '\.\[pymeasure\]'"):
        BenchFile.read(tmp_path / "bench.yaml")
