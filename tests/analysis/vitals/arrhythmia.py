"""Synthetic Holter records: ventricular beats of several shapes, uneven rhythms and noise.

A shape is a list of Gaussian waves: height, then delay from the beat and width in seconds.
"""

from itertools import pairwise

import numpy as np

from tests.analysis.vitals.subjects import noise

RATE_HZ = 360
P_WAVE = (0.12, -0.17, 0.022)
NARROW = [P_WAVE, (1.0, 0.0, 0.009), (-0.2, 0.025, 0.009), (0.25, 0.26, 0.05)]
WIDE = [(1.0, 0.0, 0.035), (-0.4, 0.24, 0.07)]


def drawn(times_s, shapes, seconds):
    t = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    samples = np.zeros(len(t))
    for at_s, shape in zip(times_s, shapes, strict=True):
        near = slice(*np.searchsorted(t, [at_s - 0.5, at_s + 0.8]))
        for height, delay_s, width_s in shape:
            samples[near] += height * np.exp(-0.5 * ((t[near] - at_s - delay_s) / width_s) ** 2)
    return samples


def scaled(shape, height, width=1.0):
    return [(height * h, width * delay_s, width * width_s) for h, delay_s, width_s in shape]


def band_noise(count, low_hz, high_hz, seed):
    """Unit variance, with second-order edges."""
    hz = np.fft.rfftfreq(count, 1 / RATE_HZ) + 1e-9
    gain = ((1 + (low_hz / hz) ** 4) * (1 + (hz / high_hz) ** 4)) ** -0.5
    values = np.fft.irfft(np.fft.rfft(noise(count, seed=seed)) * gain, count)
    return values / values.std()


def record(seed, seconds=300):
    """The samples, the times of the beats, and which of them are ventricular."""
    rng = np.random.default_rng(seed)
    usual_s, fibrillating = 60 / rng.uniform(52, 110), rng.uniform() < 0.25
    p_wave, normal = _normal_shape(rng, usual_s)
    forms = [_ventricular_shape(rng) for _ in range(rng.integers(1, 5))]
    times_s, kinds = _rhythm(rng, usual_s, fibrillating, seconds)
    shapes = []
    for kind in kinds:
        form = forms[min(rng.geometric(0.55), len(forms)) - 1]
        form = scaled(form, rng.lognormal(0, 0.15), rng.lognormal(0, 0.08))
        share = rng.uniform(0.3, 0.7)
        atrial = [] if fibrillating else [p_wave]
        shapes.append(
            {
                "N": atrial + scaled(normal, rng.lognormal(0, 0.07)),
                "V": form,
                "F": atrial + scaled(normal, share) + scaled(form, 1 - share),
                "a": scaled(normal, rng.uniform(0.3, 0.7), 1.3),  # aberrant
                "x": [p_wave],  # not conducted
            }[kind]
        )
    samples = drawn(times_s, shapes, seconds)
    count = len(samples)
    samples *= np.exp(rng.uniform(0.05, 0.3) * band_noise(count, 0.005, 0.04, rng.integers(2**32)))
    samples += fibrillating * rng.uniform(0.01, 0.05) * band_noise(count, 5, 7, rng.integers(2**32))
    beats = kinds != "x"
    return samples + _interference(rng, count), times_s[beats], kinds[beats] == "V"


def _normal_shape(rng, usual_s):
    """The P wave and the rest. A quarter have a bundle branch block, and a sixth a tall T wave."""
    width_s = rng.uniform(0.014, 0.022) if rng.uniform() < 0.25 else rng.uniform(0.007, 0.012)
    t_wave = rng.uniform(0.4, 1.0) if rng.uniform() < 1 / 6 else rng.uniform(0.05, 0.4)
    t_wave *= rng.choice([1, 1, -1])
    t_s, t_width_s = rng.uniform(0.25, 0.32) * usual_s**0.5, rng.uniform(0.03, 0.05)
    waves = [
        (-rng.uniform(0, 0.2), -2.2 * width_s, 0.8 * width_s),
        (1.0, 0.0, width_s),
        (-(rng.uniform(0, 0.9) ** 2), 2.4 * width_s, rng.uniform(0.9, 1.5) * width_s),
        (0.8 * t_wave, t_s, t_width_s),
        (0.4 * t_wave, t_s - 1.3 * t_width_s, 1.3 * t_width_s),
    ]
    p_wave = (0.05 * 6 ** rng.uniform(), -rng.uniform(0.14, 0.22), rng.uniform(0.017, 0.026))
    return p_wave, scaled(waves, rng.choice([1, 1, 1, -1]))


def _ventricular_shape(rng):
    width_s = rng.uniform(0.016, 0.038)
    waves = [
        (1.0, 0.0, width_s),
        (rng.uniform(-0.3, 0.3), rng.uniform(-1.2, 1.2) * width_s, rng.uniform(0.007, 0.014)),
        (-(rng.uniform(0, 0.8) ** 2), rng.choice([-2, 2]) * width_s, 0.8 * width_s),
        (-rng.uniform(0.1, 0.25), 0.16, 0.06),
        (-rng.uniform(0.15, 0.45), rng.uniform(0.23, 0.32), rng.uniform(0.04, 0.065)),
    ]
    return scaled(waves, rng.choice([1, -1]) * 0.5 * 8 ** rng.uniform())


def _rhythm(rng, usual_s, fibrillating, seconds):
    """Episodes of single ectopic beats, bigeminy, trigeminy, couplets, runs and pauses."""
    episodes = ["NV", "NV" * 8, "NNV" * 5, "NVV", "N" + "V" * 7, "NF", "Na", "NNx", "NI"]
    odds = rng.dirichlet([4, 0.6, 0.5, 1, 0.3, 0.5, 0.4, 0.3, 0.2])
    coupling_s, run_s = rng.uniform(0.46, 0.66) * usual_s**0.5, rng.uniform(0.32, 0.55)
    calm, kinds = rng.uniform(0.04, 0.4), ""
    while len(kinds) < 3 * seconds:
        kinds += "N" * rng.geometric(calm) + rng.choice(episodes, p=odds)
    times_s, wander = [0.5], 0.0
    for before, kind in pairwise(kinds):
        wander = 0.95 * wander + 0.02 * rng.normal()
        sinus_s = usual_s * np.exp(wander) * rng.lognormal(0, 0.25 if fibrillating else 0.025)
        if kind in "VaxI":
            step_s = (run_s if before == "V" else coupling_s) * rng.lognormal(0, 0.07)
        elif before in "VI":  # a compensatory pause, or none after an interpolated beat
            step_s = max((2 if before == "V" else 1.1) * sinus_s - coupling_s, 0.4)
        else:
            step_s = sinus_s * (rng.uniform(1, 2) if before == "x" else 1)
        times_s.append(times_s[-1] + max(step_s, 0.27))
    count = np.searchsorted(times_s, seconds - 0.3)
    return np.array(times_s[:count]), np.array(list(kinds[:count].replace("I", "V")))


def _interference(rng, count):
    """Wander and hiss throughout; bursts of muscle and electrode noise; electrode pops."""

    def band(low_hz, high_hz):
        return band_noise(count, low_hz, high_hz, rng.integers(2**32))

    def bursts():
        return np.clip(3 * (band(0.02, 0.15) - rng.uniform(0.8, 2.2)), 0, 1)

    total = rng.uniform(0.05, 0.3) * band(0.05, 0.4) + rng.uniform(0.008, 0.04) * band(1, 80)
    total += rng.uniform(0.08, 0.3) * bursts() * band(15, 80) * np.exp(0.4 * band(0.5, 3))
    total += rng.uniform(0.1, 0.45) * bursts() * band(1, 5) * np.exp(0.4 * band(0.5, 3))
    t = np.arange(RATE_HZ) / RATE_HZ
    for at in rng.integers(count - RATE_HZ, size=rng.poisson(rng.uniform() * count / RATE_HZ / 30)):
        pop = (1 - np.exp(-t / rng.uniform(0.003, 0.03))) * np.exp(-t / rng.uniform(0.01, 0.2))
        total[at : at + RATE_HZ] += rng.normal(0, 0.8) * pop / pop.max()
    return total
