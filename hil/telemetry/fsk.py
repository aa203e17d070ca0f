"""Binary FSK in bursts: the carrier idles at 0, then sends a header and a word, high bit first.

Carrier and bit clock are free-running, so both are found from the signal.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.edges import EDGE_JITTER, edges_s
from hil.analysis.estimate import Estimate, mean
from hil.analysis.uncertainty import term
from hil.errors import ChipError, InputError

Floats = NDArray[np.float64]

POINTS_PER_BIT = 10  # of the discriminator's output, or a few more
IDLE_BITS = 8  # before the header. They are part of the sync, so data cannot imitate it
SYNC = 0.65  # of a perfect match; two wrong bits of sixteen still pass
BAUD_TOLERANCE = 0.06
MIN_CLOCK_COHERENCE = 0.55  # how well the edges keep to the bit clock; random ones reach about 0.35
EYE = 0.7  # the middle of a bit, over which its level is taken
FEWEST_BURSTS = 10
LEAST_SWING = 0.3  # of the nominal distance between the tones
CIRCLE_POINTS = 2048


@dataclass(frozen=True)
class FskLink:
    """The rate and the layout of an FSK link's bursts."""

    baud_hz: float
    deviation_hz: float  # a 1 is this far above the carrier, and a 0 as far below
    header: str
    word_bits: int = 8

    def __post_init__(self) -> None:
        if self.header.strip("01") or not self.header.startswith("1") or "01" not in self.header:
            raise InputError(
                f"the header {self.header!r} cannot be found; give its bits, which must start "
                "with 1 and rise from 0 to 1 again"
            )
        if not (self.baud_hz > 0 and self.deviation_hz > 0 and 1 <= self.word_bits <= 32):
            raise InputError("baud and deviation must be above zero, and a word 1 to 32 bits")

    @property
    def header_bits(self) -> NDArray[np.bool_]:
        return np.array([bit == "1" for bit in self.header])

    @property
    def length(self) -> int:
        return len(self.header) + self.word_bits

    def decimation(self, rate_hz: float) -> int:
        """IQ samples to a point of the discriminator."""
        if rate_hz < max(POINTS_PER_BIT * self.baud_hz, 4 * self.deviation_hz):
            raise InputError(
                f"{rate_hz:g} S/s is too slow for {self.baud_hz:g} Bd at "
                f"±{self.deviation_hz:g} Hz; raise the radio's rate"
            )
        return int(rate_hz / self.baud_hz / POINTS_PER_BIT)


@dataclass(frozen=True)
class Bursts:
    starts_s: Floats
    levels_hz: Floats  # a row for each burst, from midway between the tones
    middle_hz: float  # from the radio's centre
    baud_hz: Estimate


def centred(iq: NDArray[np.complex64]) -> tuple[NDArray[np.complex64], float]:
    """The samples without the radio's DC spike, and the power of the noise over the carrier's.

    FSK keeps to a circle. Its centre is the spike, and whatever leaves it came from the radio or
    the lab, so the transmitter's own frequency noise is not counted.
    """
    some = iq[:: 1 + len(iq) // CIRCLE_POINTS].astype(np.complex128)
    terms = np.column_stack((2 * some.real, 2 * some.imag, np.ones(len(some))))
    centre = complex(*np.linalg.lstsq(terms, np.abs(some) ** 2, rcond=None)[0][:2])
    radii, steps = np.abs(some - centre), np.diff(np.unique(some.real))
    if not len(steps):
        return iq, math.inf
    # Silence falls on a few of the converter's codes, and those lie on a circle too.
    power = max(2 * radii.var(), steps.min() ** 2 / 6)
    return iq - np.complex64(centre), float(power / radii.mean() ** 2)


def level_noise_hz(noise: float, rate_hz: float, link: FskLink) -> float:
    """The spread that white noise of this power, against the carrier's, gives a symbol's level."""
    eye_s = EYE / link.baud_hz
    # Noise turns the phase at both ends of the eye, and beats with itself at each step between.
    return math.sqrt(noise + eye_s * rate_hz * noise**2 / 2) / (2 * math.pi * eye_s)


def deviation_hz(levels_hz: Floats) -> Estimate:
    """Half the distance between the tones, from symbols that have no edge on either side.

    The noise beside an edge moves the bit clock that is found, so those symbols read too far out.
    """
    ones = levels_hz > 0
    padded = np.pad(ones, ((0, 0), (1, 1)))  # the carrier idles at 0
    steady = (padded[:, :-2] == ones) & (padded[:, 2:] == ones)
    high, low = (
        mean(levels_hz[side & steady if np.sum(side & steady) >= FEWEST_BURSTS else side])
        for side in (ones, ~ones)
    )
    half = (high - low).scaled(0.5)
    return Estimate(half.value, term("spread of the symbol levels", half.uncertainty))


def discriminate(iq: NDArray[np.complex64], rate_hz: float, factor: int) -> Floats:
    """The frequency over each `factor` steps. Summing before the angle keeps out clicks."""
    count = max(len(iq) - 1, 0) // factor * factor
    turns = (iq[1 : count + 1] * iq[:count].conj()).reshape(-1, factor)
    summed = turns @ np.ones(factor, dtype=np.complex64)
    return np.asarray(np.angle(summed) * (rate_hz / (2 * np.pi)), dtype=np.float64)


def find_bursts(track_hz: Floats, rate_hz: float, link: FskLink) -> Bursts:
    """Find the bursts in the discriminator's output. Raises `ChipError` if there are too few."""
    bit = rate_hz / link.baud_hz  # every time here is in points
    if len(track_hz) < FEWEST_BURSTS * (IDLE_BITS + link.length) * bit:
        raise InputError(f"the record is too short for {FEWEST_BURSTS} bursts; record for longer")
    width = round(bit)
    smooth = _means(track_hz, width)
    low_hz, high_hz = _tones_hz(smooth)
    if high_hz - low_hz < LEAST_SWING * 2 * link.deviation_hz:
        raise _no_bursts_error(link)
    middle_hz = (low_hz + high_hz) / 2
    soft = (smooth - middle_hz) / ((high_hz - low_hz) / 2)
    rough = _sync(soft, bit, link)
    # Noise alone matches now and then, but does not fill the record as a transmitter does.
    if len(rough) < FEWEST_BURSTS or np.mean(np.abs(soft) < 0.3) > 0.15:
        raise _no_bursts_error(link)
    starts, measured_bit = _timing(soft, rough, bit, width, link)

    eye = round(EYE * bit)
    firsts = starts[:, None] + (np.arange(link.length) + 0.5) * measured_bit.value - eye / 2
    levels_hz = _means(track_hz, eye)[np.rint(firsts).astype(np.int64)] - middle_hz
    return Bursts(starts / rate_hz, levels_hz, middle_hz, Estimate(rate_hz, 0.0) / measured_bit)


def words(levels_hz: Floats, link: FskLink) -> NDArray[np.int64]:
    """The data word of each burst."""
    return (levels_hz[:, len(link.header) :] > 0) @ (1 << np.arange(link.word_bits)[::-1])


def _no_bursts_error(link: FskLink) -> ChipError:
    return ChipError(
        f"no bursts with the header {link.header} at {link.baud_hz:g} Bd ± {BAUD_TOLERANCE:.0%}; "
        "check the carrier frequency and the deviation"
    )


def _means(values: Floats, width: int) -> Floats:
    """The mean of the `width` points from each point on."""
    sums = np.concatenate(([0.0], np.cumsum(values)))
    return np.asarray((sums[width:] - sums[:-width]) / width)


def _tones_hz(smooth: Floats) -> tuple[float, float]:
    """The two tones, as medians, so that edges and the many idle zeros do not bias them."""
    sampled = smooth[:: 1 + len(smooth) // 50_000]
    low_hz, high_hz = np.percentile(sampled, [25, 97])
    for _ in range(2):
        reach_hz = (high_hz - low_hz) / 4
        low_hz, high_hz = (
            np.median(sampled[np.abs(sampled - hz) <= reach_hz]) for hz in (low_hz, high_hz)
        )
    return float(low_hz), float(high_hz)


def _sync(soft: Floats, bit: float, link: FskLink) -> NDArray[np.int64]:
    """Where idle and header match best within a burst's length."""
    wanted = np.concatenate((np.zeros(IDLE_BITS, dtype=np.bool_), link.header_bits))
    shifts = np.rint(np.arange(len(wanted)) * bit).astype(np.int64)
    count = len(soft) - round((IDLE_BITS + link.length * (1 + BAUD_TOLERANCE) + 2) * bit)
    limited = np.clip(soft, -1, 1).astype(np.float32)
    score = np.zeros(count, dtype=np.float32)
    for shift, one in zip(shifts, wanted, strict=True):
        (np.add if one else np.subtract)(score, limited[shift : shift + count], out=score)
    found: list[int] = []
    for at in np.flatnonzero(score > SYNC * len(wanted)).tolist():
        if not found or at - found[-1] > link.length * bit:
            found.append(at)
        elif score[at] > score[found[-1]]:
            found[-1] = at
    # At either end, the best match may lie beyond the record.
    whole = [at for at in found if bit < at < count - bit]
    return np.array(whole, dtype=np.int64) + int(shifts[IDLE_BITS])


def _timing(
    soft: Floats, rough: NDArray[np.int64], bit: float, width: int, link: FskLink
) -> tuple[Floats, Estimate]:
    """Each burst's start and the length of a bit, from straight lines through the edges."""
    rises, falls = (edges_s(soft, 1.0, 0.0, 0.5, rising=up) + width / 2 for up in (True, False))
    edges = np.concatenate((rises, falls))
    burst = np.maximum(np.searchsorted(rough, edges + bit) - 1, 0)
    after = edges - rough[burst]
    inside = (after > -bit) & (after < (link.length + 1) * bit)
    # A threshold that is off centre moves rises against falls, so each kind gets its own line.
    line = (2 * burst + (np.arange(len(edges)) < len(rises)))[inside]
    burst, after = burst[inside], after[inside]

    def by_burst(values: Floats) -> Floats:
        return np.asarray(np.bincount(burst, values, len(rough)), dtype=np.float64)

    def comb(period: float) -> NDArray[np.complex128]:
        angles = 2 * np.pi * after / period
        return by_burst(np.cos(angles)) + 1j * by_burst(np.sin(angles))

    tried = bit / np.linspace(1 - BAUD_TOLERANCE, 1 + BAUD_TOLERANCE, 17)
    period = float(max(tried, key=lambda period: float(np.abs(comb(period)).sum())))
    if np.abs(comb(period)).sum() < MIN_CLOCK_COHERENCE * len(after):
        raise _no_bursts_error(link)
    index = np.rint(after / period - np.angle(comb(period))[burst] / (2 * np.pi))
    centred = index - (np.bincount(line, index) / np.maximum(np.bincount(line), 1))[line]
    weights = by_burst(centred**2)
    slope = float(centred @ after / weights.sum())
    scatter = mean(by_burst(centred * (after - slope * index)) / weights.mean()).uncertainty
    starts = rough + by_burst(after - slope * index) / np.maximum(by_burst(np.ones(len(after))), 1)
    return starts, Estimate(slope, term(EDGE_JITTER, scatter))
