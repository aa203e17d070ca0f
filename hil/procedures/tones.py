"""Plans a test tone so that neither it nor its harmonics lie on a line of the lab's."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from hil.analysis.estimate import Estimate
from hil.analysis.noise import density
from hil.analysis.sine import NOISE, Sine, fit_sine
from hil.analysis.uncertainty import term
from hil_instruments.roles import Trace

Recorder = Callable[[float, int], Trace]  # takes the duration and the number of points

LEAST_CYCLES = 2
MOST_CYCLES = 400
POINTS_PER_CYCLE = 40  # a scope that averages between samples then droops by only 0.1%
LEAST_POINTS = 1000
LEAST_RATE_HZ = 4e3  # so that a record shows the harmonics of the mains, and slow switchers
LOWEST_LINE_HZ = 4.0  # below it a lab has drift, which the fit takes up, and no lines
LINE_OVER_NOISE = 1.75  # noise alone reads this many times its uncertainty once in a hundred
CROWDED_CYCLES = 100  # near a line; a few bins are then a few per cent of the frequency
ASIDE_BINS = (0, 4, 8, 12)
INTERFERENCE = "interference at the tone"


@dataclass(frozen=True)
class Tone:
    """A tone at one frequency, or at two on either side of a line, whose mean stands for it."""

    frequencies_hz: tuple[float, ...]
    duration_s: float
    points: int
    highest_order: int = 1
    idle: Trace | None = None  # the same record without the tone
    interference_vpp: tuple[float, ...] = ()  # that `idle` shows at each order

    @classmethod
    def at(cls, frequency_hz: float, duration_s: float, highest_order: int = 1) -> "Tone":
        """As asked, without a look at the lab."""
        cycles = min(max(frequency_hz * duration_s, LEAST_CYCLES), MOST_CYCLES)
        duration_s = cycles / frequency_hz
        points = max(cycles * POINTS_PER_CYCLE * highest_order, LEAST_POINTS)
        if frequency_hz >= LOWEST_LINE_HZ:
            points = max(points, LEAST_RATE_HZ * min(duration_s, 4.0))
        return cls((frequency_hz,), duration_s, round(points), highest_order)

    @classmethod
    def clear(
        cls, idle: Recorder, frequency_hz: float, duration_s: float, highest_order: int = 1
    ) -> "Tone":
        """Looks at the idle output first. Near a line it is longer, and on one it steps aside.

        The look has the tone's own sample rate, so it shows the same aliases.
        """
        tone = cls.at(frequency_hz, duration_s, highest_order)
        if frequency_hz < LOWEST_LINE_HZ:
            return tone
        trace = idle(tone.duration_s, tone.points)
        if not any((tone := tone._seen_in(trace)).interference_vpp):
            return tone
        if frequency_hz * tone.duration_s < CROWDED_CYCLES:
            tone = cls.at(frequency_hz, CROWDED_CYCLES / frequency_hz, highest_order)
            trace = idle(tone.duration_s, tone.points)
        tried = []
        for bins in ASIDE_BINS:
            aside_hz = bins / tone.duration_s
            pair_hz = tuple(sorted({frequency_hz - aside_hz, frequency_hz + aside_hz}))
            tried.append(replace(tone, frequencies_hz=pair_hz)._seen_in(trace))
            if not any(tried[-1].interference_vpp):
                break
        return min(tried, key=lambda each: sum(each.interference_vpp))

    @property
    def lines_rms(self) -> float:
        """Of all the lines on the idle output, at any frequency."""
        if self.idle is None:
            return 0.0
        spectrum = density(self.idle.volts, self.idle.rate_hz, 1 / self.duration_s)
        return math.hypot(*(line.rms for line in spectrum.without_lines().lines))

    def read(self, traces: Sequence[Trace]) -> Sine:
        """The sine in these records, one for each frequency."""
        fits = [self._fit(*each) for each in zip(traces, self.frequencies_hz, strict=True)]
        levels = [
            sum(readings[1:], readings[0]).scaled(1 / len(fits))
            for readings in zip(*map(_levels, fits), strict=True)
        ]
        for order, vpp in enumerate(self.interference_vpp):
            levels[order] = levels[order].widened(term(INTERFERENCE, vpp))
        # The mean of the pair cancels the response's slope, but not its curvature.
        aside = 1 - 2 * self.frequencies_hz[0] / (self.frequencies_hz[0] + self.frequencies_hz[-1])
        fundamental = levels[0].within(term("tone moved off a line", aside**2))
        return replace(fits[0], vpp=fundamental, harmonics_vpp=tuple(levels[1:]))

    def _fit(self, trace: Trace, frequency_hz: float) -> Sine:
        return fit_sine(trace.volts, trace.rate_hz, frequency_hz, highest_order=self.highest_order)

    def _seen_in(self, idle: Trace) -> "Tone":
        found = (_levels(self._fit(idle, hz)) for hz in self.frequencies_hz)
        worst = tuple(max(map(above_noise, order)) for order in zip(*found, strict=True))
        return replace(self, idle=idle, interference_vpp=worst)


def _levels(sine: Sine) -> tuple[Estimate, ...]:
    return sine.vpp, *sine.harmonics_vpp


def above_noise(vpp: Estimate) -> float:
    noise = sum(each.uncertainty for each in vpp.budget if each.source == NOISE)
    return vpp.value if vpp.value > LINE_OVER_NOISE * noise else 0.0
