"""A bench supply with the multimeter in series, in the place of an SMU."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from hil.bench.connect import by_hand
from hil_instruments.errors import Compliance, Overload, SettingError
from hil_instruments.roles import Ammeter, CurrentRange, Identity, SmuReading, Supply

FAINT = 1e-3  # of a range: a smaller current is lost in that range's offset
RISE_S = 0.1  # of a supply's output
TIME_CONSTANTS = 15  # of shunt and reservoir, after which the charging current is gone


class MeteredSupply:
    """It cannot sink, and no supply limits at microamps.

    So the limit is kept here: a reading beyond it switches the supply off. Until that reading,
    the die has the supply's own `least_limit_a`.
    """

    def __init__(self, supply: Supply, meter: Ammeter, sleep: Callable[[float], object]) -> None:
        self._supply, self._meter, self._sleep = supply, meter, sleep
        self.reservoir_f = 0.0  # on the pad that it is about to power
        self._wanted_v = self._limit_a = 0.0
        self._range: CurrentRange | None = None  # while it is on
        self._output = ExitStack()
        self._tripped: Compliance | None = None

    @property
    def identity(self) -> Identity:
        return self._supply.identity

    @contextmanager
    def voltage(self, volts: float, *, limit_a: float) -> Iterator[None]:
        if self._range:
            raise SettingError("the supply is in use; leave its `with` block first")
        chosen = self._meter.current_range(limit_a)
        if not by_hand(self._meter):
            self._meter.dc_amps(chosen.full_a)  # puts this range's shunt in the circuit
        self._wanted_v, self._limit_a, self._range, self._tripped = volts, limit_a, chosen, None
        charging_s = 2 * volts / self._supply.least_limit_a + TIME_CONSTANTS * chosen.shunt_ohm
        try:
            with self._output:
                self._output.enter_context(self._supply.voltage(volts, limit_a=limit_a))
                self._sleep(RISE_S + self.reservoir_f * charging_s)
                with suppress(Compliance):  # as from an SMU, the next reading raises it
                    self._within_limit(chosen)
                yield
        finally:
            self._range = None

    def read(self) -> SmuReading:
        if not (used := self._range):
            raise SettingError("the supply is off; do this inside `with smu.voltage(...)`")
        volts, amps = self._within_limit(used)
        drop_v = amps * used.shunt_ohm
        if abs(amps) < FAINT * used.full_a and not by_hand(self._meter):
            lower = self._meter.current_range(2 * FAINT * used.full_a)
            if lower != used:
                with suppress(Overload):
                    amps, used = self._meter.dc_amps(lower.full_a), lower
                self._within_limit(self._range)
        return SmuReading(volts - drop_v, amps, used.full_a, self._wanted_v - volts + drop_v)

    def make_safe(self) -> None:
        self._supply.make_safe()

    def close(self) -> None:
        """The supply and the meter are closed in their own roles."""

    def _within_limit(self, used: CurrentRange) -> tuple[float, float]:
        if self._tripped:
            raise self._tripped
        try:
            amps = self._meter.dc_amps(used.full_a)
            volts = self._supply.volts()  # afterwards, so that it vouches for the reading
            if abs(amps) <= self._limit_a:
                return volts, amps
        except (Overload, Compliance):
            pass
        self._output.close()
        self._tripped = Compliance(
            f"supply: the current passed its limit of {self._limit_a:g} A at {self._wanted_v:g} V, "
            "so the supply was switched off"
        )
        raise self._tripped
