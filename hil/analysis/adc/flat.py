"""One FFT, for long records.

A steep window ignores most of the record, so its noise figure scatters. Here it serves only near
tones, by convolution; all other bins keep a window that is flat over 94% of the record.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from hil.analysis import windows
from hil.analysis.adc import rows
from hil.analysis.adc.lobes import SPUR_CANDIDATES, floor_of, sum_lobes
from hil.analysis.adc.record import CLOSE_BINS, HIGHEST_ORDER, Floats, Powers, alias
from hil.analysis.windows import FLAT_REACH_BINS, STEEP, TAPER

HALF = len(STEEP)
FLAT_RANGE = 1e10  # of tone to noise, up to which the flat window's ends cost under 0.02 dB
REACH = 2.25  # times √(peak / floor) bins from a tone, its leakage is a twentieth of the floor
FLOOR_SAMPLES = 256
ENVELOPE_BINS = 256  # on either side of a tone, which hold all that the flat window spreads it to
CLEAR_FROM_CYCLES = 2 * ENVELOPE_BINS
DEGREE = math.ceil(math.pi * CLOSE_BINS)  # of a polynomial that can follow any close spur
QUIET = 4  # standard deviations of the noise's share in those polynomials


class _Bins:
    """One-sided powers under the flat window, of which spans are redone under the steep one."""

    def __init__(self, samples: Floats, top_bin: int) -> None:
        self.count = len(samples)
        rise, self.mean_square = windows.flat_taper(self.count)
        centred = np.subtract(samples, samples.mean(), out=np.empty(self.count, np.float32))
        centred[: len(rise)] *= rise
        centred[-len(rise) :] *= rise[::-1]
        # Single precision is quicker, and its rounding lies 135 dB below the signal.
        self.spectrum = rows.spectrum(centred)
        self.powers = np.square(np.abs(self.spectrum[: top_bin + HALF + 1]), dtype=np.float64)
        self.powers *= 2 / self.mean_square
        self.floor = floor_of(self.powers[:: top_bin // FLOOR_SAMPLES | 1])
        self.kernel = windows.kernel(STEEP) * math.sqrt(2)

    def span(self, centre: int, reach: int = FLAT_REACH_BINS) -> slice:
        return slice(max(centre - reach, 0), min(centre + reach + 1, len(self.powers)))

    def leaked_span(self, centre: int) -> slice:
        """As far as the flat window lets this tone leak above the floor."""
        peak = max(self.powers[max(centre - 1, 0) : centre + 2].tolist())
        if REACH**2 * peak >= FLAT_REACH_BINS**2 * self.floor:
            return self.span(centre)
        return self.span(centre, max(round(REACH * math.sqrt(peak / self.floor)), 2 * HALF))

    def spur_spans(self, known: list[slice]) -> list[slice]:
        """Around the highest bins outside `known`. All are left empty, to be steepened."""
        spans = []
        for span in known:
            self.powers[span] = 0
        for _ in range(SPUR_CANDIDATES):
            spans.append(self.leaked_span(int(self.powers.argmax())))
            self.powers[spans[-1]] = 0
        return spans

    def steepen(self, spans: list[slice]) -> None:
        parts = [self._with_margins(span) for span in spans]
        near = np.concatenate(parts)
        powers = np.correlate(near.real, self.kernel) ** 2
        powers += np.correlate(near.imag, self.kernel) ** 2
        start = 0
        for span, part in zip(spans, parts, strict=True):
            self.powers[span] = powers[start : start + span.stop - span.start]
            start += len(part)
            if span.start == 0:  # DC and Nyquist have no mirror image to add
                self.powers[0] /= 2
            if 2 * (span.stop - 1) == self.count:
                self.powers[-1] /= 2

    def _with_margins(self, span: slice) -> rows.Spectrum:
        start, stop = span.start - HALF + 1, span.stop + HALF - 1
        inside = self.spectrum[max(start, 0) : stop]
        if start < 0:  # mirrored about DC, or about Nyquist
            return np.concatenate((self.spectrum[-start:0:-1].conj(), inside))
        if stop > len(self.spectrum):
            mirrored = self.spectrum[self.count - len(self.spectrum) : self.count - stop : -1]
            return np.concatenate((inside, mirrored.conj()))
        return inside


def by_flat_window(samples: Floats, top_bin: int) -> Powers | None:
    """None if lobes overlap or the noise is too low."""
    count, bins = len(samples), _Bins(samples, top_bin)
    bins.steepen(spans := [bins.span(0)])
    peak = 1 + int(bins.powers[1 : top_bin + 1].argmax())
    if not 2 * HALF < peak < count // 2 - 2 * HALF:
        return None
    bins.steepen([bins.span(peak)])
    lobe = bins.powers[peak - HALF : peak + HALF + 1]
    if not lobe.any():
        return None
    cycles = peak + float(lobe @ np.arange(-HALF, HALF + 1) / lobe.sum())
    places = [alias(order * cycles, count) for order in range(HIGHEST_ORDER + 1)]
    rising = sorted(places)
    for place, above in zip(rising, [*rising[1:], count - rising[-1]], strict=True):
        if place < top_bin + HALF and above - place < 2 * HALF + 2:
            return None
    spans.append(bins.span(peak))
    spans += [bins.leaked_span(c) for c in map(round, places[2:]) if c < len(bins.powers)]
    if top_bin < count // 2:  # against whatever lies just outside the band
        spans.append(bins.span(top_bin))
    spans += bins.spur_spans(spans)
    bins.steepen(spans)
    steep_share = sum(span.stop - span.start for span in spans) / len(bins.powers)
    scatter = (1 + (windows.scatter(STEEP) - 1) * steep_share) / bins.mean_square
    powers = sum_lobes(bins.powers, top_bin, cycles, count, STEEP, scatter)
    if powers.tone >= FLAT_RANGE * powers.noise:
        return None
    inner = CLEAR_FROM_CYCLES < peak < count // 2 - ENVELOPE_BINS
    clear = inner and powers.spur_bin < count // 2 - HALF and _is_clear(bins, peak, powers)
    return replace(powers, clear=clear)


def _is_clear(bins: _Bins, peak: int, powers: Powers) -> bool:
    """Whether the offset and the tone are steady wherever the window is flat.

    A slope of the offset, and a slope or a bend of the phase, cannot be a spur.
    """
    flat, polynomials = _polynomials()
    near = bins.spectrum[peak - ENVELOPE_BINS : peak + ENVELOPE_BINS].astype(np.complex128)
    envelope = np.fft.ifft(near, norm="forward")[flat]
    offset = np.fft.irfft(bins.spectrum[: ENVELOPE_BINS + 1], norm="forward")[flat]
    # The tone is in the middle of the bins, so the envelope's sign alternates.
    steps = np.angle(-envelope[1:] * envelope[:-1].conj())
    size, phase = np.abs(envelope), np.append(0.0, np.cumsum(steps))
    terms = np.concatenate(
        (
            polynomials[2:] @ offset,
            polynomials[1:] @ size * math.sqrt(2),
            polynomials[3:] @ phase * math.sqrt(powers.tone),
        )
    )
    # Each term holds half a bin of noise.
    noise = bins.floor / 2 / (1 - 2 * TAPER)
    excess = float(terms @ terms) - len(terms) * noise
    return excess < QUIET * math.sqrt(2 * len(terms)) * noise or powers.slight(excess)


@cache
def _polynomials() -> tuple[slice, Floats]:
    """An envelope's flat part, and rows that give each degree's share of its root mean square."""
    edge = math.ceil(2 * ENVELOPE_BINS * TAPER)
    time = np.linspace(-1, 1, 2 * (ENVELOPE_BINS - edge))
    basis, _ = np.linalg.qr(np.polynomial.legendre.legvander(time, DEGREE))
    return slice(edge, -edge), basis.T / math.sqrt(len(time))
