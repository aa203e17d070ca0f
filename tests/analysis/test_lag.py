import numpy as np
import pytest

from hil.analysis import lag
from hil.analysis.thermal import following


def through(poles_s, times_s, period_s):
    """A sine of amplitude 1 behind these poles, in closed form."""
    omega = 2 * np.pi / period_s
    return (np.exp(1j * omega * times_s) / np.prod([1 + 1j * omega * p for p in poles_s])).imag


@pytest.mark.parametrize(("first_s", "second_s"), [(3, 0), (45, 5), (30, 30), (200, 60)])
def test_any_two_poles_follow_from_the_stored_responses(first_s, second_s):
    times_s, responses = np.arange(0, 4000, 2.0), lag.at_rest(40.0)
    for value in 40 + through([], times_s, 400):
        responses = lag.follow(responses, value, 2.0)
    found, spread = lag.lags(first_s + second_s, first_s + second_s, first_s).span(responses)
    assert found == pytest.approx(40 + through([first_s, second_s], times_s[-1], 400), abs=1e-3)
    assert spread == 0


def test_readings_at_rest_exclude_no_lag_and_one_on_a_ramp_finds_it():
    rows, read = [lag.at_rest(c) for c in (27.0, 39.0, 47.0)], [28.0, 40.0, 48.0]
    assert np.ptp(lag.lags().fitted(rows, read, 1, 0.01).totals_s) == lag.LONGEST_S
    ramp = lag.follow(lag.at_rest(-160.0), 40.0, 4000)  # on it a lag of 60 s is 3 °C
    found = lag.lags().fitted([*rows, ramp], [*read, 38.0], 2, 0.01)
    assert found.totals_s == pytest.approx(60, abs=0.5)


def test_the_fit_against_the_air_is_covered_by_its_uncertainty():
    rng, times_s, inside = np.random.default_rng(0), np.arange(72) * 5.4, []
    for _ in range(200):
        left_over = rng.normal() * np.exp(-times_s / 120)  # from the open door
        read_c = 49.9 + 2 * through([120, 30], times_s, 400) + left_over
        found = following(times_s, rng.normal(50 + 2 * through([], times_s, 400), 0.03), read_c)
        pairs = (found.below_c, 0.1), (found.delay_s, 150)
        inside.append([abs(each.value - true) <= each.uncertainty for each, true in pairs])
    assert np.mean(inside, axis=0) == pytest.approx(0.955, abs=0.035)
