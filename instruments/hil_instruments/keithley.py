"""What Keithley's source-measure units share: a reset, and the range of the current."""

from abc import abstractmethod
from typing import ClassVar

from hil_instruments.accuracy import Bounds, Table, by_range
from hil_instruments.roles import SmuReading
from hil_instruments.smu import SmuDriver

OVER_RANGE = 1.05
FAINT = 1e-3  # of a range: a smaller current is lost in that range's offset
AUTO_RANGE = ":SENS:CURR:RANG:AUTO ON"


class Keithley(SmuDriver):
    """The range is fixed to suit the limit.

    An automatic range changes only during a reading, and until the next one it limits the output.
    """

    source_v: ClassVar[Table]
    measure_a: ClassVar[Table]

    def rated_accuracy(self) -> Bounds:
        return {
            **by_range(self.source_v, "voltage", "voltage_range"),
            **by_range(self.measure_a, "current", "current_range"),
        }

    def _clear_settings(self) -> None:
        self.ask("*RST", *self.open_when_off)

    def _range_a(self, amps: float) -> float:
        return next(full for full in self.measure_a if abs(amps) <= full * OVER_RANGE * (1 + 1e-9))

    def _limiting(self, header: str, limit_a: float) -> list[str]:
        """Limit and range each bound the other, so the old range is let go first."""
        return [AUTO_RANGE, f"{header} {limit_a:.9g}", self._fixed_range()]

    def _fixed_range(self) -> str:
        return f":SENS:CURR:RANG {self._range_a(self._limit_a):g}"

    def _measure(self) -> tuple[SmuReading, bool]:
        range_a = self._range_a(self._limit_a)
        volts, amps, limited = self._reading(*self.ask(*self._queries()))
        if not limited and abs(amps) < FAINT * range_a:
            # In one message, so that the lower range lasts no longer than its reading.
            *replies, chosen = self.ask(
                AUTO_RANGE, *self._queries(), ":SENS:CURR:RANG?", self._fixed_range()
            )
            volts, amps, limited = self._reading(*replies)
            range_a = self._range_a(min(self.link.number(chosen), range_a))
        return SmuReading(volts, amps, range_a), limited

    @abstractmethod
    def _queries(self) -> tuple[str, ...]:
        """That take one reading."""

    @abstractmethod
    def _reading(self, *replies: str) -> tuple[float, float, bool]:
        """Volts, amps, and whether it was in compliance."""
