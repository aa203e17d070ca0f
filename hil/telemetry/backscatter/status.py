"""The state of the link, from every frame so far."""

import math
from dataclasses import dataclass

import numpy as np

from hil.analysis.estimate import COVERAGE, Estimate
from hil.analysis.statistics import proportion_upper_bound
from hil.telemetry.backscatter.link import Floats

GROUP = 16  # frames; the trackers smooth over fewer, so groups scatter independently


@dataclass(frozen=True)
class LinkStatus:
    """The measured rates and the quality of a backscatter link.

    Rates are means on the radio's time base, and None until there is a frame.

    Their uncertainty is from their scatter, drift included; the radio's own error is not in it.
    """

    bit_rate_hz: Estimate | None
    subcarrier_hz: Estimate | None
    carrier_offset_hz: Estimate | None
    eb_n0_db: float | None  # distortion counts as noise, so a strong signal reads low
    frames_good: int
    frames_lost: int  # between the first good frame and the last
    marker_bits: int
    marker_errors: int
    silent_s: float  # decoded since the last good frame, or since the start
    samples_lost: int = 0  # by the radio or the recorder, and no fault of the link


def ber_upper_bound(errors: int, bits: int, confidence: float = 0.95) -> float:
    """The one-sided Clopper-Pearson bound: about 3/bits if there was no error."""
    return proportion_upper_bound(errors, bits, confidence)


class RunningMean:
    """The mean of one value a frame, in constant memory."""

    def __init__(self) -> None:
        self._origin = 0.0  # sums are taken from the first value, to keep their precision
        self._frames = self._groups = 0
        self._sum = self._squares = 0.0

    def add(self, values: Floats) -> None:
        if not self._frames:
            self._origin = float(values[0])
        heads = np.arange(0, len(values), GROUP)
        sums = np.add.reduceat(values - self._origin, heads)
        self._frames += len(values)
        self._groups += len(heads)
        self._sum += float(sums.sum())
        self._squares += float((sums**2 / np.minimum(len(values) - heads, GROUP)).sum())

    def estimate(self) -> Estimate | None:
        if not self._frames:
            return None
        mean = self._sum / self._frames
        variance = max(self._squares / self._frames - mean**2, 0.0)
        error = math.sqrt(variance / (self._groups - 1)) if self._groups > 1 else math.inf
        return Estimate(self._origin + mean, COVERAGE * error)
