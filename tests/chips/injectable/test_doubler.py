"""The doubler's efficiency behind a fixture that is not what its file or calibration says."""

import cmath
from dataclasses import replace

import numpy as np
import pytest

from hil.analysis.uncertainty import OTHER, UNCALIBRATED
from hil.calibrate.steps import calibrate
from hil.characterize import characterize
from hil.chips import load
from hil.chips.injectable.model.die import Die
from hil.chips.injectable.truth import truth
from hil.errors import BenchError
from hil.rig import BenchOptions, open_rig
from hil.run import Run, RunOptions

HARSH = {"fixture.s22_error": -3e-3, "fixture.socket_loss_s": 5e-6, "fixture.source_match": -0.05}
either = pytest.mark.parametrize("calibrated", [False, True])


@pytest.fixture
def measured(tmp_path):
    """Gives the record. Every value in it has the truth within its uncertainty."""

    def measure(settings=None, *, calibrated=False, then=lambda rig: None):
        options = BenchOptions(None, "model", None, settings or {})
        chip_file = load("injectable")
        run = Run(chip_file, RunOptions(options, out=tmp_path, groups=("doubler",), report=False))
        if calibrated:
            calibrate(run.rig.bench, ["matching"])
            run.rig.bench.operator.load([""], ask=False)
        then(run.rig)
        record = characterize(run)
        assert not run.rig.virtual.fixture.overstress
        true = truth(chip_file, run.rig.virtual.parameters())
        for m in record.measurements:
            assert m.value is None or abs(m.value - true[m.name]) <= m.uncertainty, m
        return record

    return measure


def network(change):
    """Changes the network after its file was written."""

    def then(rig):
        rig.virtual.fixture.matching = lambda hz: change(Die.matching(hz))

    return then


def scaled(s11=1, s21=1, s22=1):
    return network(lambda s: s * np.array([[s11, s21], [s21, s22]]))


def cable(one_way):
    return scaled(one_way**2, one_way)


def shunted(siemens):
    def then(rig):
        fixture = rig.virtual.fixture
        fixture._flaws = replace(fixture._flaws, socket_loss_s=siemens)

    return then


def leaky_pads(siemens):
    def then(rig):
        die = rig.virtual.fixture.dies[0]
        own = die.admittance_s
        die.admittance_s = lambda hz: own(hz) + siemens

    return then


def sources(record):
    return {term.source for m in record.measurements for term in m.budget}


def test_a_harsh_fixture_is_right_without_a_calibration(measured):
    record = measured(HARSH)
    assert record.verdict == "pass"
    assert "source match, real part" + UNCALIBRATED in sources(record)


def test_calibrated_it_is_four_times_finer_than_the_limits(measured):
    record = measured(HARSH | {"fixture.source_match_rad": 0.7}, calibrated=True)
    for m in record.measurements:
        assert ((m.high - m.low) / 2 if m.high else m.margin) > 4 * m.uncertainty
    assert not any(name == OTHER or name.endswith(UNCALIBRATED) for name in sources(record))


def test_an_error_of_one_sweep_does_not_cancel_against_another(measured):
    terms = [t for m in measured().measurements for t in m.budget]
    assert {t.sign for t in terms if t.source.startswith("idle")} == {0}
    assert {t.sign for t in terms if t.source == "VNA level"} <= {1, -1}


@either
def test_the_dies_own_loss_counts_against_it(measured, calibrated):
    assert (
        measured(HARSH | {"doubler.extra_loss_w": 40e-6}, calibrated=calibrated).verdict == "fail"
    )


@either
@pytest.mark.parametrize(
    "then",
    [scaled(0.99, 0.99 * cmath.exp(0.005j), 0.999 * cmath.exp(0.005j)), cable(0.989 + 0.03j)],
)
def test_a_network_that_has_drifted_is_still_right(measured, calibrated, then):
    allowed = ["pass"] if calibrated else ["pass", "marginal"]
    assert measured(calibrated=calibrated, then=then).verdict in allowed


def test_a_network_that_warms_during_the_sweep_shows_in_the_uncertainty(measured):
    def warming(rig):
        clock, start_s = rig.virtual.clock, rig.virtual.clock.now()
        network(lambda s: s * np.array([[1, 1], [1, 1 - 5e-5 * (clock.now() - start_s)]]))(rig)

    peak = measured(calibrated=True, then=warming).measurements[0]
    assert "drift during the sweep" in [term.source for term in peak.budget[:2]]


@pytest.mark.parametrize(
    ("calibrated", "then", "cause"),
    [
        (True, cable(0.94), "without the die"),
        (False, leaky_pads(30e-6), "pads leak"),
        (False, shunted(200e-6), "Touchstone file"),
        (False, cable(cmath.exp(0.8j)), "the reflection moves"),
        (False, shunted(1e-3j), "brings it only"),
        (False, cable(1.3), "no passive matching network"),
    ],
)
def test_a_fixture_that_is_far_off_is_an_error(measured, calibrated, then, cause):
    record = measured(calibrated=calibrated, then=then)
    assert record.verdict == "error"
    assert all(test.verdict == "error" for test in record.tests)
    assert cause in record.tests[0].message


@either
def test_a_small_leak_in_the_dies_pads_is_in_the_uncertainty(measured, calibrated):
    peak = measured(calibrated=calibrated, then=leaky_pads(4e-6)).measurements[0]
    leak = next(term for term in peak.budget if term.source == "leakage of socket or die")
    assert leak.uncertainty / peak.value > 4e-6 / 87e-6  # the doubler is about 87 µS at its peak


def test_an_efficiency_above_one_is_an_error(measured):
    def wrong_meter(rig):
        meter = rig.bench.file.vna_power.model_copy(update={"correction_db": -2.0})
        rig.bench.file = rig.bench.file.model_copy(update={"vna_power": meter})

    record = measured(then=wrong_meter)
    assert record.verdict == "error"
    assert "impossible" in record.tests[0].message


def test_with_neither_file_nor_calibration_it_is_uncertain_and_says_why(measured):
    def without_file(rig):
        fixture = rig.bench.file.fixture.model_copy(update={"matching": None})
        rig.bench.file = rig.bench.file.model_copy(update={"fixture": fixture})

    record = measured(then=without_file)
    assert record.verdict == "marginal"
    assert "matching network is unknown" in record.measurements[0].note


def test_a_die_that_takes_the_power_and_gives_too_little_has_failed(measured):
    record = measured({"doubler.switch_ohm": 400e3})
    assert [test.verdict for test in record.tests] == ["fail", "fail"]
    assert "at its pads" in record.tests[1].message


def calibration(settings, prepare=lambda rig: None):
    with open_rig(load("injectable"), BenchOptions(None, "model", None, settings)) as rig:
        prepare(rig)
        calibrate(rig.bench, ["matching"])
        fixture = rig.virtual.fixture
        assert not fixture.overstress
        assert not any([*fixture.placed.values(), *fixture.dies])
        return rig.bench.calibration


def test_the_calibration_finds_the_loss_and_the_source_match():
    found = calibration(HARSH | {"fixture.source_match_rad": 2.0})
    match = cmath.rect(-0.05, 2.0)
    # The coil's 7.72 Ω in series with 50 Ω, and the socket's 5 µS against the match's 150 µS.
    efficiency = 50 / 57.72 / (1 + 5 / 150)
    for name, true in (
        ("source_match.real", match.real),
        ("source_match.imag", match.imag),
        ("efficiency", efficiency),
    ):
        figure = found.get(f"matching.{name}")
        assert abs(figure.value - true) < figure.uncertainty < 0.01


def test_with_a_dead_die_the_calibration_leaves_out_the_source_match(capsys):
    found = calibration({"core.contact": 0})
    assert found.get("matching.efficiency")
    assert not found.get("matching.source_match.real")
    assert "source match is not calibrated" in capsys.readouterr().err


def test_a_standard_that_was_not_put_in_is_an_error():
    def idle_operator(rig):
        rig.bench.operator.place = lambda *_: None

    with pytest.raises(BenchError, match="read alike"):
        calibration({}, idle_operator)
