from dataclasses import replace

import numpy as np
import pytest

from benchmarks import biodigota_spread
from hil.chips import load
from hil.chips.biodigota.model import Blocks, Model
from hil.chips.biodigota.suite import test_amp as suite
from hil.chips.biodigota.truth import truth
from hil.errors import InputError
from hil.results.measure import Measure
from hil.rig import BenchOptions, open_rig
from hil.virtual.bench import VirtualBench
from hil.virtual.parameters import draw
from tests.runs import characterised, readings

FILE = load("biodigota")
# Defects that one test catches are planted together, since each has measurements of its own.
CAUGHT = {
    suite.test_transfer: {
        "open-input-capacitor": ["gain", "cmrr"],
        "weak-output": ["bandwidth"],
        "supply-feedthrough": ["psrr"],
    },
    suite.test_distortion: {"early-clipping": ["thd"]},
    suite.test_oscillation: {"slow-loop": ["oscillation"]},
    suite.test_noise_and_power: {"noisy-input": ["noise", "nef", "pef"], "leaky-gate": ["power"]},
}


def test_the_nominal_die_agrees_with_the_paper(tmp_path):
    record = characterised("biodigota", out=tmp_path)
    assert record.verdict == "pass"
    assert readings(record) == {
        "amp.gain": pytest.approx(30, abs=0.3),
        "amp.bandwidth": pytest.approx(270, rel=0.05),
        "amp.cmrr": pytest.approx(77, abs=1.5),
        "amp.psrr": pytest.approx(80, abs=1.5),
        "amp.thd": pytest.approx(0.015, rel=0.1),
        "amp.oscillation": pytest.approx(18e3, rel=0.03),
        "amp.noise": pytest.approx(3.1e-6, rel=0.07),
        "amp.power": pytest.approx(144e-9, rel=0.03),
        "amp.nef": pytest.approx(0.82, rel=0.08),
        "amp.pef": pytest.approx(0.2, rel=0.16),
    }
    plots = {path.stem.removeprefix("amp.") for path in (tmp_path / "traces").iterdir()}
    assert plots == {"response", "waveform", "spectrum", "noise_density"}


def test_readings_follow_the_model():
    settings = {
        "stage.gain_db": 33,
        "stage.pole_hz": 500,
        "stage.knee_v": 280e-6,
        "inputs.imbalance": 1e-3,
        "inputs.supply_coupling": 3.162e-4,
        "inputs.noise_density": 50e-9,
        "inputs.flicker_corner_hz": 0,
        "loop.frequency_hz": 31e3,
        "loop.current_a": 1e-6,
    }
    assert readings(characterised("biodigota", settings=settings)) == {
        "amp.gain": pytest.approx(33, abs=0.1),
        "amp.bandwidth": pytest.approx(500, rel=0.03),
        "amp.cmrr": pytest.approx(60, abs=0.2),
        "amp.psrr": pytest.approx(70, abs=0.2),
        "amp.thd": pytest.approx((100 / 280) ** 2 / 12, rel=0.15),  # the cubic term of tanh
        "amp.oscillation": pytest.approx(31e3, rel=1e-3),
        "amp.noise": pytest.approx(5e-6, rel=0.025),
        "amp.power": pytest.approx(300e-9, rel=0.002),
        "amp.nef": pytest.approx(1.927, rel=0.025),
        "amp.pef": pytest.approx(1.114, rel=0.05),
    }


@pytest.mark.parametrize("test", CAUGHT)
def test_defects_fail_their_measurements(test):
    assert set(Model.DEFECTS) == {"dead"}.union(*CAUGHT.values())
    measure = Measure(FILE.declared)
    with open_rig(FILE, BenchOptions(mode="model", defects=list(CAUGHT[test]))) as rig:
        test(rig.bench, rig.chip, measure)
    failing = {f"amp.{name}" for names in CAUGHT[test].values() for name in names}
    assert {m.name for m in measure.measurements if m.verdict == "fail"} == failing


def test_a_dead_die_fails_every_test_and_an_open_cable_fails_none():
    assert {t.verdict for t in characterised("biodigota", defects=["dead"]).tests} == {"fail"}
    record = characterised("biodigota", settings={"wiring.open_cable": 1})
    assert {test.verdict for test in record.tests} == {"error"}


def test_the_process_has_the_published_spread():
    rng = np.random.default_rng(1)
    dies = [truth(FILE, draw(Blocks, rng, {})) for _ in range(1500)]
    for name, (_, mean, sigma) in biodigota_spread.PUBLISHED.items():
        values = np.array([die[name] for die in dies])
        assert values.mean() == pytest.approx(mean, abs=0.08 * sigma), name
        assert values.std() == pytest.approx(sigma, rel=0.08), name
    good = [
        all(replace(FILE.declared(name), value=value).margin > 0 for name, value in die.items())
        for die in dies
    ]
    assert np.mean(good) > 0.99


def test_the_spread_study_reads_seeded_dies_truly(tmp_path, capsys):
    records = biodigota_spread.main(2, tmp_path / "spread.svg")
    assert "2 dies, of which 2 are within limits" in capsys.readouterr().out
    assert (tmp_path / "spread.svg").stat().st_size
    for seed, record in enumerate(records):
        true = truth(FILE, VirtualBench(FILE, seed=seed).parameters())
        for m in record.measurements:
            assert m.value == pytest.approx(true[m.name], abs=1.5 * m.uncertainty), m.name


def test_a_reversed_noise_band_is_refused(tmp_path):
    text = FILE.origin.path.read_text("utf-8").replace("[0.01 Hz, 10 kHz]", "[10 kHz, 1 Hz]")
    (tmp_path / "copy.yaml").write_text(text, "utf-8")
    with pytest.raises(InputError, match="noise_band_hz: give the low end first"):
        load(str(tmp_path / "copy.yaml"))
