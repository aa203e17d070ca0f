import numpy as np
import pytest

from hil.analysis.vitals import find_beats, heart_rate
from tests.analysis.vitals import arrhythmia, subjects
from tests.analysis.vitals.arrhythmia import NARROW, P_WAVE, RATE_HZ, WIDE, band_noise, scaled

pytestmark = pytest.mark.filterwarnings("error")
SECONDS = 60
COUNT = SECONDS * RATE_HZ
QRS = NARROW[1:3]


def repeated(*group):
    """The samples and times of a group of beats, over and over: (shape, seconds to the next)."""
    shapes, steps_s = zip(*group * 200, strict=True)
    scatter = np.random.default_rng(0).lognormal(0, 0.02, len(steps_s))
    times_s = 0.5 + np.cumsum(np.append(0, steps_s * scatter))
    times_s = times_s[times_s < SECONDS - 0.5]
    samples = arrhythmia.drawn(times_s, shapes[: len(times_s)], SECONDS)
    return samples + 0.01 * subjects.noise(COUNT), times_s


def f1(samples, true_s):
    return subjects.f1(find_beats(samples, RATE_HZ).times_s, true_s, 0.1)


@pytest.mark.parametrize(
    "group",
    [
        [(NARROW, 0.7)] * 3 + [(NARROW, 0.5), (WIDE, 0.9)],
        [(NARROW, 0.45), (scaled(WIDE, -5, 0.7), 1.15)],
        [(NARROW, 0.9), (NARROW, 0.42), (scaled(WIDE, -2, 0.7), 1.5)],
        [(NARROW, 0.8)] * 19 + [(scaled(WIDE, -2, 0.8), 0.38)] * 8,
        [(NARROW, 1.3)] * 9 + [(NARROW, 0.35)] * 8,
    ],
    ids=["wide", "tall bigeminy", "trigeminy", "ventricular runs", "fast in a slow rhythm"],
)
def test_ectopic_beats_are_found(group):
    assert f1(*repeated(*group)) == 1


@pytest.mark.parametrize("interval_s", [1.0, 1.6])
def test_a_late_tall_t_wave_is_not_a_beat(interval_s):
    true_s = subjects.beat_times(60 / interval_s, SECONDS, scatter=0.2)
    samples = arrhythmia.drawn(true_s, [[*QRS, (1.0, 0.37, 0.045)]] * len(true_s), SECONDS)
    assert f1(samples + 0.01 * subjects.noise(COUNT), true_s) == 1


def test_a_blocked_p_wave_is_not_a_beat():
    p_wave = scaled([P_WAVE], 1.5)
    samples, times_s = repeated(*[(NARROW[1:] + p_wave, 0.8)] * 6, (p_wave, 0.8))
    assert f1(samples, np.delete(times_s, np.s_[6::7])) == 1


def test_steps_of_the_baseline_are_not_beats():
    samples, true_s = repeated((NARROW, 1.0))
    for n, at_s in enumerate(true_s[2:-1:5]):
        samples[round((at_s + 0.55) * RATE_HZ) :] += 1.2 * (-1) ** n
    assert f1(samples, true_s) == 1


def test_spikes_unlike_the_beats_around_them_are_not_beats():
    samples, true_s = repeated((NARROW, 0.9))
    spikes_s = true_s[2:-1:6] + 0.42
    samples += arrhythmia.drawn(spikes_s, [scaled(QRS, -0.9)] * len(spikes_s), SECONDS)
    # Once the lead is reversed, the spikes look like the beats of the first three minutes.
    turned = np.concatenate([samples, samples, samples, -samples, -samples])
    assert f1(turned, np.concatenate([true_s + n * SECONDS for n in range(5)])) > 0.99


@pytest.mark.parametrize(
    ("height", "band_hz"), [(0.4, (25, 80)), (0.3, (1, 4))], ids=["muscle", "motion"]
)
def test_beats_are_found_through_bursts_of_noise(height, band_hz):
    samples, true_s = repeated((NARROW, 0.8))
    bursts = np.arange(COUNT) % (20 * RATE_HZ) > 12 * RATE_HZ
    assert f1(samples + height * bursts * band_noise(COUNT, *band_hz, seed=0), true_s) > 0.99


def test_a_stretch_with_false_beats_is_left_out_of_the_rate():
    samples, true_s = repeated((NARROW, 0.8))
    spikes_s = np.sort(np.random.default_rng(0).uniform(20, 40, 20))
    samples += arrhythmia.drawn(spikes_s, [QRS] * len(spikes_s), SECONDS)
    samples[20 * RATE_HZ : 40 * RATE_HZ] += 0.13 * band_noise(20 * RATE_HZ, 3, 30, seed=0)
    rate = heart_rate(find_beats(samples, RATE_HZ))
    assert rate.value == pytest.approx(60 / np.diff(true_s).mean(), rel=0.04)


def test_a_mouse_has_premature_beats_too():
    samples, true_s = repeated(*[(NARROW, 0.8)] * 5, (NARROW, 0.42))
    found_s = 8 * find_beats(samples, 8 * RATE_HZ).times_s
    assert subjects.f1(found_s, true_s, 0.1) == 1


def test_a_rat_with_tall_t_waves_is_found_in_noise():
    true_s = subjects.beat_times(360, 20)
    samples = subjects.ecg(true_s, 20, 1000, t_wave=0.8) + 0.2 * subjects.noise(20_000)
    assert subjects.f1(find_beats(samples, 1000).times_s, true_s, 0.03) > 0.99


@pytest.mark.parametrize("seed", [18, 53, 63, 116, 182, 246, 263, 293, 353, 374, 380])
def test_records_with_many_ventricular_beats_and_noise(seed):
    """Each of these loses beats if one of the rules is taken out; the benchmark has a fair draw."""
    samples, true_s, _ = arrhythmia.record(seed, SECONDS)
    assert subjects.f1(find_beats(samples, RATE_HZ).times_s, true_s, 0.15) > 0.99
