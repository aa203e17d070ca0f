"""The two sides of an emulator: the socket in front of it, and the wires behind it."""

from dataclasses import dataclass
from typing import Literal, Protocol

from hil.telemetry.frames import Bits
from hil.virtual.signal import Complexes, Floats, Grid, Signal


class Connection(Protocol):
    def feed(self, data: bytes) -> bytes:
        """Take bytes, cut anywhere, and return the replies to the messages they complete."""


class Device(Protocol):
    """A device that answers on a port. Its connections share its state."""

    def connect(self) -> Connection: ...

    def power_cycle(self) -> None: ...


@dataclass(frozen=True)
class Force:
    """What an SMU or a supply imposes: a level, until the other quantity reaches `limit`."""

    quantity: Literal["volts", "amps"]
    level: float
    limit: float
    sinks: bool = True  # a bench supply does not


@dataclass(frozen=True)
class OperatingPoint:
    volts: float
    amps: float  # positive out of the SMU
    in_compliance: bool


class Terminals(Protocol):
    """The instruments' connectors. Systematic errors are applied behind them; an emulator adds
    only what is its own: ranges, quantisation, noise and the time it takes."""

    def drive(self, channel: int, signal: Signal | None) -> None:
        """A generator output: open-circuit volts behind 50 Ω, or None when off."""

    def probe(self, channel: int, grid: Grid, load_ohm: float) -> Floats:
        """Volts at a scope's connector. Each call draws fresh noise."""

    def radiate(self, frequency_hz: float, watts: float) -> None:
        """The VNA's port 1, as available power. Zero is off."""

    def reflection(self, frequencies_hz: Floats) -> Complexes: ...

    def force(self, force: Force | None) -> None:
        """The output of the SMU, or of the supply. None is an open circuit."""

    def operating_point(self) -> OperatingPoint: ...

    def meter_volts(self, load_ohm: float) -> float: ...

    def shunt(self, ohm: float) -> None:
        """What the multimeter puts in series with the supply."""

    def meter_amps(self) -> float: ...

    def offset(self, role: str, quantity: str, full_scale: float) -> float:
        """This instrument's error at zero, on one range of its `volts` or `amps`."""

    def rtd_ohm(self) -> float:
        """The reference Pt100; infinite if it is open."""

    def condition(self, set_point_c: float | None) -> None:
        """The oven's target. None is idle."""

    def air_c(self) -> float: ...


class ReaderPins(Protocol):
    """What the reader board is wired to. Each call happens at the clock's present time.

    With buses or plain pins it also has `digital`, a `hil.virtual.digital.Digital`.
    """

    def set_carrier(self, on: bool) -> None: ...

    def interrupt_carrier(self, starts_s: Floats, widths_s: Floats) -> None:
        """A train of gaps in the carrier, at absolute times from now on."""

    def set_relays(self, mask: int) -> None: ...

    def select_socket(self, index: int | None) -> None:
        """Counted from 0. None connects no socket."""

    def flag(self) -> bool:
        """The chip's flag: it falls with a packet's first gap, and rises if the packet was good."""

    def data_bits(self, start_s: float, stop_s: float) -> Bits:
        """The bits that the chip clocked out in this time; none if it is unpowered.

        Back-to-back intervals join without a lost or doubled bit.
        """
