"""The converter's figures and the thermometer's, from the levels at which the code changes."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from hil.chips.injectable.file import InjectableFile
from hil.chips.injectable.model.die import Blocks
from hil.chips.injectable.model.sar import BITS, SPARKLING, Sar
from hil.virtual.signal import Floats

CODES = 1 << BITS
TONE_HZ, TONE_VPP, BAND_HZ = 122.3, 0.72, 1e3
HIGHEST_ORDER = 10  # of the harmonics that count as distortion
PHASES = 1 << 14
HISTOGRAM_LSB = 1.05 * CODES / 2  # the peak of the sine that overdrives


def adc(file: InjectableFile, die: Blocks) -> dict[str, float]:
    """The tone's level is a share of the converter's own range, so `full_scale_error` cancels."""
    levels = _transitions_lsb(die.adc)
    inl = (levels - levels[0]) / np.diff(levels).mean() - np.arange(len(levels))
    # The mean code holds the harmonics. What scatters about it is white.
    peak_lsb = CODES * TONE_VPP / 2 / file.full_scale_v
    sine = np.sin(2 * np.pi * np.arange(PHASES) / PHASES)
    means = _moments(levels, CODES / 2 + peak_lsb * sine[::8], die.adc.noise_lsb)[0]
    gain = 2 * (means @ sine[::8]) / len(means) / peak_lsb
    tone_lsb = CODES - 0.5 - means.mean() + peak_lsb / gain * sine
    means, variances = _moments(levels, tone_lsb, die.adc.noise_lsb)
    sparkling = np.diff(np.arcsin((levels[SPARKLING - 1 :][:2] - CODES / 2) / HISTOGRAM_LSB))[0]
    powers = 2 * np.abs(np.fft.rfft(means) / PHASES) ** 2
    rate_hz = die.clock.data_hz / file.uplink.frame.length
    orders = np.arange(len(powers))
    inside = (np.abs((orders * TONE_HZ + rate_hz / 2) % rate_hz - rate_hz / 2) < BAND_HZ) & (
        orders > 1
    )
    noise = (
        variances.mean() * BAND_HZ / (rate_hz / 2) + powers[inside & (orders > HIGHEST_ORDER)].sum()
    )
    distortion = powers[inside & (orders <= HIGHEST_ORDER)].sum()
    sndr_db = 10 * math.log10(powers[1] / (noise + distortion))
    return {
        "adc.rate": rate_hz,
        "adc.sndr": sndr_db,
        "adc.snr": 10 * math.log10(powers[1] / noise),
        "adc.sfdr": 10 * math.log10(powers[1] / powers[inside].max()),
        "adc.enob": (sndr_db - 1.76) / 6.02,
        "adc.inl_max": inl.max(),
        "adc.inl_min": inl.min(),
        "adc.dnl_max": np.diff(inl).max(),
        "adc.dnl_min": np.diff(inl).min(),
        "adc.sparkle_rate": die.adc.sparkle * sparkling / np.pi,
    }


def mean_codes(file: InjectableFile, die: Blocks, celsius: Floats, r_pt: int) -> Floats:
    """The thermometer's mean code at each temperature.

    The bridge is ratiometric to the converter's reference, so `full_scale_error` cancels.
    """
    lsb_v = file.full_scale_v / CODES
    inputs_lsb = np.array([CODES / 2 + die.temp.output_v(c, r_pt) / lsb_v for c in celsius])
    noise_lsb = math.hypot(die.temp.noise_v / lsb_v, die.adc.noise_lsb)
    return _moments(_transitions_lsb(die.adc), inputs_lsb, noise_lsb)[0]


def temp(file: InjectableFile, die: Blocks) -> dict[str, float]:
    design = file.temp

    def offsets_c(celsius: Floats, r_pt: int) -> Floats:
        codes = mean_codes(file, die, celsius, r_pt)
        return design.centre_c + (codes - (CODES - 1) / 2) * design.resolution_c - celsius

    at_trim_c = [offsets_c(np.array([design.trim_c]), r)[0] for r in file.registers.codes("r_pt")]
    best = int(np.argmin(np.abs(at_trim_c)))
    sweep_c = np.append(np.arange(design.low_c, design.high_c, design.sweep_step_c), design.high_c)
    spare_c = ((CODES - 1) * design.resolution_c - (design.high_c - design.low_c)) / 2
    return {
        "temp.trim_code": best,
        "temp.offset": at_trim_c[best],
        "temp.headroom": spare_c - abs(at_trim_c[best]),
        "temp.resolution": 1 / np.polyfit(sweep_c, mean_codes(file, die, sweep_c, best), 1)[0],
        "temp.error_max": np.abs(offsets_c(sweep_c, best) - at_trim_c[best]).max(),
    }


@lru_cache(maxsize=4)
def _transitions_lsb(sar: Sar) -> Floats:
    """The input at which each code from 1 begins, by bisection without noise."""
    quiet, codes = replace(sar, noise_lsb=0.0, sparkle=0.0), np.arange(1, CODES)
    low, high = np.full(len(codes), -0.04), np.full(len(codes), 1.04)
    for _ in range(30):
        middle = (low + high) / 2
        reached = quiet.convert(middle, np.random.default_rng(0)) >= codes
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.asarray(CODES * middle)


def _moments(levels: Floats, inputs: Floats, sigma: float) -> tuple[Floats, Floats]:
    """Mean and variance of the code, with Gaussian noise on each input."""
    reach = math.ceil(6 * sigma) + 2
    lowest = np.clip(np.searchsorted(levels, inputs) - reach, 0, len(levels) - 2 * reach)
    steps = np.arange(2 * reach)
    passed = ndtr((inputs[:, None] - levels[lowest[:, None] + steps]) / max(sigma, 1e-9))
    above = passed.sum(axis=1)
    return lowest + above, passed @ (2 * steps + 1) - above**2
