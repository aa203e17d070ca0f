import numpy as np
import pytest

from hil.telemetry.glitches import repaired, spoiled, unflipped

PER_SAMPLE = 0.0153


def sine():
    noise = np.random.default_rng(0).normal(0, 0.3, 3000)
    return np.round(512 + 200 * np.sin(2 * np.pi * PER_SAMPLE * np.arange(3000)) + noise).astype(
        int
    )


@pytest.mark.parametrize("apart", [1, 2, 3, 4, 500])
@pytest.mark.parametrize("bits", [(9, 9), (8, 7), (4, 9)])
def test_two_wrong_bits_are_repaired_however_near(apart, bits):
    clean = sine()
    for at in range(100, 170, 7):
        codes = clean.copy()
        codes[[at, at + apart]] ^= 1 << np.array(bits)
        assert spoiled(codes, PER_SAMPLE)
        assert np.array_equal(repaired(codes, 10, PER_SAMPLE), clean)


def test_a_burst_stays_spoiled():
    codes = sine()
    assert not spoiled(codes, PER_SAMPLE)
    codes[100:140] ^= 512
    assert spoiled(repaired(codes, 10, PER_SAMPLE), PER_SAMPLE)


def test_steps_and_pulses_are_no_wrong_bits():
    codes = np.repeat([100, 356, 100, 612, 100], [50, 50, 50, 2, 50])
    wrong = codes.copy()
    wrong[20] ^= 256
    assert np.array_equal(unflipped(wrong, 10), codes)
