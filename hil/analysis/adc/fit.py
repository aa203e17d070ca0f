"""Tone, harmonics and noise by least squares, with no window.

All samples have equal weight, so a window adds no scatter to the noise, and tones less than a bin
apart are resolved. The model is a sum of harmonics of one phase, which may wander as a clock does.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hil.analysis import windows
from hil.analysis.adc.lobes import LAST_BINS, at_half_rate, by_window, floor_of, skirt, take_spur
from hil.analysis.adc.record import HIGHEST_ORDER, Floats, Powers, alias
from hil.analysis.windows import STEEP
from hil.errors import InputError

FEWEST_CYCLES = 1.5
WANDER_DEGREE = 16  # of the phase polynomial; covers about the width of STEEP's main lobe
DRIFT_DEGREE = 2  # of the offset and of the amplitude
MIN_INDEPENDENCE = 0.003  # the part of a term that the terms before it must leave unexplained
SIGNIFICANT = 8.0  # noise variances that a term must explain; noise alone does so 1 time in 200
MAX_VARIANCE_INFLATION = 3.0  # times the variance that a harmonic on its own would have
CHUNK = 4096  # samples at a time, which bounds the memory
MOST_STEPS = 20

# The terms, in order: offset, a cosine and a sine for each order, frequency, drifts, wander.
FREQUENCY = 1 + 2 * HIGHEST_ORDER
OFFSET_DRIFT = slice(FREQUENCY + 1, FREQUENCY + 1 + DRIFT_DEGREE)
GAIN_DRIFT = slice(OFFSET_DRIFT.stop, OFFSET_DRIFT.stop + DRIFT_DEGREE)
WANDER = slice(GAIN_DRIFT.stop, GAIN_DRIFT.stop + WANDER_DEGREE - 1)
TONE = [0, 1, 2, FREQUENCY]


@lru_cache(maxsize=8)
def _legendre(start: int, count: int) -> Floats:
    time = (2 * np.arange(start, min(start + CHUNK, count)) + 1) / count - 1
    return np.asarray(np.polynomial.legendre.legvander(time, WANDER_DEGREE).T, np.float64)


class _Fit:
    """Gauss-Newton. `gram`, `slope` and `residual` always belong to the present weights."""

    def __init__(self, samples: Floats, cycles: float) -> None:
        self.samples = samples - samples.mean()
        self.weights = np.zeros(WANDER.stop)
        self.weights[FREQUENCY] = math.pi * cycles  # time runs from -1 to 1
        self.residual = np.empty(len(samples))
        self._evaluate()

    @property
    def cycles(self) -> float:
        return float(self.weights[FREQUENCY] / math.pi)

    @property
    def variance(self) -> float:
        return float(self.residual @ self.residual) / len(self.residual)

    def _chunks(self) -> Iterator[tuple[slice, Floats, Floats]]:
        count, weights = len(self.samples), self.weights
        for start in range(0, count, CHUNK):
            shapes = _legendre(start, count)
            time = shapes[1]
            turn = np.exp(1j * (weights[FREQUENCY] * time + weights[WANDER] @ shapes[2:]))
            terms = np.ones((WANDER.stop, len(time)))
            phasor = turn
            for row in range(1, FREQUENCY, 2):
                terms[row], terms[row + 1] = phasor.real, phasor.imag
                phasor = phasor * turn
            cosines, sines = slice(1, FREQUENCY, 2), slice(2, FREQUENCY, 2)
            orders = np.arange(1, HIGHEST_ORDER + 1)
            by_phase = orders * weights[sines] @ terms[cosines]
            by_phase -= orders * weights[cosines] @ terms[sines]
            terms[FREQUENCY] = by_phase * time
            terms[OFFSET_DRIFT] = shapes[1 : DRIFT_DEGREE + 1]
            terms[GAIN_DRIFT] = shapes[1 : DRIFT_DEGREE + 1] * (weights[1:3] @ terms[1:3])
            terms[WANDER] = shapes[2:] * by_phase
            linear = weights.copy()
            linear[FREQUENCY] = linear[WANDER] = 0
            yield slice(start, start + CHUNK), terms, linear @ terms

    def _evaluate(self) -> None:
        self.gram, self.slope = np.zeros((WANDER.stop, WANDER.stop)), np.zeros(WANDER.stop)
        for part, terms, model in self._chunks():
            self.residual[part] = self.samples[part] - model
            self.gram += terms @ terms.T
            self.slope += terms @ self.residual[part]

    def converge(self, terms: list[int]) -> None:
        for _ in range(MOST_STEPS):
            step = self.inverse(terms) @ self.slope[terms]
            if step @ self.slope[terms] <= 0.01 * self.variance:
                return
            self.weights[terms] += step
            before = self.variance
            self._evaluate()
            if self.variance >= before:  # down to rounding, or no tone to follow
                return

    def restore(self, weights: Floats) -> None:
        self.weights = weights
        self._evaluate()

    def inverse(self, terms: list[int]) -> Floats:
        gram = self.gram[np.ix_(terms, terms)]
        scale = np.outer(*2 * [np.sqrt(gram.diagonal()) + 1e-100])
        return np.asarray(np.linalg.pinv(gram / scale, hermitian=True) / scale)

    def distinct(self, terms: list[int], candidates: range) -> tuple[list[int], Floats]:
        """The candidates that add something new, and how much of the residual each explains."""
        sizes = self.gram.diagonal().copy()
        sizes[1:FREQUENCY] = len(self.samples) / 2  # at Nyquist a sine or a cosine vanishes
        gram, slope = self.gram.copy(), self.slope.copy()
        kept, gains = [], []
        for term in [*terms, *candidates]:
            pivot = gram[term, term]
            if pivot > MIN_INDEPENDENCE * sizes[term]:
                if term in candidates:
                    kept.append(term)
                    gains.append(slope[term] ** 2 / pivot)
                slope -= gram[term] * (slope[term] / pivot)
                gram -= np.outer(gram[term], gram[term] / pivot)
        return kept, np.array(gains)

    def pruned(self, terms: list[int]) -> list[int]:
        """Drop the harmonics that are insignificant and nearly collinear with other terms.

        A pair on either side of the tone resembles wander, and the two terms would grow to cancel
        each other.
        """
        count, before = len(self.samples), len(terms)
        for cosine in range(FREQUENCY - 2, 1, -2):
            pair = [terms.index(term) for term in (cosine, cosine + 1) if term in terms]
            inverse, weights = self.inverse(terms), self.weights[terms]
            own = inverse[np.ix_(pair, pair)]
            if own.trace() * count / 4 > MAX_VARIANCE_INFLATION:
                pull = np.linalg.pinv(own) @ weights[pair]
                if pull @ weights[pair] < 2 * SIGNIFICANT * self.variance:
                    self.weights[terms] -= inverse[:, pair] @ pull
                    self.weights[cosine : cosine + 2] = 0
                    terms = [term for term in terms if term not in (cosine, cosine + 1)]
        if len(terms) < before:
            self._evaluate()
            self.converge(terms)
        return terms

    def power(self, terms: list[int]) -> float:
        weights = self.weights[terms]
        return float(weights @ self.gram[np.ix_(terms, terms)] @ weights) / len(self.samples)


def _fitted(samples: Floats, top_bin: int) -> tuple[_Fit, list[int]]:
    count = len(samples)
    fit = _Fit(samples, min(windows.strongest_cycles(samples, top_bin), count / 2 - 0.5))
    fit.converge(TONE[:3])
    fit.converge(TONE)
    if not fit.cycles >= FEWEST_CYCLES:
        raise InputError(
            f"the record is too short for its tone: it holds under {FEWEST_CYCLES} cycles; "
            "record for longer, or raise the frequency"
        )
    if fit.cycles > count / 2 - 0.25:
        raise InputError("the tone is at half the sample rate, where its amplitude cannot be read")
    unwanted = fit.variance
    terms = TONE + fit.distinct(TONE, range(3, FREQUENCY))[0]
    fit.converge(terms)
    steady_terms, steady_weights = terms.copy(), fit.weights.copy()
    for group in WANDER, OFFSET_DRIFT, GAIN_DRIFT, WANDER:  # add significant terms only
        unused = max(
            [group.start, *(term + 1 for term in terms if group.start <= term < group.stop)]
        )
        candidates, gains = fit.distinct(terms, range(unused, group.stop))
        variance = max(fit.variance - gains.sum() / count, 0.0)
        merit = np.cumsum([0, *(gains - SIGNIFICANT * variance)])
        terms += candidates[: merit.argmax()]
        fit.converge(terms)
    terms = fit.pruned(terms)
    # Crowded harmonics and a drift may grow to cancel each other, beyond all that the tone left.
    if fit.variance + fit.power([t for t in terms if 3 <= t < FREQUENCY]) > 2 * unwanted:
        fit.restore(steady_weights)
        terms = fit.pruned(steady_terms)
    return fit, terms


def by_fit(samples: Floats, top_bin: int) -> Powers:
    count = len(samples)
    fit, terms = _fitted(samples, top_bin)
    places = {order: alias(order * fit.cycles, count) for order in range(2, HIGHEST_ORDER + 1)}
    pairs = {order: [t for t in (2 * order - 1, 2 * order) if t in terms] for order in places}
    inside = {order: pair for order, pair in pairs.items() if round(places[order]) <= top_bin}
    harmonic_terms = [term for pair in inside.values() for term in pair]

    # Each fitted term absorbs half a bin of noise.
    taken = len(terms) - 1 - sum(map(len, pairs.values())) + len(harmonic_terms)
    if top_bin <= taken:
        raise InputError(f"the band holds only {top_bin} bins; widen it, or record for longer")
    plain = windows.bin_powers(fit.residual)
    floor = float(plain[1 : top_bin + 1].sum()) / (top_bin - taken / 2)
    steep = windows.bin_powers(fit.residual, STEEP)[: top_bin + 1]
    chance = 4 * math.sqrt(windows.scatter(STEEP) / top_bin)
    if top_bin < count // 2 and floor > (1 + chance) * steep.mean():
        # Something strong outside the band leaks into it, such as a modulator's shaped noise.
        return by_window(samples, STEEP, top_bin, fit.cycles)
    spur, spur_bin, squares = take_spur(steep, len(STEEP))
    if top_bin == count // 2:
        spur, spur_bin = at_half_rate(plain[-LAST_BINS:], count, floor_of(plain), (spur, spur_bin))

    errors = dict(zip(terms, fit.inverse(terms).diagonal() * floor * count / 2, strict=True))
    harmonics, spurs = {}, [(spur, float(spur_bin))]
    for order, pair in inside.items():
        if pair:
            by_noise = sum(errors[term] * fit.gram[term, term] for term in pair) / count
            harmonics[order] = max(fit.power(pair) - by_noise, 0.0)
            if harmonics[order] > SIGNIFICANT * by_noise:
                spurs.append((harmonics[order], places[order]))
    noise = floor * top_bin
    unevenness = squares * top_bin / (2 * steep.sum() ** 2) if squares else 1.0
    hidden = [order for order, pair in inside.items() if not pair]
    return Powers(
        fit.cycles,
        float(fit.weights[1:3] @ fit.weights[1:3]) / 2,
        harmonics,
        fit.power(harmonic_terms) - floor * len(harmonic_terms) / 2,
        noise,
        noise**2 * max(float(unevenness), 1.0) / (top_bin - taken / 2),
        *max(spurs),
        floor=floor,
        skirt=skirt(steep, fit.cycles, float(steep.sum())),
        warnings=(_hidden_warning(hidden),) if hidden else (),
        stray=spur,
        restless=max(terms) >= WANDER.stop - WANDER_DEGREE // 4,
    )


def _hidden_warning(orders: list[int]) -> str:
    return (
        f"harmonics of order {', '.join(map(str, orders))} alias too near DC, the tone or a lower "
        "harmonic to be told from it; move the tone away from a simple fraction of the rate"
    )
