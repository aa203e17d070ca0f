"""What a procedure may ask of an instrument, whoever made it.

A source is switched on only by a `with` block, so it cannot be left on.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

VIRTUAL_SERIAL = "VIRTUAL"  # as an instrument's serial number, this marks a run as simulated


@dataclass(frozen=True)
class Identity:
    """What an instrument says that it is."""

    maker: str
    model: str
    serial: str
    firmware: str


class Instrument(Protocol):
    """What every instrument can do."""

    @property
    def identity(self) -> Identity: ...

    def make_safe(self) -> None:
        """Switch every output off, whoever switched it on."""

    def close(self) -> None: ...


class Generator(Instrument, Protocol):
    """A function generator. Its levels are open-circuit volts, behind 50 Ω."""

    def sine(
        self, frequency_hz: float, vpp: float, *, offset_v: float = 0.0, channel: int = 1
    ) -> AbstractContextManager[None]: ...

    def dc(self, volts: float, *, channel: int = 1) -> AbstractContextManager[None]: ...

    def arbitrary(
        self, volts: NDArray[np.float64], rate_hz: float, *, channel: int = 1
    ) -> AbstractContextManager[None]:
        """Play the samples in a loop."""

    def align(self) -> None:
        """Restart both channels together."""


@dataclass(frozen=True)
class ScopeInput:
    """The screen shows at least `span_v` around `centre_v`, both at the probe's tip."""

    channel: int
    centre_v: float
    span_v: float
    probe: float = 1.0
    terminated: bool = False  # 50 Ω instead of 1 MΩ


@dataclass(frozen=True)
class Edge:
    """The edge that a scope triggers on."""

    channel: int
    level_v: float
    rising: bool = True


@dataclass(frozen=True)
class Trace:
    """The samples of one scope channel."""

    volts: NDArray[np.float64]
    rate_hz: float
    start_s: float = 0.0  # of the first sample, from the trigger

    def __repr__(self) -> str:
        volts = self.volts
        text = f"{len(volts)} samples at {self.rate_hz:g} Hz, {len(volts) / self.rate_hz:.4g} s"
        if len(volts):
            text += f", {volts.min():.4g} to {volts.max():.4g} V, mean {volts.mean():.4g} V"
        return f"Trace({text})"

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.start_s + np.arange(len(self.volts)) / self.rate_hz


class Scope(Instrument, Protocol):
    """An oscilloscope."""

    def capture(
        self,
        inputs: Sequence[ScopeInput],
        duration_s: float,
        *,
        points: int = 10_000,
        trigger: Edge | None = None,
        fire: Callable[[], object] | None = None,
    ) -> list[Trace]:
        """One trace per input, of at least `duration_s` and about `points` samples.

        Without `trigger` it starts at once. With one, the edge stands a tenth into the trace,
        and `fire` is called once the scope is armed. Raises `Clipped` or `NoTrigger`.
        """


class Vna(Instrument, Protocol):
    """A vector network analyser, used as a source and to measure reflection."""

    @property
    def power_range_dbm(self) -> tuple[float, float] | None:
        """None if the source has no calibrated level."""

    def tone(self, frequency_hz: float) -> AbstractContextManager[None]:
        """Drive port 1 at one frequency, starting at the lowest power."""

    def set_power(self, dbm: float) -> float:
        """Returns the level that the instrument took, after its rounding."""

    def reflection(self) -> NDArray[np.complex128]:
        """Several fresh readings of S11 at the tone. Raises if correction is off."""


@dataclass(frozen=True)
class SmuReading:
    """The voltage and the current at an SMU's output."""

    volts: float
    amps: float  # positive out of the SMU, negative when it sinks
    range_a: float = field(default=0.0, compare=False)  # that the current was read on, if known
    short_v: float = 0.0  # how far `volts` is below what was asked for, as by a meter's shunt


class Smu(Instrument, Protocol):
    """A source-measure unit."""

    def voltage(self, volts: float, *, limit_a: float) -> AbstractContextManager[None]:
        """Hold a voltage, sourcing or sinking. Afterwards the output is an open circuit."""

    def read(self) -> SmuReading:
        """Raises `Compliance` or `Overload`."""


class Supply(Instrument, Protocol):
    """A bench supply. It cannot sink, and its own meter is too coarse for a chip."""

    @property
    def least_limit_a(self) -> float:
        """A lower current limit is raised to this."""

    def voltage(self, volts: float, *, limit_a: float) -> AbstractContextManager[None]:
        """Hold a voltage. Afterwards the output is off, which need not be an open circuit."""

    def volts(self) -> float:
        """The voltage that it is set to, after its rounding. Raises `Compliance`."""


class Dmm(Instrument, Protocol):
    """A multimeter, which also reads the reference RTD."""

    def dc_volts(self, range_v: float) -> float:
        """Raises `Overload`."""

    def rtd_c(self) -> float:
        """Temperature of a four-wire Pt100. Raises `Overload` if it is open."""


@dataclass(frozen=True)
class CurrentRange:
    """One range of an ammeter, and the resistance that it puts in series."""

    full_a: float
    shunt_ohm: float


@runtime_checkable
class Ammeter(Protocol):
    """A multimeter that can stand in series with a supply."""

    def current_range(self, amps: float) -> CurrentRange:
        """The lowest that reads this much."""

    def dc_amps(self, range_a: float) -> float:
        """Raises `Overload`."""


class Oven(Instrument, Protocol):
    """A temperature chamber."""

    def running(self, celsius: float) -> AbstractContextManager[None]:
        """Condition towards a first set point. Afterwards the oven is idle."""

    def set_point(self, celsius: float) -> None: ...

    def air_c(self) -> float: ...
