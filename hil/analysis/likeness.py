"""How closely a recording follows the looped waveform that was played."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Likeness:
    residual: float  # rms of what the played waveform does not explain, over the recording's rms
    gain: float
    delay: float  # in samples, from 0 to one loop

    def aligned(self, recorded: Floats) -> Floats:
        """One loop of the recording, moved back to where the played waveform starts."""
        return _delayed(recorded, -self.delay)


def likeness(played: Floats, recorded: Floats) -> Likeness:
    """Scores how closely a recorded loop follows the one that was played.

    Both are one loop at the same rate, starting anywhere. Their means do not count.

    Only the delay and a positive gain are fitted, so an inverted recording scores badly.
    """
    if len(played) != len(recorded) or not (np.ptp(played) > 0 and np.ptp(recorded) > 0):
        raise InputError("compare two waveforms of the same length, neither of them flat")
    played, recorded = played - played.mean(), recorded - recorded.mean()
    overlap = np.fft.irfft(np.fft.rfft(recorded) * np.fft.rfft(played).conj(), len(played))
    best = int(overlap.argmax())
    before, top, after = overlap.take([best - 1, best, best + 1], mode="wrap")
    delay = float(best + (before - after) / (2 * (before - 2 * top + after))) % len(played)
    expected = _delayed(played, delay)
    gain = float(expected @ recorded / (expected @ expected))
    residual = np.linalg.norm(recorded - gain * expected) / np.linalg.norm(recorded)
    return Likeness(float(residual), gain, delay)


def _delayed(loop: Floats, samples: float) -> Floats:
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(len(loop)) * samples)
    return np.fft.irfft(np.fft.rfft(loop) * turn, len(loop))
