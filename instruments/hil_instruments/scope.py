"""What the scopes share: choosing ranges, and the order of one capture."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from hil_instruments.clock import Clock
from hil_instruments.errors import Clipped, LinkError, NoTrigger, SettingError
from hil_instruments.link import TIMEOUT_S
from hil_instruments.roles import Edge, ScopeInput, Trace
from hil_instruments.scpi import ScpiDriver
from hil_instruments.transport import Transport

CHANNELS = (1, 2, 3, 4)
DIVISIONS_HIGH = 8
BEFORE_TRIGGER = 0.1  # of the trace
ARMING_S = 2.0
WIDTH_MARGIN = 1.005  # a record can be a few samples narrower than the screen
# The data sheets of both scopes allow ±2 V of offset below 0.5 V/div, at the connector.
FINE_SCALES_BELOW_V = 0.5
FINE_OFFSET_V = 2.0
COARSE_OFFSET_V = 50.0


def steps_125(low: float, high: float) -> Iterator[float]:
    for exponent in range(-9, 4):
        for digit in (1, 2, 5):
            if low <= (step := float(f"{digit}e{exponent}")) <= high:
                yield step


@dataclass(frozen=True)
class Screen:
    """One channel's vertical settings, at the probe's tip."""

    input: ScopeInput
    volts_per_division: float
    centre_v: float

    @property
    def low_v(self) -> float:
        return self.centre_v - self.volts_per_division * DIVISIONS_HIGH / 2

    @property
    def high_v(self) -> float:
        return self.centre_v + self.volts_per_division * DIVISIONS_HIGH / 2


@dataclass(frozen=True)
class Plan:
    screens: tuple[Screen, ...]
    width_s: float
    points: int
    trigger: Edge | None

    @property
    def before_s(self) -> float:
        return BEFORE_TRIGGER * self.width_s if self.trigger else 0.0

    @property
    def centre_s(self) -> float:
        """From the trigger to mid-screen."""
        return self.width_s / 2 - self.before_s


class ScopeDriver(ScpiDriver):
    """The base of an oscilloscope's driver."""

    role = "scope"
    coarsest_v: ClassVar[float]  # per division
    widest_s: ClassVar[float]
    most_points: ClassVar[int]

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float = TIMEOUT_S,
        trigger_wait_s: float = 3.0,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        if not 0 < trigger_wait_s <= 3600:
            raise ValueError("trigger_wait_s: must be above 0 and at most 3600")
        self._trigger_wait_s = trigger_wait_s

    def capture(
        self,
        inputs: Sequence[ScopeInput],
        duration_s: float,
        *,
        points: int = 10_000,
        trigger: Edge | None = None,
        fire: Callable[[], object] | None = None,
    ) -> list[Trace]:
        plan = self._plan(inputs, duration_s, points, trigger)
        fired = False

        def attempt() -> list[Trace]:
            nonlocal fired
            self._clear_once()
            settings = self._set_up(plan)
            if not self._arm(plan):
                raise LinkError(f"{self.label}: did not arm")
            if not trigger:
                self._force()
            if fire:
                fired = True
                fire()
            self.clock.sleep(plan.width_s - plan.before_s)
            if not self.link.poll(self._stopped, plan.width_s + self._trigger_wait_s):
                self._verify(plan, settings)
                self.ask(":STOP")
                raise self._unfinished(trigger)
            records = [self._fetch(plan, screen) for screen in plan.screens]
            self._verify(plan, settings)
            for screen, (trace, clipped) in zip(plan.screens, records, strict=True):
                self._check(screen, trace, clipped, duration_s)
            return [trace for trace, _ in records]

        return self.link.retry(attempt, repeatable=lambda: not fired)

    def _plan(
        self, inputs: Sequence[ScopeInput], duration_s: float, points: int, trigger: Edge | None
    ) -> Plan:
        screens = {source.channel: self._screen(source) for source in inputs}
        if not inputs or len(screens) != len(inputs):
            raise SettingError(f"{self.label}: a capture needs inputs, each on its own channel")
        self.require("the duration", duration_s, 1e-9, self.widest_s / WIDTH_MARGIN, "s")
        self.require("the number of points", points, 1, self.most_points)
        if trigger:
            if trigger.channel not in screens:
                raise SettingError(
                    f"{self.label}: add channel {trigger.channel} to the inputs to trigger on it, "
                    "as the level depends on its probe and range"
                )
            screen = screens[trigger.channel]
            self.require("the trigger level", trigger.level_v, screen.low_v, screen.high_v, "V")
        width_s = self._width_s(duration_s * WIDTH_MARGIN)
        return Plan(tuple(screens.values()), width_s, int(points), trigger)

    def _screen(self, source: ScopeInput) -> Screen:
        """The finest range that shows the span, as far as its offset reaches."""
        self.require("the channel", source.channel, CHANNELS[0], CHANNELS[-1])
        self.require("the probe's ratio", source.probe, 0.1, 1000)
        for step_v in steps_125(1e-3, self.coarsest_v):
            reach_v = FINE_OFFSET_V if step_v < FINE_SCALES_BELOW_V else COARSE_OFFSET_V
            centre_v = min(max(source.centre_v, -reach_v * source.probe), reach_v * source.probe)
            needed_v = source.span_v + 2 * abs(source.centre_v - centre_v)
            if 0 <= needed_v <= DIVISIONS_HIGH * step_v * source.probe * (1 + 1e-9):
                return Screen(source, step_v * source.probe, centre_v)
        raise SettingError(
            f"{self.label}: channel {source.channel} cannot show {source.span_v:g} V around "
            f"{source.centre_v:g} V through a {source.probe:g}:1 probe"
        )

    def _verify(self, plan: Plan, settings: list[str]) -> None:
        if (now := self._settings(plan)) != settings:
            raise self.lost(f"{';'.join(now)} instead of {';'.join(settings)}")

    def _unfinished(self, trigger: Edge | None) -> NoTrigger | LinkError:
        if not trigger:
            return LinkError(f"{self.label}: the capture never ended")
        return NoTrigger(
            f"{self.label}: channel {trigger.channel} never "
            f"{'rose' if trigger.rising else 'fell'} through {trigger.level_v:g} V"
        )

    def _check(self, screen: Screen, trace: Trace, clipped: bool, duration_s: float) -> None:
        if (length_s := len(trace.volts) / trace.rate_hz) < duration_s:
            raise LinkError(f"{self.label}: sent {length_s:g} s of the {duration_s:g} s asked for")
        if clipped:
            raise Clipped(
                f"{self.label}: channel {screen.input.channel} left the screen, which shows "
                f"{screen.low_v:.4g} to {screen.high_v:.4g} V"
            )

    def _preamble(self, reply: str) -> "Preamble":
        preamble = Preamble(*self.link.numbers(reply, 10))
        if not (preamble.points >= 1 and preamble.x_increment > 0 and preamble.y_increment > 0):
            raise self.link.garbled(reply)
        return preamble

    @abstractmethod
    def _width_s(self, least_s: float) -> float:
        """The narrowest screen that is at least this wide."""

    @abstractmethod
    def _set_up(self, plan: Plan) -> list[str]:
        """Send every setting, and return `_settings`."""

    @abstractmethod
    def _settings(self, plan: Plan) -> list[str]:
        """Replies that would change if the scope were reset."""

    @abstractmethod
    def _arm(self, plan: Plan) -> bool:
        """Start a single capture, and wait until it would take a trigger."""

    @abstractmethod
    def _force(self) -> None: ...

    @abstractmethod
    def _stopped(self) -> bool: ...

    @abstractmethod
    def _fetch(self, plan: Plan, screen: Screen) -> tuple[Trace, bool]:
        """The trace, and whether it is clipped."""


@dataclass(frozen=True)
class Preamble:
    format: float
    type: float
    points: float
    count: float
    x_increment: float
    x_origin: float
    x_reference: float
    y_increment: float
    y_origin: float  # in volts from Keysight, in codes from Rigol
    y_reference: float

    def trace(self, volts: NDArray[np.float64]) -> Trace:
        start_s = self.x_origin - self.x_reference * self.x_increment
        return Trace(volts, 1 / self.x_increment, start_s)
