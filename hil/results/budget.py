"""What an uncertainty budget says of a verdict, and of the bench."""

import math
from collections.abc import Iterable

from hil.analysis.uncertainty import UNCALIBRATED
from hil.results.measurement import Measurement
from hil.results.units import rounded

WORTHWHILE = 0.8  # a calibration is advised if it could bring an uncertainty below this share


def doubt(m: Measurement) -> str | None:
    """For a value that misses its limit by less than its uncertainty."""
    if m.margin is None or not 0 < -m.margin < (m.uncertainty or 0.0):
        return None
    text = f"it misses by {rounded(-m.margin, m.unit)}, which is less than its uncertainty"
    if not m.budget:
        return text
    largest = m.budget[0]
    return f"{text}; the largest term is {largest.source}, ±{rounded(largest.uncertainty, m.unit)}"


def calibration_advice(measurements: Iterable[Measurement]) -> str | None:
    """What `hil bench calibrate` would gain, if that is worth an operator's time."""
    gains = []
    for m in measurements:
        rest = math.hypot(*(t.uncertainty for t in m.budget if not t.source.endswith(UNCALIBRATED)))
        if m.budget and m.uncertainty and rest < WORTHWHILE * m.uncertainty:
            before, after = rounded(m.uncertainty, m.unit), rounded(rest, m.unit)
            gains.append(f"{m.name} from ±{before} to ±{after}")
    if not gains:
        return None
    return f"`hil bench calibrate` could narrow, at best, {', '.join(gains)}."
