"""Heart rate and pulse transit time from beats."""

import math

import numpy as np

from hil.analysis.estimate import COVERAGE, Estimate
from hil.analysis.uncertainty import combined, shared, term
from hil.analysis.vitals.beats import FEWEST_BEATS, Array, Beats, NoRhythm
from hil.analysis.vitals.series import running_median, spread

MISSED = 1.7  # an interval this many times its neighbours hides a beat,
MISSED_SPREADS = 6.0  # unless the rhythm is so uneven that it is within this many deviations
IRREGULAR = 0.15  # intervals that spread more than this get a note; a resting sinus rhythm has 0.05
BATCH_MARGIN = 1.25  # or the lesser of two estimates would be too small by chance
FIDUCIAL_ERROR = 0.01  # of a beat: how far smoothing can move the steepest point of a lopsided rise
MIN_PHASE_LOCK = 0.7  # mean resultant length of the pulses' phases in the ECG's cycle


def heart_rate(beats: Beats) -> Estimate:
    """Beats a minute: the reciprocal of the mean interval, leaving out those in doubt.

    The uncertainty is that of the mean, so it includes the heart's own variation, and whatever
    the noisy stretches would change if their beats were true.
    """
    whole = np.isfinite(beats.intervals_s)
    ratios = beats.intervals_s[whole] / running_median(beats.intervals_s[whole], 15)
    whole[whole] = ratios < max(MISSED, 1 + MISSED_SPREADS * spread(ratios))
    used = whole & beats.sure[:-1] & beats.sure[1:]
    if used.sum() < FEWEST_BEATS - 1:
        used = whole
    intervals_s = beats.intervals_s[used]
    count, mean_s = len(intervals_s), float(intervals_s.mean())
    # Timing errors cancel within a run of intervals, except at its two ends.
    ends = np.count_nonzero(np.diff(used, prepend=False, append=False))
    uncertainty_s = combined(
        term("spread of the beat intervals", _mean_uncertainty_s(intervals_s)),
        term("timing of the beats", COVERAGE * beats.timing_s * math.sqrt(ends) / count),
    )

    notes = []
    if spread(ratios) > IRREGULAR:
        notes.append("the rhythm is irregular")
    if left_out := len(used) - count:
        notes.append(f"{left_out} of {len(used)} intervals left out for gaps, noise or pauses")
    rate = Estimate(60 / mean_s, uncertainty_s.times(60 / mean_s**2), "; ".join(notes) or None)
    return rate.widened(term("doubtful beats", 60 / beats.intervals_s[whole].mean() - rate.value))


def _mean_uncertainty_s(intervals_s: Array) -> float:
    """The uncertainty of the mean interval.

    Breathing and timing noise lengthen some intervals by what they take from the next, so the
    means of overlapping batches may show it to be far less than for independent intervals.
    """
    count = len(intervals_s)
    independent_s = coverage(count - 1) * float(intervals_s.std(ddof=1)) / math.sqrt(count)
    length = math.isqrt(count)
    sums = np.cumsum(np.append(0.0, intervals_s - intervals_s.mean()))
    variance = np.mean((sums[length:] - sums[:-length]) ** 2) / length / (count - length)
    batched_s = coverage(count // length - 1) * math.sqrt(variance)
    return min(independent_s, BATCH_MARGIN * batched_s)


def transit_time(ecg_beats: Beats, ppg_beats: Beats) -> Estimate:
    """The mean time from an R peak to the steepest rise of the next pulse, in seconds.

    Both signals must start at the same instant. The time includes the heart's pre-ejection period
    and any difference in the two channels' delays, and is known only within one beat interval.
    """
    before = np.searchsorted(ecg_beats.times_s, ppg_beats.times_s) - 1
    inside = (before >= 0) & (before < len(ecg_beats.intervals_s))
    delays_s = ppg_beats.times_s[inside] - ecg_beats.times_s[before[inside]]
    intervals_s = ecg_beats.intervals_s[before[inside]]
    known = np.isfinite(intervals_s)
    delays_s, intervals_s = delays_s[known], intervals_s[known]
    turns = np.exp(2j * np.pi * delays_s / np.median(intervals_s)) if known.any() else np.zeros(1)
    if len(delays_s) < FEWEST_BEATS - 1 or abs(turns.mean()) < MIN_PHASE_LOCK:
        raise NoRhythm(
            "no transit time: the pulses do not follow the R peaks; check that the ECG and the PPG"
            " were recorded together"
        )
    # A pulse that nearly coincides with an R peak can fall on either side of it.
    typical_s = np.angle(turns.mean()) / (2 * np.pi) % 1 * np.median(intervals_s)
    delays_s -= intervals_s * np.round((delays_s - typical_s) / intervals_s)
    delays_s = delays_s[np.abs(delays_s - np.median(delays_s)) <= 5 * spread(delays_s)]
    count = len(delays_s)
    error_s = math.hypot(delays_s.std(ddof=1) / math.sqrt(count), ppg_beats.timing_s)
    found = Estimate(
        float(delays_s.mean()), term("timing of the beats", coverage(count - 1) * error_s)
    )
    return found.widened(shared("shape of the pulse", FIDUCIAL_ERROR * np.median(intervals_s)))


def coverage(freedom: int) -> float:
    """Student's t that covers what k = 2 does, by its Cornish-Fisher series."""
    return COVERAGE + 2.5 / freedom + 3.06 / freedom**2 + 6 / freedom**3
