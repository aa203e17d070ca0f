"""Tells sinusoids of a few cycles from drift and from noise that rises towards DC.

The data are the first terms of a record's cosine transform, in which such noise is nearly
uncorrelated. A sinusoid counts only if it makes them far likelier than any power law does alone.
Time runs from -1/2 to 1/2, so frequencies are in bins.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hil.analysis.adc.record import Complexes, Floats

SLOPES = (1, 2, 4, 8)  # of the noise's power: from flicker to the terms of a smooth curve
LEVELS = np.logspace(-0.5, 14, 30)  # of that noise at one bin, over the white noise
MOST = 4
LOWEST_BINS, APART_BINS, STEP_BINS = 0.5, 0.6, 0.1
ZOOMS = 5  # each narrows the step five times
SPARE_TERMS = 5  # a sinusoid takes three, and the noise needs two
# Twice the log of the likelihood ratio. One sinusoid can mask another until both are fitted.
LIKELY, CERTAIN = 12.0, 28.0


@dataclass(frozen=True)
class Slow:
    """The slow part of a record."""

    terms: Floats  # of its cosine transform, from the first above the mean
    known: tuple[float, ...]  # the frequencies of sinusoids that are accounted for elsewhere

    def frequencies(self) -> list[float]:
        """Of the sinusoids that stand out."""
        found: list[float] = []
        while len(found) < MOST and (best := self._likeliest(found))[1] > LIKELY:
            found.append(best[0])
        for least in LIKELY, CERTAIN:
            for _ in range(len(found)):
                frequency, evidence = self._likeliest(found := found[1:])
                found += [frequency] * (evidence > least)
        return found

    def phasors(self, frequencies: Sequence[float]) -> tuple[Complexes, Floats]:
        """Of a sinusoid at each frequency, and their variances."""
        shapes = self._shapes(frequencies)
        columns = np.hstack((shapes.real, -shapes.imag, self._others(())))
        fits = _Fits(self.terms, columns)
        best = int(fits.scores(fits.squares).argmin())
        inverse = np.linalg.pinv(fits.weights[best, :, None] * columns)[: 2 * len(frequencies)]
        real, imaginary = (inverse @ (fits.weights[best] * self.terms)).reshape(2, -1)
        variances = (inverse**2).sum(axis=1).reshape(2, -1).sum(axis=0)
        return real + 1j * imaginary, variances * fits.squares[best] / max(fits.spare, 1)

    def largest_left(self, taken: Sequence[float], reach: float) -> float:
        """The amplitude of the largest other sinusoid that the record may hold."""
        shapes = self._shapes([*taken, *self.known])
        columns = np.hstack((shapes.real, shapes.imag, self._ends(0)))
        left = self.terms - columns @ np.linalg.lstsq(columns, self.terms)[0]
        shapes = self._shapes(np.arange(LOWEST_BINS, max(reach, 1.0), STEP_BINS))
        power = sum((left @ s) ** 2 / (s**2).sum(axis=0) for s in (shapes.real, shapes.imag))
        return math.sqrt(np.max(power))

    def _likeliest(self, found: list[float]) -> tuple[float, float]:
        """The frequency of one more sinusoid, and the evidence for it."""
        others = self._others(found)
        grid = np.arange(LOWEST_BINS, len(self.terms) / 2, STEP_BINS)
        grid = grid[(np.abs(np.subtract.outer(grid, found)) > APART_BINS).all(axis=1)]
        if len(self.terms) - others.shape[1] < SPARE_TERMS or not len(grid):
            return 0.0, 0.0
        fits = _Fits(self.terms, others)
        for zoom in range(ZOOMS + 1):
            scores = fits.scores(fits.squares_with(self._shapes(grid))).min(axis=-1)
            best = float(grid[scores.argmin()])
            grid = best + np.linspace(-1, 1, 11) * STEP_BINS / 5**zoom
        evidence = float(fits.scores(fits.squares).min() - scores.min())
        return best, evidence * (1 - 3 / fits.spare)

    def _shapes(self, frequencies: Sequence[float] | Floats) -> Complexes:
        """The terms of exp(2πjft), in a column for each frequency."""
        half, at = np.arange(1, len(self.terms) + 1)[:, None] / 2, np.asarray(frequencies)
        turn = np.array([1j, -1, -1j, 1])[np.arange(len(self.terms)) % 4, None]
        return np.asarray(turn * np.sinc(at + half) + turn.conj() * np.sinc(at - half))

    def _others(self, found: Sequence[float]) -> Floats:
        """What leaks in at the ends, a slope, a bend, and sinusoids that are already known.

        One that was found has a second pair of columns, for the error of its frequency.
        """
        shapes = self._shapes([*self.known, *found, *np.add(found, 1e-3)])
        return np.hstack((self._ends(0), self._ends(2), shapes.real, shapes.imag))

    def _ends(self, fall: int) -> Floats:
        """Even terms and odd terms that fall with this power of their order.

        Faster signals leak in at the record's ends with no fall. A slope and a bend fall with 2.
        """
        order = np.arange(1.0, len(self.terms) + 1)
        return np.column_stack([(order % 2 == odd) / order**fall for odd in (0, 1)])


class _Fits:
    """Weighted least squares on the given columns, for each law that the noise may follow."""

    def __init__(self, terms: Floats, columns: Floats) -> None:
        bins = np.arange(1, len(terms) + 1) / 2
        laws = [np.zeros(len(terms)), *(np.outer(LEVELS, bins**-slope) for slope in SLOPES)]
        self.weights: Floats = (1 + np.vstack(laws)) ** -0.5
        # Known sinusoids may coincide.
        axes, sizes, _ = np.linalg.svd(columns, full_matrices=False)
        axes = axes[:, sizes > 1e-9 * sizes[0]]
        self.spare = len(terms) - axes.shape[1]
        basis, triangle = np.linalg.qr(self.weights[:, :, None] * axes)
        weighted = (self.weights * terms)[:, :, None]
        left = (weighted - basis @ (basis.mT @ weighted))[:, :, 0]
        self.squares: Floats = (left**2).sum(axis=1) + np.finfo(float).tiny
        self._left = left * self.weights
        self._basis = np.ascontiguousarray(basis.mT * self.weights[:, None])
        volumes = np.log(np.abs(triangle.diagonal(axis1=1, axis2=2))).sum(axis=1)
        self._penalty = 2 * (volumes - np.log(self.weights).sum(axis=1))

    def squares_with(self, shapes: Complexes) -> Floats:
        """The sum of squares that each sinusoid leaves, under each law.

        Cosines have only even terms and sines only odd ones, so the two are fitted apart.
        """
        left = np.tile(self.squares, (shapes.shape[1], 1))
        for part in shapes.real.copy(), shapes.imag.copy():
            whole = self.weights**2 @ part**2
            shared = (self._basis.reshape(-1, len(part)) @ part).reshape(len(whole), -1, len(left))
            new = whole - np.einsum("lcf,lcf->lf", shared, shared)
            left -= ((self._left @ part) ** 2 / np.maximum(new, 1e-9 * whole)).T
        return np.asarray(np.maximum(left, 1e-12 * self.squares))

    def scores(self, squares: Floats) -> Floats:
        """Minus twice the log of the restricted likelihood, but for a constant."""
        return np.asarray(self.spare * np.log(squares) + self._penalty)
