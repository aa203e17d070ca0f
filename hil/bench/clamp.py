"""The SMU as a clamp on a rectifier's output, and the proof that it really reaches the die.

A current out of the SMU proves nothing, as a leaky cable takes one too. Only the die's rectifier
can push a steady current into it. At a safe RF level it cannot do so against the working
voltage, so the proof lowers the clamp for a moment.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from hil_instruments.errors import Compliance
from hil_instruments.roles import Smu

LEAST_A = 100e-9  # well above an SMU's offset and the hum that it takes in
TRIAL_SHARES = (1 / 4, 1 / 40)  # of the pad's rating; the second is for a poor rectifier
STEADY = 0.05
RESERVOIR_F = 10e-6  # allowed for where the route states none
SETTLING_S, LONGEST_SETTLING_S = 0.02, 2.0


def charging_s(reservoir_f: float, volts: float, limit_a: float) -> float:
    """Of a route's reservoir, while the die takes half of the current."""
    per_farad_s = 2 * volts / limit_a
    return max(reservoir_f * per_farad_s, min(RESERVOIR_F * per_farad_s, LONGEST_SETTLING_S))


class Clamp:
    """One `with smu.voltage(...)` block."""

    def __init__(
        self,
        smu: Smu,
        volts: float,
        limit_a: float,
        sleep: Callable[[float], object],
        reservoir_f: float = 0.0,
    ) -> None:
        self.smu, self.volts, self.limit_a = smu, volts, limit_a
        self.proved_a: float | None = None  # what flowed when the proof was made
        self.limited = False  # the caller has been told that it reached its limit
        self._sleep, self._reservoir_f = sleep, reservoir_f
        self._output = ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._output:
            self._output.enter_context(self.smu.voltage(self.volts, limit_a=self.limit_a))
            yield

    def prove(self, rated_v: float) -> bool:
        """Call it with the RF on, at a level that the die survives unclamped."""
        self.proved_a = None
        rectifies = any(self._sinks_at(min(share * rated_v, self.volts)) for share in TRIAL_SHARES)
        self._move_to(self.volts)
        amps = self.smu.read().amps  # raises for a short, which the trial takes for a rectifier
        self.proved_a = amps if rectifies else None
        return rectifies

    def prove_without_rf(self) -> bool:
        """For a source that has no safe level. The pad's own current is then all the evidence."""
        self.settle()
        amps = self.smu.read().amps
        self.proved_a = amps if abs(amps) > LEAST_A else None
        return self.proved_a is not None

    def holds(self, amps: float) -> bool:
        """Whether this reading shows that the proof still stands."""
        if self.proved_a is None:
            return False
        unchanged = math.isclose(amps, self.proved_a, rel_tol=STEADY)
        return amps < -LEAST_A or (amps > LEAST_A and unchanged)

    def _sinks_at(self, volts: float) -> bool:
        """A capacitor on the SMU's side of a break gives a current too, but that one decays."""
        self._move_to(volts)
        first_a, second_a = self._sunk_a(), self._sunk_a()
        return second_a > max(LEAST_A, (1 - STEADY) * first_a)

    def _sunk_a(self) -> float:
        try:
            return -self.smu.read().amps
        except Compliance:
            return self.limit_a

    def _move_to(self, volts: float) -> None:
        self._output.close()
        self._output.enter_context(self.smu.voltage(volts, limit_a=self.limit_a))
        self.settle()

    def settle(self) -> None:
        self._sleep(SETTLING_S + charging_s(self._reservoir_f, self.volts, self.limit_a))
