"""Any PyMeasure instrument, in a simple role or under a name of the user's choice.

The options name its properties, with a dot for a channel: `ch_1.voltage_setpoint`.
"""

from hil_instruments.clock import Clock
from hil_instruments.errors import Overload, SettingError
from hil_instruments.line import Terminator
from hil_instruments.link import OVERLOAD, TIMEOUT_S
from hil_instruments.oven import HIGH_C, LOW_C, OvenDriver
from hil_instruments.pymeasure_base import PyMeasureDriver, Settings
from hil_instruments.roles import CurrentRange
from hil_instruments.supply import Output, SupplyDriver
from hil_instruments.transport import Transport


class Named(PyMeasureDriver):
    """`bench.NAME` gives PyMeasure's object."""

    role = "named instrument"

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        instrument: str,
        switch_off: Settings,
        terminator: Terminator = "LF",
        timeout_s: float = TIMEOUT_S,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        self._use(instrument, terminator, None)
        self._off = switch_off
        self._paths += switch_off

    def make_safe(self) -> None:
        def off() -> None:
            self._errors()  # those of the user's own commands say nothing of these
            self._set(self._off)

        if self._off:
            self.link.retry(off)


class PyMeasureDmm(PyMeasureDriver):
    role = "dmm"

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        instrument: str,
        volts: str = "",
        amps: str = "",
        celsius: str = "",
        shunt_ohm: float = 0.0,
        setup: Settings | None = None,
        terminator: Terminator = "LF",
        timeout_s: float = TIMEOUT_S,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        self._use(instrument, terminator, setup)
        self._readings = {"volts": volts, "amps": amps, "celsius": celsius}
        self._shunt_ohm = shunt_ohm
        self._paths += filter(None, self._readings.values())

    def dc_volts(self, range_v: float) -> float:
        return self._read("volts")

    def current_range(self, amps: float) -> CurrentRange:
        return CurrentRange(amps, self._shunt_ohm)

    def dc_amps(self, range_a: float) -> float:
        return self._read("amps")

    def rtd_c(self) -> float:
        return self._read("celsius")

    def make_safe(self) -> None:
        """A meter has no output."""

    def _read(self, option: str) -> float:
        if not (path := self._readings[option]):
            raise SettingError(f"{self.label}: name the property that reads it as `{option}`")
        self.link.retry(self._clear_once)
        if abs(value := self.link.retry(lambda: self._number(path))) >= OVERLOAD:
            raise Overload(f"{self.label}: the input is open, or beyond its range")
        return value


class PyMeasureSupply(PyMeasureDriver, SupplyDriver):
    role = "supply"

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        instrument: str,
        volts: str,
        limit_a: str,
        output: str,
        setup: Settings | None = None,
        terminator: Terminator = "LF",
        timeout_s: float = TIMEOUT_S,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        self._use(instrument, terminator, setup)
        self._level, self._limit, self._switch = volts, limit_a, output
        self._paths += volts, limit_a, output

    def _set_up(self, volts: float, limit_a: float) -> None:
        self._set({self._switch: False, self._level: volts, self._limit: limit_a})

    def _on(self) -> None:
        self._set({self._switch: True})

    def _output(self) -> Output:
        on = self._flag(self._switch)
        return Output(on, self._number(self._level), self._number(self._limit))

    def _switched_off(self) -> bool:
        self._errors()
        self._set({self._switch: False})
        return not self._output().on


class PyMeasureOven(PyMeasureDriver, OvenDriver):
    role = "oven"

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        instrument: str,
        set_point: str,
        celsius: str,
        output: str,
        low_c: float = LOW_C,
        high_c: float = HIGH_C,
        setup: Settings | None = None,
        terminator: Terminator = "LF",
        timeout_s: float = TIMEOUT_S,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s, low_c=low_c, high_c=high_c)
        self._use(instrument, terminator, setup)
        self._target, self._air, self._switch = set_point, celsius, output
        self._paths += set_point, celsius, output

    def _aim(self, celsius: float) -> None:
        self._clear_once()
        self._set({self._target: celsius})

    def _start(self) -> None:
        self._set({self._switch: True})

    def _stop(self) -> None:
        self._errors()
        self._set({self._switch: False})
        if self._state()[0]:
            raise SettingError(f"{self.label}: keeps running; switch it off by hand")

    def _state(self) -> tuple[bool, float]:
        return self._flag(self._switch), self._number(self._target)

    def _air_c(self) -> float:
        return self._number(self._air)
