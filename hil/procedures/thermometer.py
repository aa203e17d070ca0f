"""The reference as a thermometer that the operator reads, a few times at each stop."""

from collections import deque
from statistics import fmean

from hil.analysis.estimate import from_bound
from hil.analysis.lag import at_rest
from hil.bench.bench import Bench
from hil.errors import BenchError
from hil.procedures.reference import Reference, RtdLog, Socket

READINGS = 4  # in a row, a longest lag apart, that must agree
AGREEMENT_C = 0.21
LAST_DIGIT_C = 0.1
MOST_READINGS = 24


class ThermometerLog(RtdLog):
    """Nobody can follow a ramp by eye, so a die is read only once the bath has long been steady."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.has_rested = False  # it stays so, as no reading in passing can be used
        self._steady: deque[float] = deque(maxlen=READINGS)
        self._time_s = 0.0
        sockets = (Socket.of(bench, socket) for socket in range(bench.fixture.sockets))
        self._apart_s = max(socket.lag_range_s[1] for socket in sockets)

    def read(self) -> float:
        self._steady.append(self.bench.dmm.rtd_c())
        self._time_s = self.bench.clock.now()
        return self._steady[-1]

    def settle(self, celsius: float, near_c: float, least_s: float) -> None:
        self._steady.clear()
        self.bench.clock.sleep(2 * self._apart_s)  # no bath gets there sooner
        for _ in range(MOST_READINGS):
            self.read()
            near = all(abs(each - celsius) < near_c for each in self._steady)
            if near and len(self._steady) == READINGS and self._spread_c <= AGREEMENT_C:
                self.bench.clock.sleep(max(least_s - (READINGS - 1) * self._apart_s, 0.0))
                return
            self.bench.clock.sleep(self._apart_s)
        raise BenchError(
            f"oven: not steady within {near_c:g} °C of {celsius:g} °C; the thermometer read "
            f"{', '.join(f'{each:g}' for each in self._steady)} °C. Stir the bath and cover it"
        )

    def reference(self) -> Reference:
        """The die is somewhere among the latest readings."""
        if self.bench.clock.now() - self._time_s > self._apart_s or not self._steady:
            self.read()
        unseen_c = from_bound((self._spread_c + LAST_DIGIT_C) / 2)
        responses_c = tuple(at_rest(fmean(self._steady)).tolist())
        return Reference(Socket.of(self.bench, self.bench.socket), responses_c, unseen_c)

    @property
    def _spread_c(self) -> float:
        return max(self._steady) - min(self._steady)
