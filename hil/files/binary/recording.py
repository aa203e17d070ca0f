"""What the reader of a binary format gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.results.units import per_second

LIMIT_BYTES = 1 << 30
LIMIT_SAMPLES = 50_000_000  # in one channel
LIMIT_CHANNELS = 1000


@dataclass(frozen=True)
class Channel:
    name: str
    values: NDArray[Any]  # real numbers, in one dimension
    unit: str = ""
    rate_hz: float | None = None
    start_s: float = 0.0


@dataclass(frozen=True)
class Recording:
    channels: Sequence[Channel]
    settings: Sequence[Sequence[str]] = ()  # a name and a value each
    notes: tuple[str, ...] = ()


def rate_of(step_s: float) -> float | None:
    """A step in single precision is taken as the short decimal that it stands for."""
    if not 1e-30 < step_s < 1e30:
        return None
    if float(single := np.float32(step_s)) == step_s:
        step_s = float(str(single))
    return per_second(step_s)
