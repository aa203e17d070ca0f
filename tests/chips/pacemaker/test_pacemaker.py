import numpy as np
import pytest
import yaml

from hil.analysis.phantom import phantom
from hil.characterize import characterize
from hil.chips import load
from hil.chips.pacemaker.model import Model
from hil.chips.pacemaker.truth import truth
from hil.errors import InputError
from hil.run.replay import Replay
from hil.virtual.bench import VirtualBench
from tests.runs import characterised, readings

GROUPS = ("sense", "bioz", "stim", "link", "power")  # the other channels share the first's tests

AGREEMENT = {
    "sense.gain_min": pytest.approx(14, abs=0.5),
    "sense.gain_mid": pytest.approx(28.5, abs=0.5),
    "sense.gain_max": pytest.approx(44, abs=0.5),
    "sense.highpass": pytest.approx(8, rel=0.1),
    "sense.bandwidth": pytest.approx(120, rel=0.05),
    "sense.noise": pytest.approx(2e-6, rel=0.1),
    "sense.enob": pytest.approx(9.2, abs=0.3),
    "bioz.noise": pytest.approx(1.35, rel=0.15),
    "stim.amplitude_min": pytest.approx(1.0, rel=0.03),
    "stim.amplitude_max": pytest.approx(7.8, rel=0.03),
    "stim.settling": pytest.approx(35e-6, rel=0.1),
    "stim.output_resistance": pytest.approx(1e3, rel=0.03),
    "stim.efficiency": pytest.approx(0.55, rel=0.03),
    "link.carrier_sense": pytest.approx(13.56e6, rel=1e-3),
    "link.carrier_bioz": pytest.approx(21e6, rel=1e-3),
    "power.supply_current": pytest.approx(4.2e-6, rel=0.03),
}
# A parameter, its new value, the reading that must follow, and by what factor.
CHANGES = (
    ("sense.gain_error_db", -7, "sense.gain_min", 0.5),
    ("sense.noise_density", 362e-9, "sense.noise", 2),
    ("sense.common_mode_leak", 14e-5, "sense.cmrr", 77 / 97),
    ("bioz.source_ohm", 58.35e3, "bioz.error_max", 2),
    ("bioz.pole_hz", 30e3, "bioz.phase_error", 2),
    ("bioz.noise_density", 170e-9, "bioz.noise", 0.5),
    ("stim.gain_error", -0.1, "stim.amplitude_max", 0.9),
    ("stim.time_constant_s", 18.4e-6, "stim.settling", 2),
    ("stim.output_ohm", 500, "stim.output_resistance", 0.5),
    ("sense_coil.loading", 0.12, "link.depth_sense", 2),
    ("bioz.current_a", 3.1e-6, "power.bioz", 2),
)
CAUGHT_BY = {
    "leaky-core": "power.supply_current",
    "noisy-sense": "sense.noise",
    "narrow-sense": "sense.bandwidth",
    "unbalanced-input": "sense2.cmrr",
    "stopped-oscillator": "sense3.test_transfer",
    "leaky-current-source": "bioz.error_max",
    "slow-bioz-amplifier": "bioz.phase_error",
    "stuck-stim-bit": "stim.step_min",
    "leaky-pump": "stim.efficiency",
    "detuned-coil": "link.depth_bioz",
    "open-link-switch": "link.test_sense_link",
}


@pytest.fixture(scope="module")
def nominal():
    return characterised("pacemaker", only=(*GROUPS, "ecg"))


@pytest.fixture(scope="module")
def defective():
    return characterised("pacemaker", only=(*GROUPS, "sense2", "sense3"), defects=[*CAUGHT_BY])


def edited(folder, section, **changes):
    data = yaml.safe_load(load("pacemaker").origin.path.read_text(encoding="utf-8"))
    data[section] |= changes
    (folder / "mine.yaml").write_text(yaml.safe_dump(data), encoding="utf-8")
    return folder / "mine.yaml"


def test_the_nominal_die_agrees_with_the_paper(nominal):
    found = readings(nominal)
    assert nominal.verdict == "pass"
    assert {name: found[name] for name in AGREEMENT} == AGREEMENT
    assert found["sense.cmrr"] >= 90
    assert found["bioz.error_max"] <= 0.0312


def test_readings_follow_a_changed_die_and_its_truth(nominal):
    settings = {parameter: value for parameter, value, _, _ in CHANGES}
    record = characterised("pacemaker", only=GROUPS, settings=settings)
    before, after = readings(nominal), readings(record)
    factors = {name: pytest.approx(factor, rel=0.08) for _, _, name, factor in CHANGES}
    assert {name: after[name] / before[name] for name in factors} == factors

    file = load("pacemaker")
    true = truth(file, VirtualBench(file, settings=settings).parameters())
    known = [m for m in record.measurements if m.name in true]
    assert len(known) == 26
    assert [m.name for m in known if abs(m.value - true[m.name]) > 2 * m.uncertainty] == []


@pytest.mark.parametrize("defect", [name for name in Model.DEFECTS if name != "dead"])
def test_a_defect_fails_its_own_test(defective, defect):
    verdicts = {m.name: m.verdict for m in defective.measurements}
    verdicts |= {f"{test.group}.{test.name}": test.verdict for test in defective.tests}
    assert verdicts[CAUGHT_BY[defect]] == "fail"
    assert "error" not in verdicts.values()
    assert verdicts["sense2.noise"] == verdicts["sense.cmrr"] == "pass"  # no channel blames another


def test_a_dead_die_fails_every_test():
    assert {test.verdict for test in characterised("pacemaker", defects=["dead"]).tests} == {"fail"}


def test_a_longer_run_lowers_the_bound_a_weak_link_raises_it_and_both_replay(tmp_path, nominal):
    chip, out = edited(tmp_path, "link", bits=150_000), tmp_path / "run"
    record = characterised(chip, only=["link"], settings={"sense_coil.loading": 0.008}, out=out)
    found = readings(record)
    assert found["link.ber_bioz"] == pytest.approx(readings(nominal)["link.ber_bioz"] / 2, rel=0.02)
    assert 3e-4 < found["link.ber_sense"] < 4e-3  # half the swing is 2.7 times the radio's noise
    assert readings(characterize(Replay(out, tmp_path / "again"))) == found


def test_an_ecg_record_is_replayed_at_its_own_rate(tmp_path):
    subject = phantom(360, heart_per_min=96, breath_per_min=16, about_s=8)
    rows = np.column_stack((np.arange(len(subject.ecg)) / 360, subject.ecg))
    np.savetxt(tmp_path / "ecg.csv", rows, delimiter=",", header="time_s,ecg", comments="")
    chip = edited(tmp_path, "ecg", record="ecg.csv")
    found = readings(characterised(chip, only=["ecg"], settings={"sense.highpass_hz": 40}))
    assert found["ecg.heart_rate"] == pytest.approx(96, rel=0.02)
    assert found["ecg.residual"] > 0.15  # this channel takes too much of the wave away


def test_a_record_from_physionet(tmp_path, reference_data):
    pytest.importorskip("wfdb")
    chip = edited(tmp_path, "ecg", record=str(reference_data / "physio" / "100.hea"))
    record = characterised(chip, only=["ecg"])
    assert record.verdict == "pass"
    assert readings(record)["ecg.heart_rate"] == pytest.approx(74, abs=1)


@pytest.mark.parametrize(
    ("section", "changes", "message"),
    [
        ("sense", {"band_hz": [120, 8]}, "sense.band_hz: give two values above zero"),
        ("bioz", {"gains_db": [39, 62]}, "bioz.gains_db: give 4 values"),
        ("bioz", {"resistors_ohm": {"bioz-47": 47}}, "bioz-47: add a route"),
    ],
)
def test_a_mistake_in_the_chip_file_is_named(tmp_path, section, changes, message):
    with pytest.raises(InputError, match=message):
        load(str(edited(tmp_path, section, **changes)))
