"""Data for plots of the link: the spectrum, the bits in the sidebands, and the codes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hil.errors import InputError
from hil.telemetry.backscatter.filters import BitFilter
from hil.telemetry.backscatter.link import BackscatterLink, Floats, Iq
from hil.telemetry.backscatter.tally import Received
from hil.telemetry.backscatter.tuning import KAISER_BETA, SEGMENT_BITS, Tuner

SEGMENTS = 64  # at most; they leave the noise floor smooth to 0.5 dB
FLOOR_DBFS = -200.0
TUNING_BITS = 8192


def spectrum(iq: Iq, rate_hz: float, points: int = 2048) -> tuple[Floats, Floats]:
    """Offsets from the centre in Hz, and levels in dBFS: a tone of amplitude 1 reads 0."""
    points = min(points, len(iq))
    window = np.kaiser(points, KAISER_BETA)
    stride = max((len(iq) - points) // (SEGMENTS - 1), points // 2, 1)
    segments = sliding_window_view(iq, points)[::stride]
    segments = np.where(np.isfinite(segments), segments, 0) * (window / window.sum())
    power = np.fft.fftshift((np.abs(np.fft.fft(segments)) ** 2).mean(axis=0))
    offsets_hz = (np.arange(points, dtype=np.float64) - points // 2) * (rate_hz / points)
    return offsets_hz, 10 * np.log10(np.maximum(power, 10 ** (FLOOR_DBFS / 10)))


@np.errstate(over="ignore", invalid="ignore")
def envelope(
    iq: Iq, rate_hz: float, link: BackscatterLink, bits: int = 96
) -> tuple[Floats, Floats]:
    """Times in seconds, and the amplitude of a sideband averaged over one bit, for the first
    `bits`. The rest of `iq` helps to find the sidebands."""
    link.check_rate(rate_hz)
    bit = rate_hz / link.bit_rate_hz
    if len(iq) < 2 * SEGMENT_BITS * bit:
        raise InputError(f"{len(iq)} samples are too few to find the sidebands in; record more")
    iq = np.ascontiguousarray(iq[: round(max(TUNING_BITS, 2 * bits) * bit)], dtype=np.complex64)
    tuning = Tuner(rate_hz, link).tune(iq)
    integrator = BitFilter(tuning.carrier, tuning.subcarrier, bit)
    starts = np.arange(min(round(bits * bit), len(iq) - integrator.length))
    upper, lower = integrator.outputs(iq, starts)
    amplitudes = np.hypot(np.abs(upper), np.abs(lower), dtype=np.float64) / np.sqrt(2)
    return (starts + (integrator.length - 1) / 2) / rate_hz, amplitudes


def slot_trace(frames: Received, slot: int) -> tuple[Floats, Floats]:
    """Times in seconds and codes of one slot, with a NaN wherever frames were lost."""
    rows = np.flatnonzero(frames.slot == slot)
    lost_so_far = frames.index[rows] - rows
    gaps = np.flatnonzero(np.diff(lost_so_far)) + 1
    times_s, codes = frames.time_s[rows], frames.code[rows].astype(np.float64)
    return np.insert(times_s, gaps, times_s[gaps - 1]), np.insert(codes, gaps, np.nan)
