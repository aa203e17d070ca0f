"""The microcontroller's SI_EN pulse, which sets the gain and most of the noise."""

import math
from dataclasses import dataclass

import numpy as np

from hil.analysis.edges import edges_s, logic_pulse, sampled_frequency_hz
from hil.analysis.estimate import COVERAGE, Estimate, mean
from hil.analysis.uncertainty import combined, term
from hil.chips.ppg_capsule.driver import Chip
from hil.errors import BenchError, ChipError
from hil.procedures import timebase
from hil.results.plot import Axis, Plot, Series
from hil_instruments.roles import Trace

PULSES = 64  # each is a capture of its own, since only a fast sweep resolves nanoseconds
PERIODS = 10
MOST_BLUR = 3e-4  # of the pulse's length: the jitter that the scope and its probe may add
MISTIMED = "SI_EN is far from its nominal length or period"


@dataclass(frozen=True)
class Timing:
    integration_s: Estimate
    jitter_s: Estimate  # rms, of the pulse's length
    period_s: Estimate
    plot: Plot


def timing(chip: Chip) -> Timing:
    file, design = chip.file, chip.file.timing
    level_v, window = file.supply_v / 2, (-0.3, file.supply_v + 0.3)
    with chip.powered() as path:

        def capture(duration_s: float, points: int, *pads: str) -> dict[str, Trace]:
            windows = dict.fromkeys(("si_en", *pads), window)
            return path.capture_together(
                windows, duration_s, points=points, rising=("si_en", level_v)
            )

        chip.configure(file.settings[0])
        train = capture(PERIODS * design.period_s, 62_500)["si_en"]
        lengths_s = []
        for _ in range(PULSES):
            trace = capture(2.5 * design.integration_s, 5000)["si_en"]
            if not (pulse := logic_pulse(trace.volts, trace.rate_hz, level_v)):
                raise ChipError(MISTIMED)
            lengths_s.append(pulse.width_s)
        shown = capture(15 * design.integration_s, 1000, "si_out")

    rises_s = edges_s(train.volts, train.rate_hz, level_v, level_v / 2)
    if len(rises_s) < 3:
        raise ChipError(MISTIMED)
    scope = timebase.scope(chip.bench.accuracy)
    series = tuple(Series(pad.upper(), trace.times_s, trace.volts) for pad, trace in shown.items())
    title = "Reset and integration, in the dark"
    return Timing(
        mean([length.value for length in lengths_s]).within(scope.times(-1)),
        jitter_s(lengths_s),
        Estimate(1.0, 0.0) / sampled_frequency_hz(rises_s, train.rate_hz).within(scope),
        Plot("timing.integrator", title, Axis("Time", "s"), Axis("Level", "V"), series),
    )


def jitter_s(lengths_s: list[Estimate]) -> Estimate:
    """The spread of the lengths, less what the scope adds to it.

    Pickup can move both edges alike or apart, so the scope may add nothing, or twice as much.
    """
    values = np.array([length.value for length in lengths_s])
    blur_s = math.sqrt(np.mean([length.uncertainty**2 for length in lengths_s])) / COVERAGE
    seen_s = float(values.std(ddof=1))
    if blur_s > MOST_BLUR * values.mean():
        raise BenchError(
            f"the scope adds {1e9 * blur_s:.1f} ns of jitter to SI_EN, mostly from "
            f"{lengths_s[0].budget[0].source}; shorten the probe's ground lead, or use a faster "
            "scope"
        )
    own_s, least_s = (math.sqrt(max(seen_s**2 - n * blur_s**2, 0.0)) for n in (1, 2))
    uncertainty_s = combined(
        term("number of pulses", COVERAGE * seen_s / math.sqrt(2 * (len(values) - 1))),
        term("noise and pickup on the edges", max(seen_s - own_s, own_s - least_s)),
    )
    return Estimate(own_s, uncertainty_s)
