import numpy as np
import pytest

from hil.analysis.linearity import ramp_histogram, sine_histogram
from hil.errors import InputError

BITS, COUNT = 8, 300_000
IDEAL = np.arange(1.0, 2**BITS)  # the transition into code 1, 2, ...
INL = 0.8 * np.sin(np.pi * (IDEAL - 1) / 254) - 0.4 * (IDEAL == 128)
SINE = 128 + 133 * np.sin(0.0917123 * np.arange(COUNT))
RAMP = np.linspace(-5, 261, COUNT)
TRIANGLE = np.abs((np.arange(COUNT) * 0.00731 + 100) % 532 - 266) - 5


def convert(volts, transitions=IDEAL + INL):
    return np.searchsorted(transitions, volts + np.random.default_rng(0).normal(0, 0.1, len(volts)))


@pytest.mark.parametrize("offset", [0, -128])
@pytest.mark.parametrize(
    ("histogram", "volts"),
    [(sine_histogram, SINE), (ramp_histogram, RAMP), (ramp_histogram, TRIANGLE)],
)
def test_known_transitions_are_found_at_their_codes(histogram, volts, offset):
    found = histogram(convert(volts) + offset, BITS)
    assert found.codes.tolist() == list(range(1 + offset, 255 + offset))
    assert found.inl_lsb == pytest.approx(INL[:-1], abs=0.05)
    assert found.dnl_lsb == pytest.approx(np.diff(INL), abs=0.06)
    assert abs(found.inl_max.value - INL.max()) < found.inl_max.uncertainty < 0.1
    assert found.missing_codes == ()


SHORT = np.linspace(11.3, 243.6, COUNT)
NOISE = np.random.default_rng(1).normal(0, 1, COUNT)
SHORT_RAMPS = {
    "one sweep": SHORT,
    "noisy": SHORT + NOISE,
    "with hum": SHORT + 2 * np.sin(0.02 * np.arange(COUNT)),
    "resting at both ends": np.linspace(-40, 300, COUNT).clip(11.3, 243.6) + 0.7 * NOISE,
    "resting on a transition": np.linspace(-40, 300, COUNT).clip(11.98, 243.02),
    "triangles": (TRIANGLE + 5) * 232 / 266 + 11.3,
    "sawteeth": (np.arange(COUNT) * 0.00731 + 100) % 232 + 11.3,
    "noisy, and only just to the rail": np.linspace(0.5, 243.6, COUNT) + 1.2 * NOISE,
    "one end only": np.linspace(-5, 243.6, COUNT),
    "stray samples at the rails": np.concatenate(([0], SHORT, [255])),
}


@pytest.mark.parametrize("volts", SHORT_RAMPS.values(), ids=SHORT_RAMPS)
def test_a_ramp_that_stops_short_is_analysed_over_its_codes(volts):
    found = ramp_histogram(convert(volts), BITS)
    first, last = found.codes[[0, -1]]
    assert first <= 25
    assert 230 <= last <= 242
    transitions = (IDEAL + INL)[first - 1 : last + 1]
    widths = np.diff(transitions) / np.diff(transitions).mean()
    assert found.dnl_lsb == pytest.approx(widths - 1, abs=0.12)
    assert found.inl_lsb[1:] == pytest.approx(np.cumsum(widths - 1)[:-1], abs=0.12)
    assert found.missing_codes == ()


@pytest.mark.parametrize("rest_lsb", [5, 20, 50])
def test_the_code_in_which_a_quiet_ramp_turns_is_left_out(rest_lsb):
    volts = np.linspace(12 - rest_lsb, 243 + rest_lsb, COUNT).clip(11.99, 243.01)
    found = ramp_histogram(np.floor(volts + 0.02 * NOISE), BITS)
    assert found.dnl_lsb == pytest.approx(0, abs=0.02)


def test_a_short_ramp_still_shows_a_missing_code():
    found = ramp_histogram(convert(SHORT, np.where(IDEAL == 16, 17, IDEAL)), BITS)
    assert found.missing_codes == (16,)


def test_a_missing_code():
    found = sine_histogram(convert(SINE, np.where(IDEAL == 64, 65, IDEAL)), BITS)
    assert found.missing_codes == (64,)
    assert found.dnl_min.value == pytest.approx(-1)


@pytest.mark.parametrize(
    ("histogram", "codes", "message"),
    [
        (sine_histogram, convert(0.8 * SINE + 20), "does not overdrive"),
        (sine_histogram, convert(SINE[:1500]), "too short"),
        (sine_histogram, convert(RAMP), "cycles"),
        (sine_histogram, convert(128 + 133 * np.sin(np.arange(COUNT) * np.pi / 32)), "same phases"),
        (ramp_histogram, convert(SINE), "that of a sine"),
        (ramp_histogram, convert(0.8 * SINE + 20), "that of a sine"),
        (ramp_histogram, convert(np.random.default_rng(1).normal(128, 5, COUNT)), "no ramp"),
        (ramp_histogram, RAMP, "not whole numbers"),
        (ramp_histogram, 2 * convert(RAMP), "do not fit in 8 bits"),
    ],
)
def test_refusals(histogram, codes, message):
    with pytest.raises(InputError, match=message):
        histogram(codes, BITS)


@pytest.mark.parametrize("overdrive_lsb", [-11, 20])
@pytest.mark.parametrize(
    ("shape", "start"), [("sawtooth", 0.2), ("sawtooth", 0.985), ("triangle", 0.493)]
)
def test_part_of_a_noisy_sweep_does_not_widen_the_codes_at_an_end(shape, start, overdrive_lsb):
    turns = (start + np.linspace(0, 2.6, 2_000_000)) % 1
    sweep = turns if shape == "sawtooth" else np.abs(2 * turns - 1)
    volts = (1023 + 2 * overdrive_lsb) * sweep - overdrive_lsb
    volts += np.random.default_rng(0).normal(0, 2, len(volts))
    found = ramp_histogram(volts.round().clip(0, 1023), 10)
    assert np.abs(found.dnl_lsb).max() < 0.15
    # Noise moves each transition by 0.04 LSB rms, the two that fix the line as well.
    assert np.abs(found.inl_lsb).max() < 5 * 0.04 * 2**0.5
