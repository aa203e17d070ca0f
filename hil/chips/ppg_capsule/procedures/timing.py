"""The microcontroller's SI_EN pulse, which sets the gain and most of the noise."""

import math
from dataclasses import dataclass

import numpy as np

from hil.analysis.edges import edges_s, frequency_hz
from hil.analysis.estimate import COVERAGE, Estimate, from_bound, mean
from hil.chips.ppg_capsule.driver import Chip
from hil.errors import ChipError
from hil.results.plot import Axis, Plot, Series
from hil_instruments.roles import Trace

PULSES = 64  # each is a capture of its own, since only a fast sweep resolves nanoseconds
PERIODS = 10


@dataclass(frozen=True)
class Timing:
    integration_s: Estimate
    jitter_s: Estimate  # rms, of the pulse's length
    period_s: Estimate
    plot: Plot


def timing(chip: Chip) -> Timing:
    file, design = chip.file, chip.file.timing
    level_v, window = file.supply_v / 2, (-0.3, file.supply_v + 0.3)

    def edges(trace: Trace, least: int, *, rising: bool) -> list[float]:
        found = edges_s(trace.volts, trace.rate_hz, level_v, level_v / 2, rising=rising)
        if len(found) < least:
            raise ChipError("SI_EN is far from its nominal length or period")
        return list(map(float, found))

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
            pulse = capture(2.5 * design.integration_s, 5000)["si_en"]
            lengths_s.append(edges(pulse, 1, rising=False)[0] - edges(pulse, 1, rising=True)[0])
        shown = capture(15 * design.integration_s, 1000, "si_out")

    timebase = from_bound(chip.bench.accuracy.scope.timebase)
    rate_hz = frequency_hz(np.array(edges(train, 3, rising=True)))
    # Edges synchronous with the samples show no scatter in the fit, though they are rounded.
    rounding = 1 / (train.rate_hz * PERIODS * design.period_s)
    period_s = Estimate(1 / rate_hz.value, 0.0)
    jitter_s = float(np.std(lengths_s, ddof=1))
    series = tuple(Series(pad.upper(), trace.times_s, trace.volts) for pad, trace in shown.items())
    title = "Reset and integration, in the dark"
    return Timing(
        mean(lengths_s).within(timebase),
        Estimate(jitter_s, COVERAGE * jitter_s / math.sqrt(2 * (PULSES - 1))),
        period_s.within(max(rate_hz.uncertainty / rate_hz.value, rounding), timebase),
        Plot("timing.integrator", title, Axis("Time", "s"), Axis("Level", "V"), series),
    )
