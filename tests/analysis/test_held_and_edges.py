import numpy as np
import pytest

from hil.analysis.edges import logic_pulse
from hil.analysis.held import held_level


def test_white_noise_gives_the_standard_error_of_a_mean():
    rng = np.random.default_rng(0)
    found = [held_level(rng.standard_normal(36), 0.0).uncertainty for _ in range(200)]
    assert np.median(found) == pytest.approx(2 / 6, rel=0.05)


@pytest.mark.parametrize("alias_hz", [0.3, 1, 2, 4])
def test_a_slow_alias_is_within_the_uncertainty_of_a_step(alias_hz):
    rng, times_s, covered = np.random.default_rng(0), np.arange(37) / 150, 0
    for phase in np.linspace(0, 2 * np.pi, 40):
        low, high = (
            held_level(
                np.cos(2 * np.pi * alias_hz * (times_s + start_s) + phase)
                + 0.05 * rng.standard_normal(37),
                0.0,
            )
            for start_s in (0.0, 0.33)
        )
        covered += abs((high - low).value) <= (high - low).uncertainty
    assert covered >= 38


def test_the_scopes_offset_cancels_in_a_step_and_pickup_at_dc_does_not():
    def step(pickup_v):
        return held_level(np.full(8, 0.65 + pickup_v), 0.05 + pickup_v) - held_level(
            np.full(8, 0.15), 0.05
        )

    assert step(0.0).uncertainty == pytest.approx(0, abs=1e-12)
    assert step(0.007).value - 0.5 < step(0.007).uncertainty < 0.01


@pytest.mark.parametrize(("edge", "noise_v"), [(1e-6, 0.0), (4.0, 0.02)])
def test_the_uncertainty_of_a_width_is_twice_its_scatter(edge, noise_v):
    rng, at, errors, stated = np.random.default_rng(0), np.arange(400), [], []
    for rise, width in rng.uniform((50, 200), (51, 201), (300, 2)):
        up, down = (np.clip((at - t) / edge + 0.5, 0, 1) for t in (rise, rise + width))
        found = logic_pulse(up - down + noise_v * rng.standard_normal(400), 1.0, 0.5).width_s
        errors.append(found.value - width)
        stated.append(found.uncertainty)
    assert 0.9 < np.mean(stated) / (2 * np.std(errors)) < 1.4


def test_two_pulses_or_half_of_one_are_no_pulse():
    assert logic_pulse(np.repeat([0.0, 1, 0, 1, 0], 20), 1.0, 0.5) is None
    assert logic_pulse(np.repeat([1.0, 0, 1], 20), 1.0, 0.5) is None
