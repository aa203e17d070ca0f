"""Configures the chip through the fixture's adapter, and reads its three kinds of output."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import from_bound
from hil.analysis.noise import Density
from hil.analysis.uncertainty import shared
from hil.bench.bench import Bench
from hil.bench.path import Path, Window
from hil.chips.configured import Configured
from hil.chips.pacemaker.file import PacemakerFile
from hil.errors import BenchError, ChipError
from hil.telemetry import vfc
from hil.telemetry.logic import logic_edges_s
from hil.telemetry.ppm import PpmTiming
from hil.telemetry.pwm import NoPwm, Pwm, Stuck, decode_pwm
from hil_instruments.errors import Clipped
from hil_instruments.roles import Trace

MOST_POINTS = 1_200_000  # every supported scope holds this many
SAMPLES_PER_COUNT = 10  # at the top frequency; a scope's coarse time base may leave only four
FEWEST_SAMPLES_PER_COUNT = 3
REBUILT_RATE_HZ = 4e3  # counting over 1 / this droops by 0.15% at 120 Hz
SPARE_S = 0.01  # for the counter's first and last edge
MOST_PICKUP = 0.2  # peak, as a share of the supply; a screen has about that much to spare
PICKUP_S, PICKUP_POINTS = 0.023, 100_000  # a cycle of the mains, in samples that are not averaged


class BeyondRange(ChipError):
    """The magnitude output is stuck, as it also is when the load is open or shorted."""


class Chip(Configured):
    File = PacemakerFile
    file: PacemakerFile

    def __init__(self, bench: Bench, file: PacemakerFile) -> None:
        super().__init__(bench, file)
        self.registers: dict[str, int] = {}

    @property
    def logic_window(self) -> Window:
        return -0.25 * self.file.supply_v, 1.25 * self.file.supply_v

    @contextmanager
    def configured(self, **registers: int) -> Iterator[None]:
        """Configure the chip for the block. Use it inside a route, which powers the chip."""
        with (
            self.bench.carrier(self.file.adapter_carrier_hz),
            self._probes_checked(),
            self._watched(),
        ):
            self.bench.clock.sleep(self.file.power_up_s)
            self.bench.reader.set_timing(PpmTiming())
            self.registers = self.file.registers.reset_values()
            self.configure(**registers)
            yield

    def configure(self, **registers: int) -> None:
        """Change these registers and keep the others."""
        self._send(self.file.registers.packet(self.registers | registers))
        self.registers |= registers

    def pwm(self, path: Path, pad: str, duration_s: float, rate_hz: float) -> Pwm:
        """The frames on a pad, with the scope at about this rate."""
        points = min(round(duration_s * rate_hz), MOST_POINTS)
        trace = path.capture(pad, self.logic_window, duration_s, points=points)
        try:
            return decode_pwm(trace.volts, trace.rate_hz, self.file.supply_v)
        except NoPwm as error:
            kind = BeyondRange if pad == "magnitude" and isinstance(error, Stuck) else ChipError
            raise kind(f"the {pad} output is dead or beyond its range: {error}") from None

    @contextmanager
    def _probes_checked(self) -> Iterator[None]:
        """Pickup can overload the scope or imitate edges, and the loop-back does not show it."""
        try:
            yield
        except (ChipError, Clipped):
            bench, most_v = self.bench, MOST_PICKUP * self.file.supply_v
            if bench.switched and bench.last_route:
                bench.reader.socket(None)
                path = Path(bench, bench.routes[bench.last_route], bench.last_route)
                if noisy := [pad for pad in path.route.probes if _picks_up(path, pad, most_v)]:
                    raise BenchError(
                        f"with no die connected, the probe on {noisy[0]} picks up more than "
                        f"{most_v:g} V; shorten its ground lead, and keep it away from the coil"
                    ) from None
            raise


def _picks_up(path: Path, pad: str, peak_v: float) -> bool:
    try:
        trace = path.capture(pad, (-2 * peak_v, 2 * peak_v), PICKUP_S, points=PICKUP_POINTS)
    except Clipped:
        return True
    return float(np.ptp(trace.volts)) > 2 * peak_v


@dataclass
class SenseOutput:
    """A sense channel's amplifier output, rebuilt from the edges of the fixture's counter."""

    chip: Chip
    path: Path
    channel: int
    least_rate_hz: float = 0.0  # of the scope, where the edges must be timed finely
    jitter_s: float = 0.0  # of the edges in the last record
    centre_hz: float = 0.0  # and their mean frequency, before the counter

    @property
    def accuracy(self) -> float:
        return shared("scope timebase", from_bound(self.chip.bench.accuracy.scope.timebase))

    def record(self, duration_s: float, points: int) -> Trace:
        design, high_v = self.chip.file.sense, self.chip.file.supply_v
        slowest_hz, fastest_hz = (hz / design.divider for hz in design.output_hz)
        wanted = round(duration_s * max(SAMPLES_PER_COUNT * fastest_hz, self.least_rate_hz))
        trace = self.path.capture(
            f"count_{self.channel}",
            self.chip.logic_window,
            duration_s + SPARE_S,
            points=min(wanted, MOST_POINTS),
        )
        if trace.rate_hz < FEWEST_SAMPLES_PER_COUNT * fastest_hz:
            raise BenchError(
                f"the scope takes {trace.rate_hz:.0f} samples a second over {duration_s:g} s, too "
                f"few for a counter at {fastest_hz:.0f} Hz; use a larger `sense.divider`"
            )
        rises_s = logic_edges_s(trace.volts, trace.rate_hz, high_v)
        if len(rises_s) < max(slowest_hz * duration_s / 2, vfc.FEWEST_EDGES):
            raise ChipError(
                f"sense channel {self.channel} does not oscillate: its counter gave "
                f"{len(rises_s)} edges in {duration_s:.2g} s"
            )
        rate_hz = max(points / duration_s, REBUILT_RATE_HZ)
        hz = vfc.frequencies_hz(rises_s, rate_hz, design.divider)
        # Rounding to the scope's samples may gather at low frequencies, where it is not seen.
        self.jitter_s = max(vfc.edge_jitter_s(rises_s), 1 / trace.rate_hz / math.sqrt(12))
        self.centre_hz = float(hz.mean())
        return Trace((hz - design.centre_hz) / design.slope_hz_per_v, rate_hz)

    def timing_floor(self, hz: NDArray[np.float64]) -> Density:
        """The noise that timing the edges added to the last record.

        A channel that is off has no edges, so this floor cannot be recorded by itself.
        """
        design = self.chip.file.sense
        psd = vfc.jitter_psd(hz, self.jitter_s, self.centre_hz, design.divider)
        return Density(hz, psd / design.slope_hz_per_v**2, np.zeros(len(hz)))
