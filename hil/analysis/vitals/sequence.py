"""Chooses the beats among candidate peaks, weighing each peak's evidence against the rhythm."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis.vitals.beats import Array, Indices
from hil.analysis.vitals.series import neighbourhoods

# Intervals, as fractions of the usual one.
REFRACTORY = 0.3  # no heart beats again this soon
SHORT_INTERVAL = 0.6  # of two peaks this close, one may be false
LONG_INTERVAL = 1.45  # an interval this long may hide a weak beat
PAUSE = 2.0  # from here on, a longer interval costs no more
MAX_WEIGHT = 3.0  # caps an interval's weight, or one gap would outweigh all the beats near it
# Evidence and cost share a scale: an interval of half or twice the usual length costs 1.
PAUSE_COST = math.log2(PAUSE) ** 2
ANCHOR_EVIDENCE = 0.5


def usual_intervals(times_s: Array, count: int) -> Array:
    """The running median of `count` intervals, weighted by length to resist false beats."""
    rows = np.sort(neighbourhoods(np.diff(times_s), count), axis=1)
    max_weight = MAX_WEIGHT * rows[:, [rows.shape[1] // 2]]
    elapsed = np.cumsum(np.minimum(rows, max_weight), axis=1)
    middle = np.argmax(elapsed >= elapsed[:, -1:] / 2, axis=1)
    return np.asarray(rows[np.arange(len(rows)), middle])


def choose(
    phases: Array, evidence: Array, shortest: ArrayLike = REFRACTORY, early_cost: ArrayLike = 1.0
) -> Indices:
    """The candidates to keep. `phases` are their times, counted in usual intervals.

    No beat follows another by less than `shortest`; `early_cost` scales the cost of an early one.
    Strong, isolated peaks are always kept as anchors, and the search runs only between them.
    """
    likely = np.flatnonzero(evidence > 0)
    apart = np.diff(phases[likely], prepend=-np.inf, append=np.inf) > SHORT_INTERVAL
    anchors = likely[apart[:-1] & apart[1:] & (evidence[likely] > ANCHOR_EVIDENCE)]
    # No rhythm makes up for more than a pause costs.
    at = np.flatnonzero(evidence > -PAUSE_COST)
    rows = np.pad(
        np.array(np.broadcast_arrays(phases, evidence, shortest, early_cost))[:, at],
        ((0, 0), (1, 1)),
    )
    # The record's ends are anchors so far off that any interval to them costs the same.
    rows[0, [0, -1]] = phases[0] - PAUSE, phases[-1] + PAUSE
    anchors = np.concatenate([[0], np.searchsorted(at, anchors) + 1, [len(at) + 1]])

    doubtful = np.diff(rows[0, anchors]) > LONG_INTERVAL
    doubtful &= np.diff(anchors) > 1
    kept = anchors[1:-1].tolist()
    for first, last in zip(
        anchors[:-1][doubtful].tolist(), anchors[1:][doubtful].tolist(), strict=True
    ):
        kept += [first + i for i in _best_path(*rows[:, first : last + 1].tolist())]
    return at[np.sort(np.array(kept, dtype=np.intp)) - 1]


def _best_path(
    phases: list[float], evidence: list[float], shortest: list[float], early_cost: list[float]
) -> list[int]:
    """Dynamic programming from the first candidate to the last; returns those between."""
    scores, previous = [0.0], [0]
    near, far_score, far = 0, -math.inf, 0  # the best of the candidates over a pause ago
    for i in range(1, len(phases)):
        while phases[i] - phases[near] >= PAUSE:
            if scores[near] > far_score:
                far_score, far = scores[near], near
            near += 1
        best, before = far_score - PAUSE_COST, far
        for j in range(near, i):
            interval = phases[i] - phases[j]
            if interval < shortest[i]:
                break
            if scores[j] > best:
                cost = math.log2(interval) ** 2 * (early_cost[i] if interval < 1 else 1)
                if scores[j] - cost > best:
                    best, before = scores[j] - cost, j
        scores.append(best + evidence[i])
        previous.append(before)
    path = [previous[-1]]
    while path[-1]:
        path.append(previous[path[-1]])
    return path[:-1]
