"""What the Keithley source-measure units share: ranges, compliance, off states and readings."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from hil.virtual.instruments.kinds import OVERLOAD, Choice, Flag, Number
from hil.virtual.instruments.scpi import Reply, StandardDevice, command, setting
from hil.virtual.instruments.syntax import Argument, ScpiError
from hil.virtual.terminals import Force, OperatingPoint

OVER_RANGE = 1.05
CORNER_V, CORNER_A = 21.0, 0.105  # it can exceed either, but not both
OFF_FRACTION = 0.005  # of the range: the compliance of an output that is off but connected
SOURCE_STEPS = {"VOLT": 40_000, "CURR": 20_000}  # in a range
NOISE = 3e-6  # rms, as a fraction of the range, over one mains cycle
MAINS_HZ, RELAY_S, SETTLE_S = 50, 0.015, 0.003
LEVEL = {"VOLT": Number(-210, 210, 0, "V"), "CURR": Number(-1.05, 1.05, 0, "A")}
OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
NPLC = Number(0.01, 10, 1)
OFF_STATE = Choice("NORMal|HIMPedance|ZERO|GUARd")
FUNCTION = Choice("CURRent[:DC]|VOLTage[:DC]|RESistance", quoted=True)
NODES = {"VOLT": "VOLTage", "CURR": "CURRent"}

Handler = Callable[..., Reply]


@dataclass
class Quantity:
    """The settings for voltage, or for current. A range of None is automatic."""

    ranges: Sequence[float]
    limit: float
    last_range: float  # of the latest reading; an automatic range stays there until the next
    level: float = 0.0
    source_range: float | None = None
    sense_range: float | None = None

    def range_for(self, value: float) -> float:
        fitting = (each for each in self.ranges if abs(value) <= each * OVER_RANGE * (1 + 1e-9))
        return next(fitting, self.ranges[-1])


def for_both(header: str, *kinds: Flag | None) -> Callable[[Handler], tuple[Handler, ...]]:
    """One method for the voltage and the current form of a header, which has {} for the node."""

    def both(method: Handler) -> tuple[Handler, ...]:
        def bound(name: str) -> Handler:
            def query(device: "Smu") -> Reply:
                return method(device, name)

            def write(device: "Smu", value: object) -> Reply:
                return method(device, name, value)

            handler: Handler = query if header.endswith("?") else write
            return command(header.format(NODES[name]), *kinds)(handler)

        return tuple(map(bound, NODES))

    return both


class Smu(StandardDevice):
    INTEGER = "d"
    REAL = "+.6E"
    RANGES: ClassVar[dict[str, Sequence[float]]]
    LAST_USE = (":SENS:CURR:RANG 1E-6", ":SOUR:VOLT:RANG 0.2", ":SOUR:CURR 1E-3")

    on = setting(":OUTPut[1][:STATe]", Flag())
    sourced = setting(":SOURce[1]:FUNCtion[:MODE]", Choice("VOLTage|CURRent"))
    side = setting(":ROUTe:TERMinals", Choice("FRONt|REAR"))

    @abstractmethod
    def off_state(self) -> str: ...

    def install(self) -> None:
        self._force: Force | None = None

    def reset(self) -> None:
        super().reset()
        self.quantities = {
            "VOLT": Quantity(self.RANGES["VOLT"], 21.0, 20.0),
            "CURR": Quantity(self.RANGES["CURR"], 105e-6, 1e-4),
        }

    def limit(self) -> float:
        """The compliance in force. A measuring range below the setting takes its place."""
        other = self.quantities[OTHER[self.sourced]]
        limit = min(other.limit, OVER_RANGE * (other.sense_range or other.last_range))
        own, corner = (CORNER_V, CORNER_A) if self.sourced == "VOLT" else (CORNER_A, CORNER_V)
        return min(limit, corner) if abs(self.quantities[self.sourced].level) > own else limit

    def apply(self) -> None:
        force = self._output() if self.on else self._off()
        if force != self._force:
            relay = force is None or self._force is None
            self._force = force
            self.terminals.force(force)
            if relay and self.off_state() == "HIMP":
                self.clock.sleep(RELAY_S)

    def _output(self) -> Force:
        step = self._source_range(self.sourced) / SOURCE_STEPS[self.sourced]
        level = round(self.quantities[self.sourced].level / step) * step
        return Force("volts" if self.sourced == "VOLT" else "amps", level, self.limit())

    def _off(self) -> Force | None:
        state, (volts, amps) = self.off_state(), self.quantities.values()
        if state == "HIMP":
            return None
        if state == "GUAR":
            return Force("amps", 0.0, OFF_FRACTION * volts.range_for(volts.limit))
        present_a = amps.limit if self.sourced == "VOLT" else abs(amps.level)
        least_a = OFF_FRACTION * amps.range_for(present_a)
        return Force("volts", 0.0, max(present_a, least_a) if state == "ZERO" else least_a)

    def measure(self, nplc: float, conversions: int) -> OperatingPoint:
        other = self.quantities[OTHER[self.sourced]]
        if not other.sense_range:
            other.last_range = other.ranges[-1]
            self.apply()
        self.clock.sleep(SETTLE_S + conversions * nplc / MAINS_HZ)
        point = self.terminals.operating_point()
        found = point.amps if self.sourced == "VOLT" else point.volts
        other.last_range = other.sense_range or other.range_for(found)
        self.apply()
        volts, amps = (
            self._sensed("VOLT", point.volts, nplc),
            self._sensed("CURR", point.amps, nplc),
        )
        return replace(point, volts=volts, amps=amps)

    def _sensed(self, name: str, value: float, nplc: float) -> float:
        quantity = self.quantities[name]
        if name == self.sourced:  # in compliance it may lie outside the source's range
            full = max(self._source_range(name), quantity.range_for(value))
        else:
            full = quantity.sense_range or quantity.range_for(value)
        if abs(value) > 1.01 * OVER_RANGE * full:
            return OVERLOAD
        value += self.terminals.offset("smu", "amps", full) if name == "CURR" else 0.0
        return float(value + self.rng.normal(0, NOISE * full / nplc**0.5))

    def tripped(self, name: str) -> int:
        limited = self.on and name != self.sourced
        return int(limited and self.terminals.operating_point().in_compliance)

    def _source_range(self, name: str) -> float:
        quantity = self.quantities[name]
        return quantity.source_range or quantity.range_for(quantity.level)

    def _sense_range(self, name: str) -> float:
        quantity = self.quantities[name]
        return quantity.sense_range or quantity.last_range

    @for_both(":SOURce[1]:{}[:LEVel][:IMMediate][:AMPLitude]")
    def _set_level(self, name: str, value: Argument) -> None:
        quantity, level = self.quantities[name], LEVEL[name].parse(value)
        if quantity.source_range and quantity.range_for(level) > quantity.source_range:
            raise ScpiError(-222)
        quantity.level = level

    @for_both(":SOURce[1]:{}[:LEVel][:IMMediate][:AMPLitude]?")
    def _level(self, name: str) -> float:
        return float(self.quantities[name].level)

    @for_both(":SOURce[1]:{}:RANGe")
    def _set_source_range(self, name: str, value: Argument) -> None:
        quantity = self.quantities[name]
        quantity.source_range = quantity.range_for(LEVEL[name].parse(value))
        most = OVER_RANGE * quantity.source_range
        quantity.level = min(max(quantity.level, -most), most)

    @for_both(":SOURce[1]:{}:RANGe:AUTO", Flag())
    def _set_source_auto(self, name: str, on: bool) -> None:
        self.quantities[name].source_range = None if on else self._source_range(name)

    @for_both(":SOURce[1]:{}:RANGe:AUTO?")
    def _source_auto(self, name: str) -> int:
        return int(self.quantities[name].source_range is None)

    @for_both("[:SENSe[1]]:{}[:DC]:RANGe[:UPPer]")
    def _set_sense_range(self, name: str, value: Argument) -> None:
        quantity = self.quantities[name]
        quantity.sense_range = quantity.last_range = quantity.range_for(LEVEL[name].parse(value))

    @for_both("[:SENSe[1]]:{}[:DC]:RANGe:AUTO", Flag())
    def _set_sense_auto(self, name: str, on: bool) -> None:
        self.quantities[name].sense_range = None if on else self._sense_range(name)

    @for_both("[:SENSe[1]]:{}[:DC]:RANGe:AUTO?")
    def _sense_auto(self, name: str) -> int:
        return int(self.quantities[name].sense_range is None)

    _source_ranges = for_both(":SOURce[1]:{}:RANGe?")(_source_range)
    _sense_ranges = for_both("[:SENSe[1]]:{}[:DC]:RANGe[:UPPer]?")(_sense_range)

    @command(":ABORt")
    @command(":SYSTem:BEEPer[:IMMediate]")
    def _no_effect_on_the_output(self, _hz: Argument = "", _seconds: Argument = "") -> None:
        pass

    @command(":SYSTem:LFRequency?")
    def _mains(self) -> int:
        return MAINS_HZ
