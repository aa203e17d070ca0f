"""Checks that the radio receives the reader's carrier. If not, the bench is at fault."""

import numpy as np
from numpy.typing import NDArray

OFF_CENTRE = 0.15  # of the radio's rate: tuned this far below, the carrier is clear of its DC spike
SAMPLES = 1 << 14
REACH = 0.01  # of the rate, for the error of both time bases
PROMINENCE = 100.0  # in power, over the median bin; noise reaches about 12
UNHEARD = "the radio does not hear the reader's carrier; check its antenna and gain, and the coil"


def is_heard(iq: NDArray[np.complex64]) -> bool:
    """Whether the reader's carrier stands out of the noise in these samples."""
    head = iq[:SAMPLES]
    power = np.abs(np.fft.fft(head * np.hanning(len(head)))) ** 2
    near = np.abs(np.fft.fftfreq(len(head)) - OFF_CENTRE) <= REACH
    return bool(power[near].max(initial=0.0) > PROMINENCE * np.median(power))
