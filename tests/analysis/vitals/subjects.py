"""Synthetic subjects built unlike the phantom: triangular complexes, gamma-shaped pulses, and
waves whose widths follow body size rather than the beat interval."""

import numpy as np


def beat_times(per_min, seconds, *, scatter=0.02, seed=0):
    """`per_min` is a rate or a function of time; `scatter` is the intervals' relative deviation."""
    rng = np.random.default_rng(seed)
    rate = per_min if callable(per_min) else lambda _: per_min
    times = [rng.uniform(0.3, 0.9) * 60 / rate(0)]
    while times[-1] < seconds:
        times.append(times[-1] + 60 / rate(times[-1]) * np.exp(scatter * rng.normal()))
    return np.array(times[:-1])


def _train(times, seconds, rate_hz, shape, breath_per_min):
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    usual = np.convolve(np.pad(np.gradient(times), 4, "edge"), np.ones(9) / 9, "valid")
    breath = 2 * np.pi * breath_per_min / 60
    wave = np.zeros(len(t))
    for n, (at, interval) in enumerate(zip(times, usual, strict=True)):
        near = slice(*np.searchsorted(t, [at - interval, at + 3 * interval]))
        wave[near] += (1 + 0.1 * np.sin(breath * at)) * shape(t[near] - at, interval, n)
    return wave + 0.05 * np.sin(breath * t)


def ecg(times, seconds, rate_hz, *, t_wave=0.25, breath_per_min=0, ectopic=lambda n: False):
    """R peaks of height 1 at `times`. Ectopic beats are wide, tall and point down."""

    def hump(t, width):
        return np.cos(np.pi * np.clip(t / width, -0.5, 0.5)) ** 2

    def shape(t, interval, n):
        qrs = 0.09 * min(interval, 1.1) ** 0.9
        qt = 0.3 * interval**0.75 if interval < 1 else 0.3 * interval**0.5
        if ectopic(n):
            return -1.5 * hump(t, 1.7 * qrs) + 0.5 * hump(t - qt, 0.8 * qt)
        complex_ = np.interp(t / qrs, [-0.5, -0.3, 0, 0.3, 0.5], [0, -0.1, 1, -0.3, 0])
        return complex_ + t_wave * hump(t - qt, 0.7 * qt) + 0.12 * hump(t + 1.8 * qrs, 1.1 * qrs)

    return _train(times, seconds, rate_hz, shape, breath_per_min)


def ppg(times, seconds, rate_hz, *, dicrotic=0.3, breath_per_min=0):
    """Pulses of height about 1 whose steepest rise is at `times`."""

    def gamma(u):
        u = np.maximum(u, 0)
        return (u / 3) ** 3 * np.exp(3 - u)

    def shape(t, interval, _):
        u = t / (0.06 * min(interval, 1.0)) + 3 - np.sqrt(3)  # u³·exp(-u) is steepest at 3 - √3
        return gamma(u) + dicrotic * gamma(u - 6)

    return _train(times, seconds, rate_hz, shape, breath_per_min)


def chest(per_min, seconds, rate_hz, *, sharpness=1.0, during=(0, 1), scatter=0.02, seed=0):
    """Breaths of height 1 that fade in and out around the part of the record that is `during`."""
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    starts = beat_times(per_min, seconds + 240 / per_min, scatter=scatter, seed=seed + 1000)
    turns = np.interp(t + starts[0], starts, np.arange(len(starts)))
    inside_s = np.minimum(t - during[0] * seconds, during[1] * seconds - t)
    return np.abs(np.sin(np.pi * turns)) ** (2 * sharpness) * np.clip(1 + inside_s, 0, 1)


def noise(count, exponent=0.0, seed=0):
    """Unit variance, with power falling as frequency to the `exponent`."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=2 * count))
    spectrum[1:] /= np.arange(1, len(spectrum)) ** (exponent / 2)
    values = np.fft.irfft(spectrum)[:count]
    return (values - values.mean()) / values.std()


def f1(found_s, true_s, tolerance_s):
    """Each true beat is matched at most once."""
    i = j = hits = 0
    while i < len(found_s) and j < len(true_s):
        early = true_s[j] - found_s[i]
        hits += abs(early) <= tolerance_s
        i, j = i + (early >= -tolerance_s), j + (early <= tolerance_s)
    return 2 * hits / (len(found_s) + len(true_s))
