"""What beat detection returns, and what it raises."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Signal = Literal["ecg", "ppg"]

SLOWEST_HZ = 0.45  # 30 to 800 beats a minute, with room to vary about either
FASTEST_HZ = 14.5
FEWEST_BEATS = 4


class NoRhythm(InputError):
    """The samples hold no heartbeat that can be told from noise."""


class NoBreathing(NoRhythm):
    """The heart beats, but no breathing shows in the signal."""


@dataclass(frozen=True)
class Beats:
    """The R peaks of an ECG, or the steepest rise of each pulse of a PPG."""

    times_s: Array  # from the first sample
    amplitudes: Array  # positive, in the samples' unit
    intervals_s: Array  # from each beat to the next; NaN where beats may have been lost between
    sure: Mask  # False in a stretch so noisy that some of its beats may be false
    polarity: int  # -1 if the beats point down
    timing_s: float  # standard deviation of a beat's time that the intervals do not reveal

    def __len__(self) -> int:
        return len(self.times_s)


@dataclass(frozen=True)
class Detections:
    """A detector's candidate beats, before gaps are taken into account."""

    times_s: Array
    amplitudes: Array
    convincing: Mask  # the stretch around each has a rhythm that noise could not give
    credible: Mask  # a weaker test, which is enough if the record has convincing beats elsewhere
    sure: Mask  # a stronger one: the stretch is unlikely to hold false beats
    polarity: int
    timing_s: float = 0.0
