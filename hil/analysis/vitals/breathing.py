"""Breath rate from what breathing does to the beats: their height, baseline and spacing."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis.estimate import Estimate
from hil.analysis.uncertainty import term
from hil.analysis.vitals.beats import Array, Beats, NoBreathing
from hil.analysis.vitals.rates import coverage
from hil.analysis.vitals.series import TINY, peaks, row_tops, spread, window_starts
from hil.analysis.vitals.trace import Trace

WINDOW_BEATS = 64  # long enough for three slow breaths, short enough for breathing to be steady
MOST_WINDOWS = 60
FEWEST_BEATS = 10
BEATS_PER_BREATH = (2.15, 20.0)  # the beats sample the breathing, so under 2 it would alias
FEWEST_BREATHS = 1.8
SLOWEST_HZ = 4 / 60
OVERSAMPLING = 8
MIN_DEPTH = 0.004  # of a beat's height or interval; sampling alone modulates the beats this much
WEIGHTS = (1.0, 0.5, 1.0)  # of height, baseline and interval; a baseline has other causes too
MIN_EVIDENCE = 14.0  # log-likelihood ratio; a window's best rate reaches it once in 300 by chance
MIN_WINDOW_FRACTION = 0.25  # of the windows must show breathing
MAX_UNCERTAINTY = 0.5  # a rate with a larger relative uncertainty is rejected
AGREEMENT = 0.3  # windows within this fraction of the median rate are averaged


def breath_rate(samples: ArrayLike, rate_hz: float, beats: Beats) -> Estimate:
    """Breaths a minute, from the samples that `beats` were found in. Raises NoBreathing."""
    times_s, series = _modulations(Trace(samples, rate_hz), beats)
    if len(times_s) < FEWEST_BEATS:
        raise NoBreathing(
            f"no breathing found: it takes {FEWEST_BEATS} whole beats and two breaths;"
            " record for longer"
        )
    length = len(times_s) if len(times_s) < 1.5 * WINDOW_BEATS else WINDOW_BEATS
    starts = window_starts(len(times_s), length, MOST_WINDOWS)
    fits = [_fit(times_s[s : s + length], series[:, s : s + length]) for s in starts]
    found = [fit for fit in fits if fit]
    if len(found) < MIN_WINDOW_FRACTION * len(fits):
        raise NoBreathing(
            "no breathing found: neither the height, the baseline nor the spacing of the beats"
            " rises and falls steadily"
        )
    rates = np.array([fit.value for fit in found])
    near = np.abs(rates / np.sort(rates)[len(rates) // 2] - 1) < AGREEMENT
    count = int(near.sum())
    independent = max(1.0, min(count, len(times_s) / length * count / len(fits)))
    uncertainty = float(np.mean([fit.uncertainty for fit in found])) / math.sqrt(independent)
    if len(rates) > 1:
        scatter = coverage(len(rates) - 1) * rates.std(ddof=1) / math.sqrt(independent)
        uncertainty = max(uncertainty, scatter)
    if uncertainty > MAX_UNCERTAINTY * rates[near].mean():
        raise NoBreathing("no breathing found: the parts of the record disagree on its rate")
    note = f"seen in only {count / len(fits):.0%} of the record" if count < len(fits) / 2 else None
    return Estimate(float(rates[near].mean()), term("fit to the breathing", uncertainty), note)


def _modulations(trace: Trace, beats: Beats) -> tuple[Array, Array]:
    """For each beat between two others: its time, and rows of height, baseline and interval."""
    before_s, after_s = beats.intervals_s[:-1], beats.intervals_s[1:]
    whole = np.isfinite(before_s + after_s)
    times_s, heights = beats.times_s[1:-1][whole], beats.amplitudes[1:-1][whole]
    if not whole.any():
        return times_s, np.empty((3, 0))
    before_s, after_s = before_s[whole], after_s[whole]
    baseline = trace.means(np.column_stack([times_s - before_s / 2, times_s + after_s / 2]))[:, 0]
    height = np.median(heights)
    series = [heights / height, baseline * trace.range / height, after_s / np.median(after_s)]
    return times_s, np.array(series)


def _fit(times_s: Array, series: Array) -> Estimate | None:
    """The rate of the sinusoid that explains most of the three series, if it is not chance."""
    times_s = times_s - times_s.mean()
    span_s, interval_s = np.ptp(times_s), float(np.median(np.diff(times_s)))
    low_hz = max(1 / (BEATS_PER_BREATH[1] * interval_s), FEWEST_BREATHS / span_s, SLOWEST_HZ)
    step_hz = 1 / (OVERSAMPLING * min(span_s, 4 * len(times_s) * interval_s))
    grid_hz = np.arange(low_hz - step_hz, 1 / (BEATS_PER_BREATH[0] * interval_s), step_hz)
    waves = _waves(times_s, grid_hz)
    trend = np.column_stack([np.ones(len(times_s)), times_s / span_s])

    series = np.array([_without_outliers(values) for values in series])
    shares = np.array([_explained(values, trend, waves) for values in series])
    scores = np.array(WEIGHTS) @ shares
    tops = peaks(scores)
    if not len(tops):
        return None
    best = tops[np.argmax(scores[tops])]

    # Drift is not breathing: the sinusoid must add to what the previous beat already predicts.
    evidence = 0.0
    for values in series:
        known = np.column_stack([trend[1:], values[:-1]])
        share = _explained(values[1:], known, waves[:, 1:, best : best + 1])[0]
        evidence -= (len(values) - 6) / 2 * math.log1p(-share)
    if evidence < MIN_EVIDENCE:
        return None

    # The likelihood of clean breathing is too sharp for a parabola on the coarse grid.
    fine_hz = grid_hz[best] + step_hz * np.linspace(-2, 2, 4 * OVERSAMPLING + 1)
    shares = np.array([_explained(values, trend, _waves(times_s, fine_hz)) for values in series])
    top = row_tops(-np.log1p(-shares).sum(axis=0)[None])[0]
    hz = fine_hz[0] + top * step_hz / OVERSAMPLING
    # The Cramér-Rao bound of the clearest series; the others share its noise, so add nothing.
    share = shares[:, round(top)].max()
    freedom = len(times_s) - 5
    error_hz = math.sqrt((1 - share) / share / freedom) / (2 * np.pi * times_s.std())
    return Estimate(60 * float(hz), 60 * coverage(freedom) * error_hz)


def _waves(times_s: Array, rates_hz: Array) -> Array:
    angles = 2 * np.pi * np.outer(times_s, rates_hz)
    return np.array([np.cos(angles), np.sin(angles)])


def _without_outliers(values: Array) -> Array:
    """An ectopic beat would outweigh many breaths."""
    middle = np.median(values)
    reach = 4 * max(spread(values), float(np.percentile(np.abs(values - middle), 80)) / 2)
    return np.asarray(np.clip(values - middle, -reach, reach))


def _explained(values: Array, known: Array, waves: Array) -> Array:
    """The share of variance left by the `known` columns that each cosine and sine pair explains."""
    basis = np.linalg.qr(known)[0]
    rest = values - basis @ (basis.T @ values)
    cos, sin = waves - basis @ (basis.T @ waves)
    cc, ss, cs = (cos * cos).sum(axis=0), (sin * sin).sum(axis=0), (cos * sin).sum(axis=0)
    c, s = rest @ cos, rest @ sin
    fitted = (c * c * ss + s * s * cc - 2 * c * s * cs) / np.maximum(cc * ss - cs * cs, TINY)
    return np.asarray(np.minimum(fitted, rest @ rest) / (rest @ rest + len(rest) * MIN_DEPTH**2))
