import numpy as np
import pytest

from hil.analysis.adc.fft import single_rfft


@pytest.mark.parametrize("count", [131_072, 100_000, 512 * 99, 16 * 3125, 50_001])
def test_it_is_the_fft_but_for_rounding(count):
    samples = np.random.default_rng(0).normal(size=count)
    exact = np.fft.rfft(samples) / count
    error = single_rfft(samples.astype(np.float32)) - exact
    assert 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(exact)) < -125
