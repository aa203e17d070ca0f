"""`hil bench calibrate`, and how later runs find, use and record its file."""

import json

import pytest
import yaml

from hil.bench.calibration_file import CalibrationFile
from hil.calibrate import steps
from hil.chips import load
from hil.errors import BenchError
from hil.rig import BenchOptions, open_rig
from hil.selfcheck.trials import Job, trial
from tests.command import hil, values
from tests.served import served

OFF = {"fixture.attenuator_error": 0.05}
NAME = "served.injectable.calibration.yaml"


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with served(tmp_path, settings=OFF) as bench:
        yield bench


def calibrate(*steps):
    return hil("bench", "calibrate", "--bench=served.yaml", *(f"--only={step}" for step in steps))


def opened(bench, **options):
    return open_rig(load("injectable"), BenchOptions(bench.path), **options)


def edit(path, **changes):
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text("utf-8")) | changes), "utf-8")


def test_a_later_run_is_corrected_records_it_and_replays_without_the_file(bench, tmp_path):
    assert calibrate("attenuators").returncode == 0
    assert not bench.left_on()
    assert hil("characterize", "--bench=served.yaml", "--only=ecg", "--out=a").returncode == 0
    result = (tmp_path / "a/result.json").read_text("utf-8")
    assert values(result)["ecg.gain_min"] == pytest.approx(45, abs=0.05)  # not 45.42
    label = CalibrationFile.read(tmp_path / NAME).label
    assert json.loads(result)["provenance"]["calibration"] == label
    assert label in (tmp_path / "a/report.html").read_text("utf-8")

    (tmp_path / NAME).unlink()
    assert hil("replay", "a", "--out=b").returncode == 0
    assert values((tmp_path / "b/result.json").read_text("utf-8")) == values(result)


def test_calibrating_again_keeps_the_earlier_file_and_the_other_figures(bench, tmp_path):
    calibrate("attenuators")
    first = (tmp_path / NAME).read_bytes()
    assert "the earlier calibration is kept" in calibrate("hum").stderr
    (kept,) = tmp_path.glob("served.injectable.calibration-*.yaml")
    assert kept.read_bytes() == first
    assert {"ecg.ecg_in.gain", "ecg.ecg_in.hum"} <= CalibrationFile.read(
        tmp_path / NAME
    ).figures.keys()


def test_what_was_measured_before_an_error_is_kept(bench, tmp_path, monkeypatch):
    def broken(bench):
        raise BenchError("the door is open")

    monkeypatch.setitem(steps.STEPS, "sockets", broken)
    done = calibrate("attenuators", "sockets")
    assert (done.returncode, "the door is open" in done.stderr) == (3, True)
    assert CalibrationFile.read(tmp_path / NAME).get("ecg.ecg_in.gain")


@pytest.mark.parametrize("changes", [{"fixture": "another"}, {"simulated": False}])
def test_a_calibration_of_another_fixture_is_not_used(bench, tmp_path, changes):
    calibrate("attenuators")
    edit(tmp_path / NAME, **changes)
    with opened(bench) as rig:
        assert rig.bench.routes["ecg"].drives["ecg_in"].gain == 1e-3
        assert rig.provenance.calibration is None


def test_a_simulated_calibration_never_serves_a_real_bench(bench, monkeypatch):
    calibrate("attenuators")
    monkeypatch.setattr("hil.bench.connect.Attached.simulated", False)
    with opened(bench) as rig:
        assert not rig.bench.calibration.figures
        assert "is of a virtual bench" in rig.warnings[0]


def test_another_attenuator_than_the_calibrated_one_is_refused(bench):
    """With the old gain, the guards would let ten times the rating through."""
    calibrate("attenuators")
    with bench.edited() as data:
        data["fixture"]["routes"] = {"ecg": {"drives": {"ecg_in": {"gain": 1e-2}}}}
    done = hil("characterize", "--bench=served.yaml", "--only=ecg")
    assert (done.returncode, "calibrate the bench again" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("text", "cause"), [("format: 2", "upgrade pytest-hil"), ("figures: {a: 1}", "figures.a")]
)
def test_a_file_that_cannot_be_read_is_named_and_can_be_made_again(bench, tmp_path, text, cause):
    (tmp_path / NAME).write_text(text, "utf-8")
    done = hil("characterize", "--bench=served.yaml", "--only=power")
    assert (done.returncode, NAME in done.stderr, cause in done.stderr) == (2, True, True)
    assert calibrate("attenuators").returncode == 0
    assert hil("characterize", "--bench=served.yaml", "--only=power").returncode == 0


def test_the_model_has_a_file_of_its_own_for_its_seed(tmp_path):
    done = hil("bench", "calibrate", "--seed=3", "--only=attenuators", cwd=tmp_path)
    assert "SIMULATED" in done.stdout
    assert [p.name for p in tmp_path.iterdir()] == ["bench.injectable.model-calibration.yaml"]
    for seed in 3, 4:
        hil("characterize", "--only=power", "--seed", seed, "--out", seed, cwd=tmp_path)
        result = json.loads((tmp_path / f"{seed}/result.json").read_text("utf-8"))
        assert bool(result["provenance"]["calibration"]) == (seed == 3)


def test_an_unknown_step_is_refused(tmp_path):
    done = hil("bench", "calibrate", "--only=socket", cwd=tmp_path)
    assert (done.returncode, "did you mean sockets?" in done.stderr) == (2, True)


def test_the_hum_is_measured(tmp_path):
    settings = ["--set=lab.hum_v=20e-6", "--set=lab.aux_hum_v=1e-3", "--set=lab.mains_hz=60"]
    hil("bench", "calibrate", "--only=hum", "--set=lab.pickup_v=0.05", *settings, cwd=tmp_path)
    file = CalibrationFile.read(tmp_path / "bench.injectable.model-calibration.yaml")
    for name, true in {"ecg.ecg_in.hum": 20e-6, "adc.aux.hum": 1.02e-3, "lab.mains_hz": 60}.items():
        found = file.get(name)
        assert abs(found.value - true) < found.uncertainty < 0.1 * true, name


@pytest.mark.parametrize(("calibrated", "leakage_s"), [(False, 9e-9), (True, 200e-9)])
def test_a_leaky_fixture_is_not_taken_for_the_dies_current(calibrated, leakage_s):
    options = BenchOptions(mode="model", settings={"fixture.leakage_s": leakage_s})
    found = trial(Job("biodigota", options, (), calibrated))
    (power,) = (m for m in found.record.measurements if m.name == "amp.power")
    assert abs(power.value - found.truth["amp.power"]) < power.uncertainty < 0.01 * power.value
