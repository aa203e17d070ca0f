import numpy as np
import pytest
from scipy.stats import norm

from hil.telemetry.ook import NoKeying, compare, demodulate

RATE_HZ, COUNT, BIT_S, DELAY_S = 4e6, 200_000, 1e-6, 1.2345e-3
TIMES_S = np.arange(COUNT) / RATE_HZ
EDGES_S = np.cumsum(np.append(0, np.random.default_rng(0).uniform(1.05e-6, 1.95e-6, 30_000)))


def keyed(edges_s=EDGES_S, ppm=0.0):
    return (np.searchsorted(DELAY_S + edges_s * (1 + ppm * 1e-6), TIMES_S) % 2).astype(float)


def radio(level, depth=-0.05, noise=5e-4):
    """With a DC spike, and a wandering phase."""
    rng = np.random.default_rng(1)
    phase = 2 * np.pi * 612_345 * TIMES_S + 0.5 * np.cos(2 * np.pi * 60 * TIMES_S)
    iq = 0.3 * (1 + depth * level) * np.exp(1j * phase) + 0.01
    return (iq + noise * rng.standard_normal(2 * COUNT).view(complex)).astype(np.complex64)


@pytest.mark.parametrize("depth", [-0.05, 0.2])
def test_levels_depth_and_carrier_whichever_way_the_switch_loads_it(depth):
    keying = demodulate(radio(keyed(), depth), RATE_HZ)
    assert np.array_equal(keying.level > 0.5, keyed())
    assert keying.depth.value == pytest.approx(abs(depth), rel=1e-3)
    assert keying.offset_hz.value == pytest.approx(612_345, abs=0.5)


@pytest.mark.parametrize("iq", [radio(0), np.zeros(COUNT, np.complex64), radio(keyed())[:100]])
def test_a_plain_carrier_silence_and_a_scrap_are_refused(iq):
    with pytest.raises(NoKeying):
        demodulate(iq, RATE_HZ)


@pytest.mark.parametrize("ppm", [-100, 0, 100])
def test_clocks_that_differ_cause_no_errors(ppm):
    found = compare(keyed(ppm=ppm), RATE_HZ, 7 + EDGES_S, BIT_S)
    assert (found.bits, found.errors) == (30_000, 0)
    assert found.delay_s == pytest.approx(DELAY_S - 7, abs=2e-8)


def test_every_lost_pulse_is_one_error():
    lost = np.arange(100, 30_000, 1000)
    level = keyed(np.delete(EDGES_S, [*lost, *(lost + 1)]), ppm=40)
    assert compare(level, RATE_HZ, EDGES_S, BIT_S).errors == len(lost)


def test_a_long_pulse_holds_many_bits_and_only_those_heard_count():
    edges_s = np.arange(20) * 5.0005e-3
    found = compare(keyed(edges_s), RATE_HZ, edges_s, BIT_S)
    assert found.errors == 0
    assert found.bits == pytest.approx((TIMES_S[-1] - DELAY_S) / BIT_S, abs=10)


def test_errors_in_noise_are_those_of_theory():
    sigma = 0.25
    level = keyed(ppm=30) + np.random.default_rng(4).normal(0, sigma, COUNT)
    found = compare(level, RATE_HZ, EDGES_S, BIT_S)
    share = np.linspace(0, 1, 101)  # reading between two samples averages their noise
    expected = norm.sf(0.5 / (sigma * np.hypot(share, 1 - share))).mean()
    assert found.errors / found.bits == pytest.approx(expected, rel=0.2)
