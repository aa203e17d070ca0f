import numpy as np
import pytest

from hil.analysis.phantom import phantom
from hil.analysis.vitals import (
    NoBreathing,
    NoRhythm,
    breath_rate,
    find_beats,
    heart_rate,
    transit_time,
)
from tests.analysis.vitals import subjects

pytestmark = pytest.mark.filterwarnings("error")


def played(loop, signal, rate_hz, seconds, snr_db, seed=0):
    """From anywhere in the loop."""
    rng, wave = np.random.default_rng(seed), getattr(loop, signal)
    times_s = rng.uniform(0, 20) + np.arange(round(seconds * rate_hz)) / rate_hz
    samples = np.interp(times_s, np.arange(len(wave)) / loop.rate_hz, wave, period=loop.duration_s)
    return samples + rng.normal(0, wave.std() * 10 ** (-snr_db / 20), len(samples))


@pytest.mark.parametrize("signal", ["ecg", "ppg"])
def test_uncertainties_cover_the_truth_without_being_inflated(signal):
    scores = []
    for seed in range(80):
        true_s = subjects.beat_times(300, 10, scatter=0.01, seed=seed)
        samples = getattr(subjects, signal)(true_s, 10, 500, breath_per_min=55)
        samples += 0.05 * subjects.noise(len(samples), seed=seed)
        beats = find_beats(samples, 500, signal)
        rates = (heart_rate(beats), 300), (breath_rate(samples, 500, beats), 55)
        scores.append([abs(rate.value - true) / rate.uncertainty for rate, true in rates])
    assert np.mean(np.less(scores, 1), axis=0).min() >= 0.9
    assert np.median(scores, axis=0).min() > 0.2  # a Gaussian error gives 0.34


@pytest.mark.parametrize(("signal", "rate_hz"), [("ecg", 1000), ("ppg", 50), ("ppg", 150)])
def test_ten_seconds_of_a_rat(signal, rate_hz):
    loop = phantom(4000, about_s=10)
    samples = played(loop, signal, rate_hz, 10, snr_db=25)
    beats = find_beats(samples, rate_hz, signal)
    heart, breath = heart_rate(beats), breath_rate(samples, rate_hz, beats)
    assert abs(heart.value - loop.heart_per_min) < heart.uncertainty < 1.5
    assert abs(breath.value - loop.breath_per_min) < breath.uncertainty < 0.5


@pytest.mark.parametrize("artefact", [1, 3])
@pytest.mark.parametrize("seed", range(5))
def test_a_pulse_under_breathing_artefacts_at_5_db(artefact, seed):
    loop = phantom(2000, heart_per_min=241, breath_per_min=35, artefact=artefact)
    samples = played(loop, "ppg", 189, 30, snr_db=5, seed=seed)
    beats = find_beats(samples, 189, "ppg")
    assert heart_rate(beats).value == pytest.approx(241, abs=1)
    assert breath_rate(samples, 189, beats).value == pytest.approx(35, abs=0.3)


@pytest.mark.parametrize("signal", ["ecg", "ppg"])
@pytest.mark.parametrize("seconds", [7, 60])
def test_no_breathing_is_said(signal, seconds):
    samples = getattr(subjects, signal)(subjects.beat_times(70, seconds), seconds, 250)
    samples += 0.02 * subjects.noise(len(samples))
    with pytest.raises(NoBreathing):
        breath_rate(samples, 250, find_beats(samples, 250, signal))


@pytest.mark.parametrize(("per_min", "delay_s"), [(60, 0.25), (380, 0.04), (380, 0.12)])
def test_transit_time_across_two_sample_rates(per_min, delay_s):
    seconds = 3600 / per_min
    true_s = subjects.beat_times(per_min, seconds)
    ecg = find_beats(subjects.ecg(true_s, seconds, 2000), 2000)
    ppg = find_beats(subjects.ppg(true_s + delay_s, seconds, 150), 150, "ppg")
    # Smoothing moves the steepest point of a lopsided rise.
    assert transit_time(ecg, ppg).value == pytest.approx(delay_s, abs=0.02 * 60 / per_min)


def test_two_subjects_have_no_transit_time():
    ecg = find_beats(subjects.ecg(subjects.beat_times(60, 60), 60, 250), 250)
    ppg = find_beats(subjects.ppg(subjects.beat_times(73, 60), 60, 250), 250, "ppg")
    with pytest.raises(NoRhythm, match="recorded together"):
        transit_time(ecg, ppg)
