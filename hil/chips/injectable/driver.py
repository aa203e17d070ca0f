"""Powers the chip, configures it over the carrier, and reads its converter."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.bench.bench import Bench
from hil.chips import base
from hil.chips.injectable.file import InjectableFile, Slot
from hil.errors import BenchError, ChipError
from hil.telemetry.frames import Codes


class Chip(base.Chip):
    File = InjectableFile
    file: InjectableFile

    def __init__(self, bench: Bench, file: InjectableFile) -> None:
        super().__init__(bench, file)
        self.registers: dict[str, int] = {}

    @contextmanager
    def powered(self, **registers: int) -> Iterator[None]:
        """The chip forgets everything without power, so its trim code is sent each time."""
        with self.bench.carrier(self.file.carrier_hz):
            self.bench.clock.sleep(self.file.power_up_s)
            self.bench.reader.set_timing(self.file.downlink.timing)
            trim = {"r_pt": self.calibration.trim_code} if self.calibration else {}
            self._send(self.file.registers.reset_values() | trim | registers)
            try:
                yield
            except ChipError:
                self.check_power()  # a lapse of power explains it, and clears the die
                raise
            self.check_power()

    def configure(self, **registers: int) -> None:
        """Change these registers and keep the others."""
        self.check_power()
        self._send(self.registers | registers)

    def check_power(self) -> None:
        """The flag stays up from a good packet until the chip loses power."""
        if not self.bench.reader.flag():
            raise BenchError(
                "the chip lost its configuration during the measurement; "
                "check the carrier and the coil's coupling, and measure again"
            )

    def hold(self, slot: Slot) -> None:
        """Give the converter to one input, at its full rate."""
        self.configure(mux_hold=1, mux_slot=self.file.uplink.slots[slot])

    def codes(self, count: int) -> Codes:
        """Consecutive conversions of the input that is held."""
        uplink = self.file.uplink
        bits = self.bench.reader.capture((count + 1) * uplink.frame.length, uplink.bit_rate_hz)
        slots, codes = uplink.frame.decode(bits)
        if (slots != self.registers["mux_slot"]).any():
            raise ChipError(f"the multiplexer does not stay on slot {self.registers['mux_slot']}")
        return codes[:count]

    def celsius(self, codes: ArrayLike) -> NDArray[np.float64]:
        """Thermometer codes as temperatures, less the offset if this die has a calibration."""
        temp = self.file.temp
        above_centre = np.asarray(codes, dtype=np.float64) - self.file.top_code / 2
        offset_c = self.calibration.offset_c if self.calibration else 0.0
        return temp.centre_c + above_centre * temp.resolution_c - offset_c

    def _send(self, registers: dict[str, int]) -> None:
        self.bench.reader.send(self.file.registers.packet(registers))
        self.registers = registers
