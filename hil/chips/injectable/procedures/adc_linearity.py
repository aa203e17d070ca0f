"""The converter's INL, DNL and sparkle codes, from a sine that overdrives it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis.estimate import COVERAGE, Estimate
from hil.analysis.linearity import Linearity, sine_histogram
from hil.analysis.uncertainty import combined, itemised, term
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures.aux_input import (
    PAD,
    ROUTE,
    SPARE_CODES,
    AuxInput,
    Record,
    Sine,
    aux_input,
    blamed,
)
from hil.errors import BenchError
from hil.procedures import filters
from hil.results.plot import Axis, Plot, Series
from hil.telemetry.frames import BitErrors, Codes

OVERDRIVE = 1.05
LEVEL_POINTS = 1 << 12
LOWER_TONES = (1.0, 0.88, 0.77, 0.67)  # further into the filter's passband
GOLDEN = (math.sqrt(5) - 1) / 2  # the number furthest from every simple fraction
GROSS_BITS = 5  # the top ones. Smaller errors are lost in the corners of the clipped sine
CUBIC_BOW = 8 / math.sqrt(27)  # the most that cos 3x strays from the line through its ends
CODE = Axis("Code")


@dataclass(frozen=True)
class Histogram(Linearity):
    sparkle_rate: Estimate  # the share of conversions that the die gets grossly wrong


def linearity(bench: Bench, chip: Chip, near_hz: float, *, points: int) -> Histogram:
    """A first record gives the level and the chip's rate. The tone is then moved so that the
    samples spread evenly over its phases, whatever that rate is."""
    bits, top = chip.file.uplink.frame.code_bits, chip.file.top_code
    with aux_input(bench, chip) as aux:
        seen, sine = _overdriving(aux, near_hz)
        capture = aux.capture(sine, points)
        codes = aux.mended(capture, 0.75 * 2 ** (bits - GROSS_BITS))
    third = filters.third_harmonic(bench, ROUTE, PAD, sine.hz, OVERDRIVE * chip.file.full_scale_v)
    with blamed():
        found = sine_histogram(codes, bits, third=third.value)

    peak_lsb, end = OVERDRIVE * (top + 1) / 2, 1 / OVERDRIVE
    second = filters.source_harmonic(bench, filters.corner_hz(bench, ROUTE, PAD), sine.hz, 2)
    stimulus = combined(
        # From the line through its ends, a second harmonic bends the sine by twice its own height.
        term("generator harmonics", 2 * second * peak_lsb * end**2),
        term("hum and noise on the sine", seen.parts.bins.sum() / (2 * peak_lsb * (1 - end))),
    )
    bow = itemised(third.uncertainty).times(CUBIC_BOW * peak_lsb * end**3)
    found = replace(
        found,
        inl_max=found.inl_max.widened(stimulus, bow),
        inl_min=found.inl_min.widened(stimulus, bow.times(-1)),
    )
    if codes.max() - codes.min() < top:  # the histogram spans only the codes that occur
        note = f"the sine overdrives it, but it gives only codes {codes.min()} to {codes.max()}"
        found = replace(found, dnl_min=Estimate(-1.0, 0.0, note))
    raw = capture.codes[SPARE_CODES:-SPARE_CODES]
    return Histogram(**vars(found), sparkle_rate=sparkle_rate(raw, codes, capture.bit_errors))


def sparkle_rate(raw: Codes, mended: Codes, line: BitErrors) -> Estimate:
    """The gross errors that the data line does not explain, in all or at any one code."""
    at = np.flatnonzero(raw != mended)
    hits, wrong = np.bincount(mended), np.bincount(mended[at])
    own = [c for c in np.flatnonzero(wrong) if not line.explain(wrong[c], GROSS_BITS * hits[c])]
    counted, exposed = len(at), GROSS_BITS * len(raw)
    if own and line.explain(counted - wrong[own].sum(), exposed):
        counted, exposed = int(wrong[own].sum()), GROSS_BITS * int(hits[own].sum())
    by_line, note = line.rate * exposed, None
    excess = 0.0 if line.explain(counted, exposed) else counted - by_line
    if own:
        worst = max(own, key=lambda code: wrong[code])
        instead = np.bincount(raw[at[mended[at] == worst]]).argmax()
        note = (
            f"{wrong[worst]} of {hits[worst]} conversions to {worst} are wrong, most as {instead}"
        )
    uncertainty = combined(
        term("counting", COVERAGE * math.sqrt(1 + max(counted - by_line, 0.0) * bool(excess))),
        term("bit errors on the data line", COVERAGE * math.sqrt(max(by_line, counted - excess))),
    )
    return Estimate(excess, uncertainty, note).scaled(1 / len(raw))


def linearity_plots(found: Linearity) -> tuple[Plot, Plot]:
    def plot(name: str, title: str, lsb: ArrayLike) -> Plot:
        limits = (f"adc.{name}_max", f"adc.{name}_min")
        series = (Series("Measured", found.codes, lsb),)
        return Plot(f"adc.{name}", title, CODE, Axis(name.upper(), "LSB"), series, limits=limits)

    return (
        plot("inl", "Integral non-linearity", found.inl_lsb),
        plot("dnl", "Differential non-linearity", found.dnl_lsb),
    )


def _overdriving(aux: AuxInput, near_hz: float) -> tuple[Record, Sine]:
    """Where a low corner would take more from the generator than is safe, the tone goes lower."""
    middle_v = aux.chip.file.full_scale_v / 2
    for share in LOWER_TONES:
        seen = aux.record(Sine(share * near_hz, middle_v, middle_v), LEVEL_POINTS)
        sine = aux.levelled(seen, OVERDRIVE)
        if aux.fits(sine):
            per_cycle = seen.parts.count / seen.parts.cycles
            even = math.ceil(per_cycle - GOLDEN) + GOLDEN  # never higher, where the gain is less
            return seen, replace(sine, hz=sine.hz * per_cycle / even)
    raise BenchError(
        f"the sine cannot overdrive the converter within the rating of {PAD}: that takes "
        f"{sine.vpp:.3g} Vpp; check the filter's gain, and `full_scale_v` in the chip file"
    )
