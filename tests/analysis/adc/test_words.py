import numpy as np
import pytest

from hil.analysis.adc.words import codes_from
from hil.errors import InputError


def sine(amplitude, cycles_per_sample=0.0123):
    return np.round(amplitude * np.sin(2 * np.pi * cycles_per_sample * np.arange(4096)))


@pytest.mark.parametrize("amplitude", [40, 1000, 2040])
@pytest.mark.parametrize("frequency", [0.0123, 0.4567])
def test_twos_complement_is_told_from_offset_binary(amplitude, frequency):
    signed = sine(amplitude, frequency)
    codes, notes = codes_from(signed % 4096, None)
    assert (codes == signed).all()
    assert "12-bit two's complement" in notes[0]
    codes, notes = codes_from(signed + 2048, None)
    assert (codes == signed + 2048).all()
    assert not notes


def test_a_ramp_in_twos_complement():
    signed = np.linspace(-135, 135, 9000).round().clip(-128, 127)
    assert (codes_from(signed % 256, 8, ramp=True)[0] == signed).all()
    assert (codes_from(signed + 128, 8, ramp=True)[0] == signed + 128).all()


@pytest.mark.parametrize("noise_lsb", [0, 1])
@pytest.mark.parametrize("sweeps", [1, 5])
def test_a_short_ramp_keeps_its_number_format(noise_lsb, sweeps):
    volts = np.tile(np.linspace(-117, 115, 9000), sweeps)
    signed = np.round(volts + np.random.default_rng(0).normal(0, noise_lsb, len(volts)))
    assert (codes_from(signed % 256, 8, ramp=True)[0] == signed).all()
    assert (codes_from(signed + 128, 8, ramp=True)[0] == signed + 128).all()


def test_sawteeth_that_skip_the_middle_code_keep_their_number_format():
    codes = np.tile(np.linspace(-7, 263, 2000).round().clip(0, 255), 5)
    codes[codes == 127] = 126
    codes = np.roll(codes, 1500)[:-1]
    assert (codes_from(codes, 8, ramp=True)[0] == codes).all()


def test_left_justified_words():
    assert (codes_from(16 * sine(2000), 12)[0] == sine(2000)).all()
    assert "stuck" in codes_from(2 * sine(1000), 12)[1][0]


def test_codes_that_do_not_fit():
    with pytest.raises(InputError, match="-2000 to 2000 do not fit in 11 bits"):
        codes_from(sine(2000), 11)
