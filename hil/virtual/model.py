"""The interface between a chip's model and the virtual bench.

A model holds gains, poles, noise densities and mismatch. It never holds a figure of merit.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.frames import Bits
from hil.virtual.clock import VirtualClock
from hil.virtual.parameters import at_temperature
from hil.virtual.signal import Complexes, Floats, Grid, Signal

SILENCE = Signal()


@dataclass(frozen=True)
class RfSource:
    """The VNA as the chip sees it through the fixture."""

    frequency_hz: float
    open_circuit_v: float  # peak
    impedance_ohm: complex


@dataclass(frozen=True)
class Stimulus:
    """Everything at a die's pads. It holds until the next is applied."""

    route: str | None = None
    carrier: bool = False
    signals: Mapping[str, Signal] = field(default_factory=dict)  # from the generator, by pad
    supplies_v: Mapping[str, float] = field(default_factory=dict)  # from the SMU, by pad
    rf: RfSource | None = None
    pins: Mapping[str, bool] = field(default_factory=dict)  # those that the reader drives, by name

    def signal(self, pad: str) -> Signal:
        return self.signals.get(pad, SILENCE)


@dataclass(frozen=True)
class Surroundings:
    """The clock, the source of noise and the temperature that a model is given."""

    clock: VirtualClock
    rng: np.random.Generator  # for noise
    temperature_c: Callable[[], float]
    room_c: float = 23.0  # at which the parameters hold as they were drawn


class Model:
    """A die that does nothing. A chip's model overrides what its pads can do."""

    Parameters: ClassVar[type]  # a dataclass of blocks; see `hil.virtual.parameters`
    DEFECTS: ClassVar[Mapping[str, Mapping[str, float]]] = {}  # each a set of parameters
    SPI_MODES: ClassVar[tuple[int, ...]] = (0, 1, 2, 3)  # in any other, the bits slip by one

    def __init__(self, file: Any, parameters: Any, surroundings: Surroundings) -> None:
        self.file = file
        self.parameters = parameters
        self.clock = surroundings.clock
        self.rng = surroundings.rng
        self.temperature_c = surroundings.temperature_c
        self.stimulus = Stimulus()
        self._at_room = parameters, surroundings.room_c

    def warmed(self) -> Any:
        """The parameters at the die's present temperature."""
        drawn, room_c = self._at_room
        return at_temperature(drawn, self.temperature_c(), room_c)

    def apply(self, stimulus: Stimulus) -> None:
        self.stimulus = stimulus

    def voltage(self, pad: str, grid: Grid) -> Floats:
        return np.zeros(grid.count)

    def current_a(self, pad: str, volts: float) -> float:
        """The mean current into a pad that is held at this voltage. It rises with the voltage."""
        return 0.0

    def own_levels_v(self) -> Mapping[str, float]:
        """Voltages that the die itself puts on pads and that could exceed its ratings."""
        return {}

    @staticmethod
    def matching(frequencies_hz: Floats) -> Complexes:
        """S-parameters of the fixture between VNA and chip, in 50 Ω."""
        return np.tile(np.array([[0j, 1], [1, 0]]), (len(frequencies_hz), 1, 1))

    def admittance_s(self, frequencies_hz: Floats) -> Complexes:
        """The admittance of the pad that the VNA drives."""
        return np.zeros(len(frequencies_hz), dtype=np.complex128)

    def receive(self, starts_s: Floats, widths_s: Floats) -> None:
        """Receive a train of gaps in the carrier."""

    def flag(self) -> bool:
        return False

    def spi(self, sent: bytes) -> bytes:
        """One transfer with the chip select low: a byte back for each byte sent."""
        return bytes(len(sent))

    def i2c_write(self, address: int, data: bytes) -> int | None:
        """The number of bytes that it acknowledges, or None if this is not its address."""
        return None

    def i2c_read(self, address: int, count: int) -> bytes | None:
        return None

    def i2c_stretch_s(self) -> float:
        """How long it holds the clock low in a transfer. Infinite if it never lets go."""
        return 0.0

    def level(self, pin: str) -> bool:
        """Whether it holds one of the reader's plain pins high."""
        return False

    def data_bits(self, start_s: float, stop_s: float) -> Bits:
        return np.zeros(0, dtype=np.uint8)

    def field(self, grid: Grid, centre_hz: float) -> NDArray[np.complex64]:
        """What an antenna beside the chip picks up, mixed down by `centre_hz`."""
        return np.zeros(grid.count, dtype=np.complex64)
