"""Records whose parts are known exactly."""

import numpy as np


def db(ratio):
    return 10 * np.log10(ratio)


def coloured(count, slope, seed):
    """A quarter of a longer noise whose power falls as frequency**-slope. Its rms is one."""
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=4 * count))
    noise = np.fft.irfft(white * np.arange(1, len(white) + 1) ** (-slope / 2))[:count]
    return (noise - noise.mean()) / noise.std()


def record(count, cycles, bits=12, *, seed=0, band=0.5, wander_ppm=0, levels_db=None):
    """Codes, and the SNDR, SNR and SFDR of this very record. `band` is a part of the rate."""
    random = np.random.default_rng(seed)
    time = np.arange(count) / count
    speed = 1 + wander_ppm * 1e-6 * (np.sin(5 * time + seed) + time**2)
    phase = 2 * np.pi * cycles * np.cumsum(speed) / count + random.uniform(0, 7)
    amplitude = 0.45 * 2**bits
    clean = 2 ** (bits - 1) + amplitude * np.cos(phase)
    harmonics = []
    for order, level_db in (levels_db or {2: -5 * bits - 6, 3: -5 * bits}).items():
        harmonic = amplitude * 10 ** (level_db / 20) * np.cos(order * phase + random.uniform(0, 7))
        clean += harmonic
        if abs((order * cycles / count + 0.5) % 1 - 0.5) <= band:
            harmonics.append(harmonic)
    codes = np.round(clean + random.normal(0, 0.4, count))

    def in_band(part):
        bins = np.abs(np.fft.fftfreq(count, 1 / count)).round()
        inside = (bins > 0) & (bins <= round(band * count))
        return np.sum(np.abs(np.fft.fft(part)[inside]) ** 2) / count**2

    noise, unwanted = in_band(codes - clean), in_band(codes - clean + sum(harmonics))
    tone = amplitude**2 / 2
    spur = max(np.mean(harmonic**2) for harmonic in harmonics)
    return codes, db(tone / np.array([unwanted, noise, spur]))
