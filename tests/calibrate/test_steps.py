"""A step of the calibration gives no figure where the operator or the fixture is not as asked."""

import pytest

from hil.calibrate.steps import calibrate
from hil.chips import load
from hil.errors import BenchError
from hil.rig import BenchOptions, open_rig


@pytest.mark.parametrize(
    ("step", "settings", "cause"),
    [
        ("attenuators", {"fixture.attenuator_error": 0.5}, "has a gain of"),
        ("filters", {"fixture.filter_corner_error": 5}, "unweakened"),
        ("leakage", {"wiring.shorted_smu": 1}, "look for a short"),
    ],
)
def test_a_fault_of_the_fixture_is_named(step, settings, cause):
    with open_rig(load("injectable"), BenchOptions(mode="model", settings=settings)) as rig:
        rig.bench.prove = lambda route: None  # as on a bench without a loop-back
        with pytest.raises(BenchError, match=cause):
            calibrate(rig.bench, [step])
        assert not rig.bench.calibration.figures


def test_a_multimeter_that_was_not_moved_gives_no_gain(monkeypatch):
    with open_rig(load("injectable"), BenchOptions(mode="model")) as rig:
        place = rig.bench.operator.place

        def careless(thing, where, request):
            if not isinstance(where, int):
                place(thing, where, request)

        monkeypatch.setattr(rig.bench.operator, "place", careless)
        with pytest.raises(BenchError, match="plug channel 1"):
            calibrate(rig.bench, ["attenuators"])
