import numpy as np
import pytest

from hil.characterize import characterize
from hil.chips import load
from hil.chips.ppg_capsule.driver import Reception
from hil.chips.ppg_capsule.model import Model
from hil.chips.ppg_capsule.procedures.link import bursts_lost
from hil.chips.ppg_capsule.truth import truth
from hil.errors import InputError
from hil.run.replay import Replay
from hil.virtual.bench import VirtualBench
from tests.runs import characterised, readings

CHIP = "ppg-capsule"
# Defects that share a run have measurements of their own.
CAUGHT = [
    {
        "stuck-gain-bit": ["afe.gain_max", "afe.gain_error_max"],
        "stuck-idac-bit": ["afe.idac_max", "afe.idac_step_min"],
        "noisy-tia": ["afe.noise_3ua"],
    },
    {
        "jittery-clock": ["timing.jitter"],
        "slow-clock": ["timing.integration", "timing.period", "link.baud"],
        "weak-varactor": ["link.deviation"],
        "leaky-supply": ["power.supply_current"],
    },
    {"noisy-vco": ["link.ber_estimate"]},
]


def edited(tmp_path, *changes):
    text = load(CHIP).origin.path.read_text("utf-8")
    for before, after in changes:
        assert text.count(before) == 1
        text = text.replace(before, after)
    (tmp_path / "copy.yaml").write_text(text, "utf-8")
    return str(tmp_path / "copy.yaml")


def assert_near(record, expected):
    assert {name: readings(record)[name] for name in expected} == expected


def test_the_nominal_die_agrees_with_the_paper(tmp_path):
    record = characterised(CHIP, out=tmp_path)
    assert record.verdict == "pass"
    published = {
        "afe.gain_250k": pytest.approx(2e6, rel=0.05),
        "afe.gain_max": pytest.approx(8e6, rel=0.05),
        "afe.gain_error_max": pytest.approx(0, abs=0.05),
        "afe.idac_max": pytest.approx(17.5e-6, rel=0.03),
        "afe.noise_3ua": pytest.approx(1e-9, rel=0.12),
        "afe.noise_10ua": pytest.approx(1.59e-9, rel=0.12),
        "timing.integration": pytest.approx(20e-6, rel=0.02),
        "timing.period": pytest.approx(5.3e-3, rel=0.02),
        "link.baud": pytest.approx(5000, rel=0.01),
        "link.ber_estimate": pytest.approx(0, abs=1e-8),
        "link.bit_errors": 0,
        "power.supply_current": pytest.approx(4.8e-3, rel=0.03),
        "vitals.snr": pytest.approx(5.14, abs=1),
        "vitals.heart_rate": pytest.approx(241, rel=0.02),
        "vitals.breath_rate": pytest.approx(35, abs=1.5),
    }
    assert_near(record, published)
    plots = {path.stem for path in (tmp_path / "traces").iterdir()}
    assert plots >= {"timing.integrator", "afe.density_10ua", "link.levels", "vitals.ppg"}


def test_readings_follow_the_model_and_the_subject(tmp_path):
    file = edited(
        tmp_path,
        ("heart_per_min: 241", "heart_per_min: 300"),
        ("breath_per_min: 35", "breath_per_min: 50"),
        ("swing_a: 38 nA", "swing_a: 90 nA"),
        ("seconds: 48 s", "seconds: 16 s"),
    )
    settings = {
        "afe.resistor_error": -0.2,
        "afe.reference_error": 0.08,
        "afe.noise_density": 0,
        "mcu.clock_error": 0.03,
        "mcu.jitter_s": 20e-9,
        "vco.offset_hz": -60e3,
        "vco.frequency_noise": 62.7,  # a quarter of the deviation, over 140 µs
        "supply.led_a": 0.1,
    }
    jitter_per_amp = 20e-9 * 1.03 / 20e-6 * (9.6 * 2 * 5.3e-3 / 1.03) ** 0.5
    expected = {
        "afe.gain_250k": pytest.approx(1.6e6 / 1.03, rel=0.01),
        "afe.idac_max": pytest.approx(18.9e-6, rel=0.002),
        "afe.noise_3ua": pytest.approx(3e-6 * jitter_per_amp, rel=0.09),
        "afe.noise_10ua": pytest.approx(10e-6 * jitter_per_amp, rel=0.09),
        "timing.integration": pytest.approx(20e-6 / 1.03, rel=1e-3),
        "timing.jitter": pytest.approx(20e-9, rel=0.35),
        "timing.period": pytest.approx(5.3e-3 / 1.03, rel=1e-3),
        "link.baud": pytest.approx(5150, rel=1e-3),
        "link.ber_estimate": pytest.approx(3.17e-5, rel=0.4),  # Q(4)
        "power.supply_current": pytest.approx(5.147e-3, rel=0.002),
        "vitals.heart_rate": pytest.approx(300, rel=0.01),
        "vitals.breath_rate": pytest.approx(50, abs=1),
    }
    assert_near(characterised(file, settings=settings), expected)


def test_a_seeded_die_reads_true_and_replays_alike(tmp_path):
    record = characterised(CHIP, only=["afe", "link", "power"], seed=5, out=tmp_path / "run")
    assert record.verdict == "pass"
    true = truth(load(CHIP), VirtualBench(load(CHIP), seed=5).parameters())
    compared = [m for m in record.measurements if m.name in true]
    assert len(compared) == 12
    for m in compared:
        assert m.value == pytest.approx(true[m.name], abs=1.5 * m.uncertainty), m.name
    replayed = characterize(Replay(tmp_path / "run", tmp_path / "again", None))
    assert replayed.measurements == record.measurements


@pytest.mark.parametrize("defects", CAUGHT, ids="+".join)
def test_defects_fail_their_measurements(defects):
    assert set(Model.DEFECTS) == {"dead"}.union(*CAUGHT)
    names = {name for failing in defects.values() for name in failing}
    record = characterised(CHIP, only={n.partition(".")[0] for n in names}, defects=list(defects))
    assert record.verdict == "fail"
    assert {m.name for m in record.measurements if m.verdict == "fail"} >= names


def test_a_dead_die_fails_every_test():
    assert {test.verdict for test in characterised(CHIP, defects=["dead"]).tests} == {"fail"}


def test_a_poor_link_has_errors_that_are_counted():
    found = readings(characterised(CHIP, only=["link"], settings={"vco.frequency_noise": 84}))
    assert found["link.bit_errors"] == pytest.approx(12_000 * 1.4e-3, rel=0.7)  # Q(2.99)
    assert found["link.ber"] > found["link.bit_errors"] / 12_000


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ('header: "11100101"', 'header: "0xE5"', "cannot be found; give its bits"),
        ("baud_hz: 5000", "baud_hz: 3000", "must fit a period"),
        ("[1, 1.25, 1.5, 1.75]", "[1, 1.25]", "afe.idac_multiples: give 4 values"),
        ("[25 pF,", "[0 pF,", "afe.capacitors_f.0"),
        ("radio_rate_hz: 250 kHz", "radio_rate_hz: 25 kHz", "raise the radio's rate"),
    ],
)
def test_a_faulty_chip_file_is_refused(tmp_path, before, after, message):
    with pytest.raises(InputError, match=message):
        load(edited(tmp_path, (before, after)))


@pytest.mark.parametrize(
    ("kept", "lost"),
    [
        (np.arange(100), 0),
        (np.r_[1:49, 51:99], 0),  # cut at both ends, and where the stretches meet
        (np.r_[0:20, 23:100], 3),
        (np.r_[0:100:2], 48),
        (np.r_[0:40], 59),
        (np.r_[0:30, 50:100], 18),
        (np.r_[30:100], 29),
    ],
)
def test_lost_bursts_are_counted_wherever_they_are_lost(kept, lost):
    heard = Reception(0.01 * (kept + 0.3), None, kept // 50, None, None)
    assert bursts_lost(heard, 1.0, 0.0105) == lost
