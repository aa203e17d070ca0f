"""The mains at each input, as the scope sees it through the loop-back with the generator off.

No procedure corrects with these figures, as each finds the lines in its own record. They show
an engineer which lead needs a shield, and whether the lab has become noisier.
"""

import math
from dataclasses import dataclass

import numpy as np

from hil.analysis.estimate import COVERAGE, Estimate, from_bound
from hil.analysis.uncertainty import combined, shared, term
from hil.bench.bench import Bench
from hil.bench.loopback import autoranged, can_loop_back, gain_to_scope, looped
from hil.calibrate.step import Figures
from hil_instruments.roles import Trace

MAINS_HZ = (45.0, 65.0)
RECORD_S, POINTS = 8.0, 50_000
FINEST_SPAN_V = 8e-3
PADDING = 16  # of the spectrum, so that its peak is not missed between two bins
CLEAR = 2.5  # uncertainties; noise alone seldom has a peak as high
GRID_WANDER = 2e-3  # of the mains' frequency, from one hour to the next


@dataclass(frozen=True)
class Hum:
    rms_v: Estimate
    frequency_hz: float

    @property
    def prominence(self) -> float:
        return self.rms_v.value / self.rms_v.uncertainty if self.rms_v.value else 0.0


def measure(bench: Bench) -> Figures:
    if not (can_loop_back(bench) and bench.has("scope")):
        return
    found = []
    for name, route in bench.routes.items():
        for pad, drive in route.drives.items():
            with looped(bench, route):
                hum = _hum(autoranged(bench, drive.channel, FINEST_SPAN_V, RECORD_S, POINTS))
            found.append(hum)
            at_pad = hum.rms_v.scaled(1 / gain_to_scope(route, drive))
            scope = shared("scope gain", from_bound(bench.accuracy.scope.gain))
            yield f"{name}.{pad}.hum", at_pad.within(scope), bench.chip_file.ratings.of(pad).unit
    if found and (best := max(found, key=lambda hum: hum.prominence)).prominence > CLEAR:
        doubt_hz = combined(
            term("noise in the record", 1 / (RECORD_S * best.prominence)),
            term("wander of the mains", GRID_WANDER * best.frequency_hz),
        )
        yield "lab.mains_hz", Estimate(best.frequency_hz, doubt_hz), "Hz"


def _hum(trace: Trace) -> Hum:
    """The highest line where the mains may be. One that is lost in the noise may be none at all."""
    window, count = np.hanning(len(trace.volts)), PADDING * len(trace.volts)
    spectrum = np.fft.rfft((trace.volts - trace.volts.mean()) * window, count)
    hz = np.fft.rfftfreq(count, 1 / trace.rate_hz)
    band = (hz >= MAINS_HZ[0]) & (hz <= MAINS_HZ[1])
    levels_v = math.sqrt(2) * np.abs(spectrum[band]) / window.sum()
    # The magnitude of noise follows Rayleigh's distribution, whose median gives its scatter.
    noise_v = COVERAGE * float(np.median(levels_v)) / math.sqrt(2 * math.log(2))
    peak_v = float(levels_v.max())
    doubt_v = noise_v if peak_v > CLEAR * noise_v else peak_v
    rms_v = Estimate(peak_v, term("noise in the record", doubt_v))
    return Hum(rms_v, float(hz[band][levels_v.argmax()]))
