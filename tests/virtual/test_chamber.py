import numpy as np
import pytest

from hil.virtual.chamber import Chamber, Thermal
from hil.virtual.clock import VirtualClock


def held_at_43(**thermal):
    clock = VirtualClock()
    chamber = Chamber(Thermal(**thermal), clock)
    chamber.condition(43)
    clock.sleep(1e9)
    return chamber, clock


def test_the_first_socket_has_the_whole_gradient_and_the_rtd_sees_it_there():
    chamber, _ = held_at_43(gradient=0.01)
    assert (chamber.rtd_c(), chamber.die_c(0)) == pytest.approx((43, 42.8))
    assert 42.8 < chamber.die_c(1) < 43
    chamber.move_rtd(1)
    assert chamber.rtd_c() == chamber.die_c(1)


def test_each_pole_shrinks_the_cycle_and_the_rtd_misses_the_package():
    chamber, clock = held_at_43(cycling_c=1, cycling_s=240, die_lag_s=40, package_lag_s=30)
    rows = []
    for _ in range(240):
        clock.sleep(1)
        chamber.move_rtd(None)
        air_c, block_c = chamber.air_c(), chamber.rtd_c()
        chamber.move_rtd(0)
        rows.append([air_c, block_c, chamber.rtd_c(), chamber.die_c(0)])
    gains = 1 / np.hypot(1, 2 * np.pi / 240 * np.array([0, 120, 40, 30]))
    assert np.ptp(rows, axis=0) / 2 == pytest.approx(np.cumprod(gains), rel=1e-3)
