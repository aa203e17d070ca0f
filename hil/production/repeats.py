"""Notices a load whose readings repeat the last one's, as when the dies were not changed."""

import itertools
import math
import statistics
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence

from hil.results.measurement import labelled
from hil.results.record import RunRecord

Readings = dict[str, tuple[float, float]]  # the value, and its scatter at k = 2

REMEMBERED = 60  # dies
WINDOW = 2.0  # of the combined scatter, within which two readings may be of one die
MOST_READINGS, MOST_SOCKETS = 0.9, 0.8  # must agree, as a share
BY_CHANCE = 1e-3


class RepeatWatch:
    """Agreement counts only as far as the dies before have differed from one another."""

    def __init__(self, earlier: Iterable[RunRecord] = ()) -> None:
        self._by_socket: dict[int | None, tuple[str | None, Readings]] = {}
        self._dies: deque[tuple[str | None, Readings]] = deque(maxlen=REMEMBERED)
        self._chance = 1.0  # of the loads in a row that have agreed so far
        self.remember(earlier)

    def remember(self, records: Iterable[RunRecord]) -> None:
        for record in records:
            self._by_socket[record.socket] = die = record.serial, _readings(record)
            self._dies.append(die)

    def repeats(self, records: Sequence[RunRecord]) -> bool:
        pairs = []
        for record in records:
            serial, before = self._by_socket.get(record.socket, (record.serial, {}))
            if serial != record.serial and before.keys() & (now := _readings(record)).keys():
                pairs.append((before, now))
        agreeing = [pair for pair in pairs if _agree(*pair)]
        if not agreeing or len(agreeing) < MOST_SOCKETS * len(pairs):
            self._chance = 1.0
            return False
        steps = self._steps()
        self._chance *= math.prod(_chance(*pair, steps) for pair in agreeing)
        return self._chance <= BY_CHANCE

    def _steps(self) -> dict[str, float]:
        """By measurement, the usual distance between two different dies."""
        values = defaultdict(list)
        for readings in dict(self._dies).values():
            for key, (value, _) in readings.items():
                values[key].append(value)
        return {
            key: statistics.median_low(abs(a - b) for a, b in itertools.combinations(found, 2))
            for key, found in values.items()
            if len(found) > 1
        }


def _readings(record: RunRecord) -> Readings:
    """Errors that all readings share are the same in both loads, and are left out."""
    found: Readings = {}
    for m in record.measurements:
        if m.value is not None and math.isfinite(m.value) and m.uncertainty:
            own = math.hypot(*(term.uncertainty for term in m.budget if not term.sign))
            found[labelled(m)] = m.value, own or m.uncertainty
    return found


def _windows(before: Readings, now: Readings) -> dict[str, float]:
    """Of the measurements that agree."""
    common = ((key, before[key], now[key]) for key in before.keys() & now.keys())
    widths = ((key, a[0] - b[0], WINDOW * math.hypot(a[1], b[1])) for key, a, b in common)
    return {key: width for key, apart, width in widths if abs(apart) <= width}


def _agree(before: Readings, now: Readings) -> bool:
    return len(_windows(before, now)) >= MOST_READINGS * len(before.keys() & now.keys())


def _chance(before: Readings, now: Readings, steps: dict[str, float]) -> float:
    """That two dies agree so in the most telling measurement. Half lie within the usual step."""
    windows = _windows(before, now).items()
    return min(
        [1.0, *(width / steps[key] / 2 for key, width in windows if steps.get(key, 0) > 2 * width)]
    )
