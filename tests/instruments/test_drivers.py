"""Finding a driver by name, its options, and the guide to adding one."""

import re
import sys
from pathlib import Path

import pytest

from hil.virtual.clock import VirtualClock
from hil_instruments import drivers
from hil_instruments.drivers import UnknownDriver
from tests.instruments.script import DRIVERS, Script, greeting, scpi

MANUAL = (Path(__file__).parents[2] / "docs" / "instruments.md").read_text(encoding="utf-8")
IDENTITY = greeting("HEWLETT-PACKARD,34401A,0,11-5-2")


def example(language):
    return re.search(rf"```{language}\n(.*?)```", MANUAL, re.S)[1]


@pytest.fixture
def lab_package(tmp_path, monkeypatch):
    """The guide's driver, installed with the guide's entry point and a broken one."""
    (tmp_path / "lab_drivers.py").write_text(example("python"), encoding="utf-8")
    group, entry = example("toml").replace('"', "").splitlines()
    (info := tmp_path / "lab_drivers-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab-drivers\nVersion: 1\n")
    points = [group.replace("project.entry-points.", ""), entry, "broken = lab_drivers:Missing"]
    (info / "entry_points.txt").write_text("\n".join(points))
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("lab_drivers", None)


@pytest.mark.usefixtures("lab_package")
@pytest.mark.parametrize("name", ["hp-34401a", "lab_drivers:Hp34401A"])
def test_the_guides_driver_works_by_entry_point_or_import_path(name):
    script = Script(
        *IDENTITY,
        scpi(":CONF:VOLT:DC 10;:INP:IMP:AUTO ON;:READ?", "+1.25000000E+00"),
        scpi(":CONF:FRES 1000;:READ?", "+1.19397000E+02"),
    )
    dmm = drivers.connect("dmm", name, script, VirtualClock(), options={"r0_ohm": 100})
    assert dmm.dc_volts(10) == 1.25
    assert dmm.rtd_c() == pytest.approx(50, abs=0.001)  # the table of IEC 60751


@pytest.mark.usefixtures("lab_package")
def test_an_installed_driver_is_listed_and_identified_despite_a_broken_one():
    assert {"keysight-34465a", "hp-34401a", "manual"} <= set(drivers.driver_names("dmm"))
    assert drivers.driver_class("dmm", "hp-34401a").__module__ == "lab_drivers"  # not ours
    assert drivers.identify(Script(IDENTITY[0]), VirtualClock())[:2] == ("hp-34401a", "dmm")
    with pytest.raises(UnknownDriver, match="cannot import the driver lab_drivers:Missing"):
        drivers.driver_class("dmm", "broken")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("fluke", "unknown driver fluke; choose from keysight-34465a"),
        ("nanovna", "drives a vna, not a dmm"),
        ("pathlib:Path", "must be a subclass"),
        ("hil_instruments.scpi:ScpiDriver", "must define role, product, .*make_safe"),
    ],
)
def test_a_wrong_driver_name(name, message):
    with pytest.raises(UnknownDriver, match=message):
        drivers.driver_class("dmm", name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nlpc": 1}, "unknown option nlpc; did you mean nplc"),
        ({"nplc": "fast"}, "nplc: should be a valid number"),
        ({"nplc": True}, "nplc: should be a number, not true"),
        ({"nplc": float("nan")}, "nplc: must be from"),
        ({"timeout_s": 0}, "timeout_s: must be above 0"),
        ({"terminals": "back"}, "terminals: should be 'front' or 'rear'"),
    ],
)
def test_a_wrong_option(options, message):
    with pytest.raises(ValueError, match=message):
        drivers.check_options("smu", "keithley-2450", options)


@pytest.mark.parametrize("name", drivers.DRIVERS)
def test_the_manual_lists_every_option(name):
    row = next(line for line in MANUAL.splitlines() if f"| `{name}` |" in line)
    options = set(DRIVERS[name].__init__.__kwdefaults__) - {"timeout_s"}
    assert set(re.findall(r"`(\w+)`", row.split("|")[-2])) == options
