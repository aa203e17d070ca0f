"""A connected route. Levels here are at the chip's pads, whatever lies in between."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import from_bound
from hil.analysis.uncertainty import Uncertainty, combined, shared
from hil.bench.accuracy import Accuracy
from hil.bench.calibration_file import CalibrationFile
from hil.bench.radio import Radio
from hil.bench.schema import suggestion
from hil.bench.wiring import Drive, Probe, Route
from hil.errors import InputError
from hil_instruments.clock import Clock
from hil_instruments.roles import Edge, Generator, Scope, ScopeInput, Trace

T = TypeVar("T")
Window = tuple[float, float]  # the lowest and highest level that must stay on the screen


class Instruments(Protocol):
    """What a path, and a procedure that has only the path, use of the bench."""

    accuracy: Accuracy
    calibration: CalibrationFile
    clock: Clock

    @property
    def generator(self) -> Generator: ...

    @property
    def scope(self) -> Scope: ...

    @property
    def sdr(self) -> Radio: ...


class Path:
    """A connected route, from `bench.route(name)`. It drives and captures levels at the pads."""

    def __init__(self, bench: Instruments, route: Route, name: str = "") -> None:
        self.bench = bench
        self.route = route
        self.name = name

    def drive(self, pad: str) -> Drive:
        return _stage(self.route.drives, pad, "drives")

    def probe(self, pad: str) -> Probe:
        return _stage(self.route.probes, pad, "probes")

    def sine(
        self, pad: str, frequency_hz: float, vpp: float, *, offset: float = 0.0
    ) -> AbstractContextManager[None]:
        drive = self.drive(pad)
        return self.bench.generator.sine(
            frequency_hz,
            vpp / drive.gain_at(frequency_hz),
            offset_v=offset / drive.gain,
            channel=drive.channel,
        )

    def dc(self, pad: str, level: float) -> AbstractContextManager[None]:
        drive = self.drive(pad)
        return self.bench.generator.dc(level / drive.gain, channel=drive.channel)

    def play(
        self, pad: str, levels: NDArray[np.float64], rate_hz: float
    ) -> AbstractContextManager[None]:
        drive = self.drive(pad)
        return self.bench.generator.arbitrary(levels / drive.gain, rate_hz, channel=drive.channel)

    def capture(
        self, pad: str, window: Window, duration_s: float, *, points: int = 10_000
    ) -> Trace:
        return self.capture_together({pad: window}, duration_s, points=points)[pad]

    def capture_together(
        self,
        windows: Mapping[str, Window],
        duration_s: float,
        *,
        points: int = 10_000,
        rising: tuple[str, float] | None = None,
        fire: Callable[[], object] | None = None,
    ) -> dict[str, Trace]:
        """Several pads at once. `rising` names the pad and level to trigger on."""
        inputs = []
        for pad, (low, high) in windows.items():
            probe = self.probe(pad)
            centre_v = ((low + high) / 2 - probe.reference_v) * probe.gain
            inputs.append(ScopeInput(probe.channel, centre_v, (high - low) * probe.gain))
        trigger = None
        if rising:
            probe = self.probe(rising[0])
            trigger = Edge(probe.channel, (rising[1] - probe.reference_v) * probe.gain)
        traces = self.bench.scope.capture(
            inputs, duration_s, points=points, trigger=trigger, fire=fire
        )
        return {
            pad: replace(
                trace, volts=trace.volts / self.probe(pad).gain + self.probe(pad).reference_v
            )
            for pad, trace in zip(windows, traces, strict=True)
        }

    def drive_accuracy(self, pad: str) -> Uncertainty:
        """Of a level at the pad, as a fraction at k = 2. Its terms are positive for more level."""
        return combined(
            shared("generator gain", from_bound(self.bench.accuracy.generator.gain)),
            shared(f"stage before {pad} in {self.name}", from_bound(self.drive(pad).tolerance)),
        )

    def probe_accuracy(self, pad: str) -> Uncertainty:
        """Of a difference between two levels at the pad, as a fraction at k = 2."""
        return combined(
            shared("scope gain", from_bound(self.bench.accuracy.scope.gain)),
            shared(f"stage after {pad} in {self.name}", from_bound(self.probe(pad).tolerance)),
        )


def _stage(stages: Mapping[str, T], pad: str, kind: str) -> T:
    if pad not in stages:
        raise InputError(f"this route's {kind} do not reach {pad}; {suggestion(pad, stages)}")
    return stages[pad]
