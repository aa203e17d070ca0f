"""The role of a software-defined radio."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hil_instruments.errors import Clipped
from hil_instruments.roles import Instrument

RAIL = 0.99  # of full scale; the largest code of an 8-bit converter is 0.992
MAX_CLIPPED = 1e-3  # of I and Q values. Fewer are a click, which costs a frame and no more


@dataclass(frozen=True, eq=False)
class Samples:
    """Consecutive samples. I and Q each have a full scale of ±1."""

    iq: NDArray[np.complex64]
    lost: int = 0  # to an overflow, just before these; estimated if the radio has no time stamps


class IqStream(Protocol):
    """The samples of a radio that is receiving."""

    @property
    def rate_hz(self) -> float:
        """What the radio took, after its rounding."""

    @property
    def centre_hz(self) -> float:
        """Likewise, and at the antenna, ahead of any upconverter."""

    def read(self, count: int) -> Samples:
        """`count` samples; fewer at an overflow, or if they are millions. Raises `Clipped`."""


class Sdr(Instrument, Protocol):
    def receive(self, centre_hz: float, rate_hz: float) -> AbstractContextManager[IqStream]:
        """The radio streams throughout the block, and overflows if it is not read."""


def check_clipping(values: NDArray[np.int16 | np.float32], full_scale: float, label: str) -> None:
    """A clipped carrier wipes out the sidebands that ride on it."""
    rail = RAIL * full_scale
    if not len(values) or (values.max() < rail and values.min() > -rail):
        return
    fraction = np.count_nonzero((values >= rail) | (values <= -rail)) / len(values)
    if fraction > MAX_CLIPPED:
        raise Clipped(
            f"{label}: {fraction:.1%} of the samples are at full scale; lower the radio's gain, "
            "or attenuate its input"
        )
