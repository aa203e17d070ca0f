"""Real records made harder with real parts: ventricular beats and electrode motion."""

import numpy as np
import wfdb

from tests.analysis.vitals import reference
from tests.analysis.vitals.arrhythmia import RATE_HZ

BEAT = np.arange(-36, 160)  # samples around an R peak, from after the P wave to past the T wave
TAPER = np.interp(BEAT, [BEAT[0], -24, 110, BEAT[-1]], [0, 1, 1, 0])
MOTION_FROM_S = 40  # in 118e06


def _cut(samples, at):
    rows = samples[at[:, None] + BEAT]
    return (rows - np.linspace(rows[:, 0], rows[:, -1], len(BEAT), axis=1)) * TAPER


def _inside(at, count):
    return at[(at + BEAT[0] >= 0) & (at + BEAT[-1] < count)]


def parts(folder):
    """The leads of 100 and 108, their ventricular beats, and 118e06 without its beats."""
    leads, ventricular = [], []
    for name in "100", "108":
        path = str(folder / "physio" / name)
        marks = wfdb.rdann(path, "atr")
        beats = np.isin(marks.symbol, list(reference.BEAT_SYMBOLS))
        at, symbols = marks.sample[beats], np.array(marks.symbol)[beats]
        alone = np.diff(at, append=at[-1]) > len(BEAT)  # or the next beat would be cut out too
        for samples in wfdb.rdrecord(path).p_signal.T:
            leads.append((samples, at))
            ventricular += list(_cut(samples, at[alone & (symbols == "V")]))
    motion, _, times_s = reference.load(folder, "118e06")
    at = _inside(np.round(times_s * RATE_HZ).astype(int), len(motion))
    motion[at[:, None] + BEAT] -= np.median(_cut(motion, at[at < MOTION_FROM_S * RATE_HZ]), axis=0)
    motion = motion[MOTION_FROM_S * RATE_HZ :]
    return leads, np.array(ventricular), (motion - motion.mean()) / motion.std()


def record(parts, seed, seconds=300):
    """The samples and the times of the beats, up to a third of which are now ventricular."""
    (leads, ventricular, motion), rng = parts, np.random.default_rng(seed)
    samples, at = leads[seed % len(leads)]
    count = seconds * RATE_HZ
    start = rng.integers(len(samples) - count)
    samples, at = samples[start : start + count].copy(), at[(at >= start) & (at < start + count)]
    at = at - start
    usual = np.median(_cut(samples, _inside(at, count)), axis=0)
    forms = ventricular[rng.integers(len(ventricular), size=3)]
    forms *= (np.ptp(usual) * 0.7 * 4 ** rng.uniform(size=3) / np.ptp(forms, axis=1))[:, None]
    widths, share, early = rng.uniform(1, 1.6, 3), rng.uniform(0.1, 0.5), rng.uniform(0.55, 0.8)
    replaced = 0
    for n in range(2, len(at) - 2):
        if n > replaced + 1 and rng.uniform() < share:
            replaced, form = n, rng.integers(3)
            samples[at[n] + BEAT] -= _cut(samples, at[[n]])[0]
            at[n] = at[n - 1] + early * rng.lognormal(0, 0.05) * (at[n] - at[n - 1])
            near = np.arange(2 * BEAT[0], 2 * BEAT[-1])
            shape = np.interp(near / widths[form], BEAT, forms[form])
            samples[at[n] + near] += rng.lognormal(0, 0.15) * shape
    for _ in range(4):
        length = rng.integers(3, 15) * RATE_HZ
        to, source = rng.integers(count - length), rng.integers(len(motion) - length)
        burst = motion[source : source + length] * np.hanning(length) ** 0.5
        samples[to : to + length] += rng.uniform(0.1, 0.5) * np.ptp(usual) * burst
    return samples, at / RATE_HZ
