import numpy as np
import pytest

from hil.analysis.vitals import NoRhythm, find_beats, heart_rate
from hil.errors import InputError
from tests.analysis.vitals import subjects

pytestmark = pytest.mark.filterwarnings("error")
either_signal = pytest.mark.parametrize("signal", ["ecg", "ppg"])


def subject(signal, per_min, rate_hz, beats=60, **options):
    seconds = beats * 60 / per_min
    true_s = subjects.beat_times(per_min, seconds)
    samples = getattr(subjects, signal)(true_s, seconds, rate_hz, **options)
    return samples + 0.02 * subjects.noise(len(samples)), true_s


def assert_found(beats, true_s):
    """All but the beats at the ends, which are cut off, to a tenth of an interval; no others."""
    distances_s = np.abs(beats.times_s[:, None] - true_s)
    tolerance_s = 0.1 * np.median(np.diff(true_s))
    assert distances_s.min(axis=0)[1:-1].max() < tolerance_s
    assert distances_s.min(axis=1)[1:-1].max() < tolerance_s
    assert len(beats) == pytest.approx(len(true_s), abs=2)


@either_signal
@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("per_min", [30, 45, 72, 130, 240, 360, 550, 800])
def test_any_heart_rate_and_polarity(signal, per_min, polarity):
    samples, true_s = subject(signal, per_min, 1000)
    beats = find_beats(polarity * samples, 1000, signal)
    assert_found(beats, true_s)
    assert beats.polarity == polarity


@pytest.mark.parametrize(
    ("signal", "per_min", "rate_hz"),
    [
        ("ecg", 60, 64),
        ("ecg", 60, 128),
        ("ecg", 360, 250),
        ("ecg", 360, 8000),
        ("ecg", 700, 44_100),
        ("ppg", 60, 12.5),
        ("ppg", 360, 50),
        ("ppg", 360, 189),
        ("ppg", 700, 8000),
    ],
)
def test_any_sample_rate(signal, per_min, rate_hz):
    samples, true_s = subject(signal, per_min, rate_hz)
    assert_found(find_beats(samples, rate_hz, signal), true_s)


@either_signal
@pytest.mark.parametrize("per_min", [60, 360, 600])
@pytest.mark.parametrize("hz", [0.2, 49.9, 60.1], ids=["wander", "mains 50", "mains 60"])
def test_interference_three_times_as_tall_as_the_beats(signal, per_min, hz):
    samples, true_s = subject(signal, per_min, 1000)
    samples += 1.5 * np.sin(2 * np.pi * hz * np.arange(len(samples)) / 1000 + 1)
    assert_found(find_beats(samples, 1000, signal), true_s)


@either_signal
@pytest.mark.parametrize(("gain", "offset"), [(1e-9, 0), (1e3, 2**23), (1e200, 0)])
def test_units_do_not_matter(signal, gain, offset):
    samples, _ = subject(signal, 200, 500)
    plain, scaled = (find_beats(x, 500, signal) for x in (samples, gain * samples + offset))
    assert scaled.times_s == pytest.approx(plain.times_s, abs=1e-5)
    assert scaled.amplitudes == pytest.approx(gain * plain.amplitudes, rel=1e-3)


@either_signal
def test_a_rate_that_doubles(signal):
    true_s = subjects.beat_times(lambda t: 80 + t, 80)
    assert_found(find_beats(getattr(subjects, signal)(true_s, 80, 500), 500, signal), true_s)


@pytest.mark.parametrize(
    "options", [{"t_wave": 0.9}, {"ectopic": lambda n: n % 7 == 3}], ids=["tall T", "ectopic"]
)
@pytest.mark.parametrize("per_min", [60, 400])
def test_unusual_complexes(per_min, options):
    samples, true_s = subject("ecg", per_min, 1000, **options)
    assert_found(find_beats(samples, 1000), true_s)


def test_an_irregular_rhythm_is_followed_and_noted():
    true_s = subjects.beat_times(90, 60, scatter=0.22)
    beats = find_beats(subjects.ecg(true_s, 60, 360), 360)
    assert_found(beats, true_s)
    assert "irregular" in heart_rate(beats).note


@either_signal
def test_gaps_hold_no_beats_and_do_not_slow_the_rate(signal):
    samples, true_s = subject(signal, 360, 1000, beats=120)
    for start, stop in (0, 300), (3000, 3400), (7000, 9500), (15_000, 15_004):
        samples[start:stop] = np.nan
    beats = find_beats(samples, 1000, signal)
    seen_s = true_s[np.isfinite(samples[(1000 * true_s).astype(int)])]
    assert subjects.f1(beats.times_s, seen_s, 0.015) > 0.98
    assert not np.any((beats.times_s > 7) & (beats.times_s < 9.5))
    assert np.isnan(beats.intervals_s).sum() == 2
    assert heart_rate(beats).value == pytest.approx(60 / np.diff(true_s).mean(), rel=0.003)


def test_a_stretch_with_the_leads_off_holds_no_beats():
    samples, _ = subject("ecg", 80, 500, beats=160)
    samples[20_000:40_000] = 0.2 * subjects.noise(20_000, seed=1)
    beats = find_beats(samples, 500)
    assert not np.any((beats.times_s > 45) & (beats.times_s < 75))
    assert heart_rate(beats).value == pytest.approx(80, rel=0.01)


@either_signal
@pytest.mark.parametrize("exponent", [0, 1, 2], ids=["white", "pink", "brown"])
@pytest.mark.parametrize(("rate_hz", "seconds"), [(50, 30), (250, 10), (1000, 4), (360, 120)])
def test_noise_has_no_rhythm(signal, exponent, rate_hz, seconds):
    for seed in range(4):
        with pytest.raises(NoRhythm, match="no rhythm"):
            find_beats(subjects.noise(rate_hz * seconds, exponent, seed), rate_hz, signal)


@either_signal
@pytest.mark.parametrize("hz", [0.3, 1.2, 3, 6.3, 10, 17, 25, 50, 60])
def test_a_sine_has_no_rhythm(signal, hz):
    sine = np.sin(2 * np.pi * hz * np.arange(5000) / 500 + 1)
    for samples in sine, np.round(100 * sine), sine + 0.02 * subjects.noise(5000):
        with pytest.raises(NoRhythm):
            find_beats(samples, 500, signal)


@either_signal
@pytest.mark.parametrize(
    "samples",
    [
        np.full(5000, 3.3),
        np.full(5000, np.nan),
        np.empty(0),
        np.arange(5000.0),
        np.arange(5000) // 400,
        np.arange(5000) > 2000,
        np.arange(5000) == 2000,
    ],
    ids=["flat", "all lost", "empty", "ramp", "quantised drift", "step", "spike"],
)
def test_a_dead_channel_has_no_rhythm(signal, samples):
    with pytest.raises(NoRhythm):
        find_beats(samples, 500, signal)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((2, 999)), 500), "one signal at a time"),
        ((np.ones(999), 0), "above zero"),
        ((np.ones(999), np.nan), "above zero"),
        ((np.ones(999), 20), "too slow"),
        ((np.ones(999), 500, "eeg"), "ecg or ppg"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        find_beats(*arguments)
