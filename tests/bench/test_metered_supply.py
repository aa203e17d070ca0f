"""A bench supply and the multimeter in the SMU's place, and the accuracies that go with them."""

from contextlib import contextmanager

import pytest
import yaml

from hil.bench.bench_file import BenchFile
from hil.bench.interlock import BeyondRatings
from hil.chips import load
from hil.chips.injectable.procedures import power
from hil.chips.injectable.truth import truth
from hil.errors import BenchError, InputError
from hil.procedures import supply
from hil.rig import BenchOptions, open_rig
from hil_instruments.errors import Compliance
from tests.command import hil, values
from tests.served import ORDINARY_LAB


def lab_file(folder, accuracy=None, **drivers):
    data = yaml.safe_load(ORDINARY_LAB.read_text(encoding="utf-8"))
    for role, driver in drivers.items():
        data["instruments"][role] = {"driver": driver, "address": "virtual"}
    data["instruments"] = {role: it for role, it in data["instruments"].items() if it["driver"]}
    (folder / "bench.yaml").write_text(yaml.safe_dump(data | {"accuracy": accuracy}))
    return folder / "bench.yaml"


@contextmanager
def rehearsed(folder, chip="biodigota", seed=None, settings=None, **drivers):
    options = BenchOptions(lab_file(folder, **drivers), "rehearse", seed, settings or {})
    with open_rig(load(chip), options) as rig:
        yield rig


@pytest.mark.parametrize(
    "drivers",
    [
        {},
        {"supply": "keysight-e36300", "dmm": "rigol-dm3068"},
        {"supply": "manual", "dmm": "siglent-sdm3055"},
        {"dmm": "hp-34401a"},
        {"supply": "manual", "dmm": "manual"},
    ],
    ids=str,
)
def test_the_injectables_power_is_within_its_uncertainty(tmp_path, drivers):
    with rehearsed(tmp_path, "injectable", 2, **drivers) as rig:
        found = power.breakdown(rig.bench, rig.chip).total_w
        true_w = truth(rig.chip.file, rig.virtual.parameters())["power.total"]
        assert rig.virtual.fixture.force is None
    assert found.value == pytest.approx(true_w, abs=found.uncertainty)
    # The share of the range is 4 µA by hand and 2 µA on a 34401A, of 47 µA.
    widest = {"manual": 0.11, "hp-34401a": 0.06}.get(drivers.get("dmm"), 0.012)
    assert found.uncertainty < widest * true_w


def test_the_supplys_own_error_is_in_the_budget_of_a_chip_at_300_mv(tmp_path):
    errors, uncertainties = [], []
    for seed in range(6):
        with (
            rehearsed(tmp_path, seed=seed) as rig,
            rig.bench.route("differential"),
            rig.chip.powered(),
        ):
            amps = supply.as_current(rig.bench, supply.current_a(rig.bench))
            errors.append(abs(amps.value / rig.virtual.parameters().loop.current_a - 1))
            uncertainties.append(amps.uncertainty / amps.value)
    assert 0.03 < max(errors) < min(uncertainties) < 0.09  # 20 mV of 300


def test_a_current_beyond_the_limit_switches_the_supply_off_at_once(tmp_path):
    with (
        rehearsed(tmp_path, settings={"loop.current_a": 11e-6}) as rig,
        rig.bench.route("differential"),
        rig.bench.smu.voltage(0.3, limit_a=10e-6),
    ):
        assert rig.virtual.fixture.force is None
        with pytest.raises(Compliance, match="1e-05 A"):
            rig.bench.smu.read()


def test_a_supply_is_never_a_clamp(tmp_path):
    with rehearsed(tmp_path, "injectable", vna="keysight-e5061b") as rig:
        assert "cannot sink" in rig.bench.lacks(["vna-power", "smu"])
        assert rig.bench.lacks(["smu", "reader"]) is None
        with (
            rig.bench.route("doubler"),
            pytest.raises(BeyondRatings, match="cannot sink"),
            rig.bench.smu.voltage(3.3, limit_a=1e-3),
        ):
            pass


@pytest.mark.parametrize("smu", [None, "keithley-2400"])
def test_the_supply_itself_is_held_to_the_ratings(tmp_path, smu):
    with rehearsed(tmp_path, smu=smu) as rig, rig.bench.route("differential"):
        with pytest.raises(BeyondRatings, match=r"3\.3 V on vdd"):
            rig.bench.supply.voltage(3.3, limit_a=0.1)
        with rig.bench.supply.voltage(0.3, limit_a=0.1):
            assert rig.bench.supply.volts() == 0.3


def test_a_supply_without_a_meter_says_what_is_missing(tmp_path):
    with rehearsed(tmp_path, dmm=None) as rig, pytest.raises(BenchError, match="no dmm that reads"):
        _ = rig.bench.smu


@pytest.mark.parametrize("dmm", ["keysight-34465a", "hp-34401a"])
@pytest.mark.parametrize("seed", [1, 2])
def test_an_open_lead_is_never_read_as_a_small_current(tmp_path, dmm, seed):
    with rehearsed(tmp_path, "injectable", seed, {"wiring.open_smu": 1}, dmm=dmm) as rig:
        rig.bench.routes["power"] = rig.bench.routes["power"].model_copy(update={"contact_a": 1e-9})
        with (
            pytest.raises(BenchError, match="takes less than"),
            rig.bench.route("power"),
            rig.bench.smu.voltage(3.3, limit_a=5e-3),
        ):
            pass


@pytest.mark.parametrize("drivers", [{}, {"smu": "keithley-2400"}], ids=["supply", "smu"])
def test_a_large_reservoir_is_waited_for(tmp_path, drivers):
    path = lab_file(tmp_path, **drivers)
    with path.open("a") as file:
        file.write("fixture: {routes: {power: {reservoir_f: 2.2 mF}}}\n")
    done = hil("characterize", "--only", "power", "--mode", "rehearse", "--out", "r", cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    found = values((tmp_path / "r" / "result.json").read_text())
    assert found["power.total"] == pytest.approx(155.3e-6, rel=0.01)


def test_a_small_current_is_relatively_less_certain(tmp_path):
    smu = BenchFile.read(lab_file(tmp_path, smu="keithley-2400")).rated_accuracy().smu
    # The data sheet: 300 pA on the lowest range, 600 nA on 10 mA, and 0.22% + 570 µA on 1 A.
    assert (smu.offset_a(5e-9), smu.offset_a(5e-3)) == pytest.approx((300e-12, 600e-9))
    assert smu.current * 1.0 + smu.offset_a(1.0) == pytest.approx(2.77e-3)


def test_the_bench_file_overrides_the_driver_key_by_key(tmp_path):
    stated = {"scope": {"gain": "2 %"}, "dmm": {"current_range": {"1 mA": "0.1 %"}}}
    accuracy = BenchFile.read(lab_file(tmp_path, stated)).rated_accuracy()
    assert (accuracy.scope.gain, accuracy.generator.harmonics_db) == (0.02, -65)
    assert (accuracy.dmm.offset_a(1e-3), accuracy.dmm.rtd_c) == pytest.approx((1e-6, 0.08))
    with open_rig(load("injectable"), BenchOptions(tmp_path / "bench.yaml", "rehearse")) as rig:
        assert rig.bench.accuracy.scope.gain == 0.02  # though that is the default of no driver
    with pytest.raises(InputError, match=r"dmm\.current_range: -1 % is negative"):
        BenchFile.read(lab_file(tmp_path, {"dmm": {"current_range": "-1 %"}}))
