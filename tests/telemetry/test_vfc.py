import numpy as np
import pytest
from scipy.signal import welch

from hil.errors import InputError
from hil.telemetry.vfc import frequencies_hz, jitter_psd


def test_a_chirp_is_rebuilt_through_a_divider():
    # f = 40 kHz + 400 kHz/s · t has made n cycles at the root of a quadratic.
    cycles = 64 * np.arange(3000)
    edges_s = (np.sqrt(40e3**2 + 2 * 400e3 * cycles) - 40e3) / 400e3
    hz = frequencies_hz(edges_s, 4e3, 64)
    assert len(hz) == int(edges_s[-1] * 4e3)
    assert hz == pytest.approx(40e3 + 400e3 * (np.arange(len(hz)) + 0.5) / 4e3, rel=1e-9)


def test_the_floor_is_what_jittered_edges_give():
    edges_s = np.arange(80_000) * 64 / 272e3 + np.random.default_rng(1).normal(0, 3e-6, 80_000)
    hz, psd = welch(frequencies_hz(edges_s, 4e3, 64), 4e3, nperseg=2000)
    band = (hz > 20) & (hz < 150)
    assert np.mean(psd[band] / jitter_psd(hz[band], 3e-6, 272e3, 64)) == pytest.approx(1, abs=0.06)


def test_too_few_edges_are_refused():
    with pytest.raises(InputError, match="3 edges are too few"):
        frequencies_hz(np.arange(3.0), 10)
