"""What a chip offers to `hil monitor`.

Its monitor.py has the context manager `monitoring(bench, chip, samples, *, play)`, which gives a
`Monitor`. `samples` is the text file for the raw samples, and `play` asks for the generator to
stand in for the subject.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hil.analysis import vitals
from hil.analysis.estimate import Estimate


@dataclass(frozen=True)
class Channel:
    """One signal, as it was received."""

    codes: NDArray[np.float64]
    rate_hz: float
    start_s: float


@dataclass(frozen=True)
class Update:
    """The latest readings. A reading that could not be taken is None."""

    time_s: float
    frames: int
    frames_lost: int
    frame_rate_hz: float | None = None
    eb_n0_db: float | None = None
    heart_per_min: Estimate | None = None
    breath_per_min: Estimate | None = None
    celsius: Estimate | None = None
    channels: dict[vitals.Signal, Channel] = field(default_factory=dict)


class Monitor(Protocol):
    def advance(self, until_s: float) -> Update:
        """Goes on by a second, or to `until_s` if that comes first."""
