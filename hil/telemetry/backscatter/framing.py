"""Finds frames among bits that have errors, and stretches of noise between them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.backscatter.link import Indices
from hil.telemetry.frames import Bits, FrameFormat

Mask = NDArray[np.bool_]

LOCK_BITS = 48  # error-free marker bits needed for a lock; noise gives them once in decades
MARKER_BITS_PER_ERROR = 8  # a frame with fewer markers than this may have no error in them


@dataclass(frozen=True)
class Lock:
    """For each bit: if a frame began here, would it be in lock, and with how many wrong markers?"""

    locked: Mask
    errors: NDArray[np.uint8]
    inverted: bool


def frames_to_lock(frame: FrameFormat) -> int:
    return max(math.ceil(LOCK_BITS / len(frame.marker_positions)), 3)


def find_locks(bits: Bits, frame: FrameFormat, *, either_polarity: bool) -> list[Lock]:
    """Data can imitate markers for a while, so the alignment with the longest run of them wins.

    Where two alignments fit equally well, neither is locked: a gap is safer than a guess.
    """
    count = max(len(bits) - frame.length + 1, 0)
    errors = np.zeros(count, dtype=np.uint8)
    for position, marker in zip(frame.marker_positions, frame.marker_bits, strict=True):
        errors += bits[position : position + count] ^ marker
    locks = [Lock(np.zeros(count, dtype=np.bool_), errors, inverted=False)]
    if either_polarity:
        opposite = np.uint8(len(frame.marker_positions)) - errors
        locks.append(Lock(np.zeros(count, dtype=np.bool_), opposite, inverted=True))

    runs = [(*run, lock) for lock in locks for run in _runs(lock.errors, frame)]
    for weight, first, last, lock in runs:
        lock.locked[first : last + 1 : frame.length] = True
        for rival_weight, rival_first, rival_last, rival in runs:
            if rival_weight >= weight and (rival_first != first or rival is not lock):
                starts = np.arange(first, last + 1, frame.length)
                clash = (starts > rival_first - frame.length) & (starts < rival_last + frame.length)
                lock.locked[starts[clash]] = False
    return locks


def between(valid: Mask, length: int) -> Indices:
    """The frames with a valid frame on both sides. At the record's ends, their own state counts."""
    before = np.concatenate((valid[:length], valid[:-length]))
    after = np.concatenate((valid[length:], valid[-length:]))
    return np.flatnonzero(before & after)


def _runs(errors: NDArray[np.uint8], frame: FrameFormat) -> list[tuple[int, int, int]]:
    """Runs of plausible frames, as (error-free count, first start, last start)."""
    allowed = len(frame.marker_positions) // MARKER_BITS_PER_ERROR
    starts = np.flatnonzero(errors <= allowed)
    if not len(starts):
        return []
    starts = starts[np.argsort(starts % frame.length, kind="stable")]
    heads = np.flatnonzero(np.concatenate(([True], starts[1:] - starts[:-1] != frame.length)))
    tails = np.append(heads[1:], len(starts)) - 1
    weights = np.add.reduceat(errors[starts] == 0, heads, dtype=np.int64)
    return [
        (int(weights[run]), int(starts[heads[run]]), int(starts[tails[run]]))
        for run in np.flatnonzero(weights >= frames_to_lock(frame))
    ]
