"""The thermometer against lags, gradients, a cycling oven and a sloping RTD."""

import math

import pytest

from hil.analysis.estimate import Estimate
from hil.chips.injectable.procedures.temp_curve import largest
from hil.chips.injectable.trim import Trim
from hil.errors import BenchError
from hil.production import Bin, read_lot
from hil.rig import BenchOptions
from hil.selfcheck.trials import Job, trial
from hil.store import Store
from hil.virtual.chamber import Chamber
from tests.production import lots

HARSH = {"oven.die_lag_s": 90, "oven.package_lag_s": 30, "oven.cycling_c": 1, "oven.cycling_s": 500}


def swept(settings, calibrated=False):
    """The record and its measurements, once each is seen to cover the truth."""
    found = trial(
        Job("injectable", BenchOptions(None, "model", None, settings), ("temp",), calibrated)
    )
    named = {m.name: m for m in found.record.measurements if m.value is not None}
    for name in named.keys() & found.truth.keys():
        assert abs(named[name].value - found.truth[name]) <= named[name].uncertainty, name
        assert not {"other", "scatter"} & {each.source for each in named[name].budget}
    return found.record, named


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "hil.db") as opened:
        yield opened


def test_a_gradient_hides_no_bad_die():
    settings = {"oven.gradient": 0.01, "temp.gain_error": 0.026}  # truly 0.263 °C
    assert swept(settings)[0].verdict == "marginal"
    assert swept(settings, calibrated=True)[0].verdict == "fail"


def test_a_slow_die_in_a_cycling_oven_passes():
    record, found = swept(HARSH, calibrated=True)
    assert record.verdict == "pass"
    own = [t.uncertainty for t in found["temp.error_max"].budget if "RTD slope" not in t.source]
    assert math.hypot(*own) < 0.03


def test_a_die_that_is_hardly_seated_is_not_blamed(store):
    settings = {"oven.die_lag_s": 260}
    record, _ = swept(settings)
    assert (record.verdict, "lags the RTD" in record.tests[0].message) == ("error", True)
    with lots.virtual_rig(None, settings) as rig, pytest.raises(BenchError, match="lags the RTD"):
        lots.trim(store, rig, 1)
    assert [run.bin for run in read_lot(store, "L").runs] == [Bin.RETEST]


def test_an_rtd_with_a_slope_is_covered(monkeypatch):
    rtd_c = Chamber.rtd_c
    monkeypatch.setattr(Chamber, "rtd_c", lambda self: 37 + 1.002 * (rtd_c(self) - 37))
    assert swept({"temp.gain_error": 0.015}, calibrated=True)[0].verdict == "pass"


def test_a_die_between_two_codes_says_so():
    _, found = swept({"temp.imbalance_v": 2.9e-3})
    assert found["temp.trim_code"].uncertainty == 1


def test_the_largest_error_reaches_as_high_as_a_less_certain_one():
    found = largest([Estimate(0.1, 0.02), Estimate(-0.09, 0.14)])
    assert (found.value, found.uncertainty) == pytest.approx((0.1, 0.13))


def test_a_load_of_slow_dies_in_a_cycling_oven_is_trimmed_truly(store):
    with lots.virtual_rig(1, HARSH) as rig:
        lot = lots.trim(store, rig, 4)
    for run, misses_c in zip(lot.runs, lots.misses_c(rig, lot), strict=True):
        lost_c, tie_c = lots.headroom_lost_c(rig, run)
        assert lost_c <= tie_c
        assert abs(misses_c).max() < 0.05


@pytest.mark.parametrize("done", [1, 2])
def test_a_lot_that_version_0_1_0_left_unfinished_resumes(store, monkeypatch, done):
    def old_step(self, chip, settled, celsius, earlier):
        if len(earlier) == done:
            raise KeyboardInterrupt
        pair = [lots.true_offset_c(rig, "L-0001", 4, celsius), 0.012]
        first = {} if earlier else {"code": 4, "reads": 1, "headroom_c": [4.2, 0.037]}
        return first | {
            "celsius": celsius,
            "offset_c": pair,
            "untrimmed_c": pair,
            "saturated": False,
        }

    with lots.virtual_rig(None, method="stops") as rig, monkeypatch.context() as patch:
        patch.setattr(Trim, "step", old_step)
        patch.setattr(Trim, "measures_lag", False)
        with pytest.raises(KeyboardInterrupt):
            lots.trim(store, rig, 1)
    with lots.virtual_rig(None) as rig:
        lot = lots.trim(store, rig, resume=True)
    assert [run.bin for run in lot.runs] == [Bin.GOOD]
    assert abs(lots.misses_c(rig, lot)).max() < 0.025
