"""The soak as users' code calls it, and the calibration of the sockets."""

import pytest

from hil.calibrate import sockets
from hil.calibrate.steps import calibrate
from hil.errors import BenchError
from hil.procedures.soak import Soak, reference_accuracy_c, soak
from tests.production.lots import virtual_rig

SLOW = {"oven.die_lag_s": 90, "oven.package_lag_s": 30}


def with_fixture(rig, **changes):
    rig.bench.fixture = rig.bench.fixture.model_copy(update=changes)
    return rig.bench


@pytest.mark.parametrize(
    "settings",
    [
        {},
        SLOW,
        {"oven.cycling_c": 1, "oven.cycling_s": 47},
        SLOW | {"oven.cycling_c": 1},
        {"oven.cycling_c": 1, "oven.cycling_s": 700},
    ],
)
def test_the_die_is_within_the_uncertainty_of_a_soak_also_after_a_pause(settings):
    with virtual_rig(None, settings) as rig, rig.bench.oven.running(39):
        settled = soak(with_fixture(rig, gradient_c=0.01), 39)  # which leaves only the lag
        for pause_s in 0, 3, 40, 130, 400:
            rig.bench.clock.sleep(pause_s)
            found = settled.die_c()
            assert abs(found.value - rig.virtual.chamber.die_c()) <= found.uncertainty
            assert "oven.cycling_c" in settings or found.uncertainty < 0.035


def test_a_stated_gradient_replaces_the_cautious_one():
    with virtual_rig(None, {"oven.gradient": 0.01}) as rig, rig.bench.oven.running(47):
        found = soak(rig.bench, 47).die_c()
        assert 0.2 < found.value - rig.virtual.chamber.die_c() < found.uncertainty
        assert found.budget[0].source == "socket gradient (uncalibrated)"
        bench = with_fixture(rig, gradient_c=0.06)  # beside the RTD's 0.08
        assert reference_accuracy_c(bench) == pytest.approx(2 * 0.1 / 3**0.5)
        assert Soak(bench, 0.01).die_c().uncertainty == pytest.approx(0.01)


def test_each_socket_is_calibrated_and_then_corrected(monkeypatch):
    settings = {"oven.gradient": 0.01, "oven.cycling_c": 1}
    with virtual_rig(1, settings) as rig:
        bench, chamber, place = (
            with_fixture(rig, sockets=2),
            rig.virtual.chamber,
            rig.bench.operator.place,
        )

        def slowly(*request):
            bench.clock.sleep(200)
            place(*request)

        monkeypatch.setattr(bench.operator, "place", slowly)
        calibrate(bench, ["sockets"])
        assert bench.dmm.rtd_c() < 25  # or the next die would be measured warm
        assert chamber.set_point_c is None
        with bench.oven.running(47):
            settled = soak(bench, 47)
            for bench.socket in 0, 1:
                gradient = bench.calibration.get(f"socket{bench.socket + 1}.gradient")
                lag_s = bench.calibration.get(f"socket{bench.socket + 1}.lag")
                assert gradient.value == pytest.approx(chamber.gradients[bench.socket], abs=4e-4)
                assert lag_s.value == pytest.approx(chamber.lags_s[bench.socket], abs=0.6)
                found = settled.die_c().widened(reference_accuracy_c(bench))
                assert abs(found.value - chamber.die_c(bench.socket)) < found.uncertainty < 0.2


@pytest.mark.parametrize("failure", [BenchError, KeyboardInterrupt])
def test_a_calibration_that_stops_leaves_the_oven_idle(monkeypatch, failure):
    moves = []

    def place(thing, where, request):
        moves.append((where, rig.virtual.chamber.set_point_c))
        if where is not None:
            raise failure

    with virtual_rig(None) as rig:
        monkeypatch.setattr(rig.bench.operator, "place", place)
        with pytest.raises(failure):
            list(sockets.measure(rig.bench))
        assert rig.virtual.chamber.set_point_c is None
    assert moves == [(0, 50)] + [(None, None)] * (failure is BenchError)


def test_an_rtd_that_is_not_seated_gives_no_calibration():
    with virtual_rig(None, {"oven.gradient": 0.2}) as rig:
        with pytest.raises(BenchError, match="RTD in socket 1 does not follow"):
            next(sockets.measure(with_fixture(rig, sockets=1)))
        assert rig.virtual.chamber.set_point_c is None
