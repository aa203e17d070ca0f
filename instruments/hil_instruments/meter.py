"""What the multimeters share: ranges, integration time, and overload."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from hil_instruments.accuracy import Bounds, Table, by_range
from hil_instruments.clock import Clock
from hil_instruments.errors import Overload
from hil_instruments.link import OVERLOAD, TIMEOUT_S
from hil_instruments.roles import CurrentRange
from hil_instruments.scpi import ScpiDriver
from hil_instruments.transport import Transport

PROBE_C = 0.03  # a calibrated Pt100's own accuracy, which comes on top of the meter's
OPEN_RTD = "the RTD is open; check its four wires"


@dataclass(frozen=True)
class DataSheet:
    volts: Table
    amps: Table
    shunts_ohm: Mapping[float, float]  # by range; where it is missing, it is below 1 Ω
    rtd_c: float  # without the probe


class MeterDriver(ScpiDriver):
    """The base of a multimeter's driver."""

    role = "dmm"
    nplcs: ClassVar[tuple[float, ...]]

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float = TIMEOUT_S,
        nplc: float = 10.0,
        r0_ohm: float = 100.0,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        if nplc not in self.nplcs:
            raise ValueError(f"nplc: choose from {', '.join(f'{n:g}' for n in self.nplcs)}")
        if not 80 <= r0_ohm <= 120:
            raise ValueError(f"r0_ohm: a Pt100 has from 80 to 120 Ω at 0 °C, not {r0_ohm:g}")
        self._nplc = nplc
        self._r0_ohm = r0_ohm

    def rated_accuracy(self) -> Bounds:
        sheet = self._data_sheet()
        return {
            **by_range(sheet.volts, "gain", "voltage_range"),
            **by_range(sheet.amps, "current", "current_range"),
            "rtd_c": sheet.rtd_c + PROBE_C,
        }

    def dc_volts(self, range_v: float) -> float:
        range_v = self._range(self._data_sheet().volts, range_v, "V")
        return self._read(
            f"the input is beyond the {range_v:g} V range",
            f":CONF:VOLT:DC {range_v:g}",
            f":VOLT:DC:NPLC {self._nplc:g}",
            *self._high_impedance(range_v),  # last, as configuring puts the 10 MΩ load back
        )

    def current_range(self, amps: float) -> CurrentRange:
        sheet = self._data_sheet()
        full_a = self._range(sheet.amps, amps, "A")
        return CurrentRange(full_a, sheet.shunts_ohm.get(full_a, 0.0))

    def dc_amps(self, range_a: float) -> float:
        """The range is fixed, since a change of range changes the voltage across the shunt."""
        range_a = self.current_range(range_a).full_a
        return self._read(
            f"the current is beyond the {range_a:g} A range",
            f":CONF:CURR:DC {range_a:g}",
            f":CURR:DC:NPLC {self._nplc:g}",
        )

    def make_safe(self) -> None:
        """A meter has no output."""

    def _clear_settings(self) -> None:
        self.ask("*RST")

    def _range(self, ranges: Iterable[float], wanted: float, unit: str) -> float:
        self.require("the range", wanted, 0, max(ranges), unit)
        return next(full for full in ranges if full >= wanted * (1 - 1e-9))

    def _read(self, overload: str, *settings: str) -> float:
        def read() -> float:
            self._clear_once()
            return self.link.number(self._reading(*settings))

        if abs(value := self.link.retry(read)) >= OVERLOAD:
            raise Overload(f"{self.label}: {overload}")
        return value

    @abstractmethod
    def _data_sheet(self) -> DataSheet: ...

    @abstractmethod
    def _high_impedance(self, range_v: float) -> tuple[str, ...]: ...

    @abstractmethod
    def _reading(self, *settings: str) -> str:
        """One reading, known to have been taken with these settings."""
