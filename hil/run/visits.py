"""The runs of a campaign in their order, and one of them on the campaign's bench."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from hil.bench.transcript import Tap
from hil.files.writing import distinct_name, file_name
from hil.results.conditions import TEMPERATURE, Conditions, spelt
from hil.rig import Rig
from hil.rig.swept import SweptBench
from hil.run.earlier import EARLIER
from hil.run.run import Run, RunOptions

UNNAMED, UNSWEPT = "die", "nominal"  # as folders


@dataclass(frozen=True)
class Visit:
    """One die at one point."""

    serial: str | None
    folder: str  # below the campaign's
    conditions: Conditions = field(compare=False)
    load: tuple[str, ...] = field(compare=False)  # the dies that share the fixture, by socket

    @property
    def socket(self) -> int:
        return self.load.index(self.serial or "") + 1

    @property
    def celsius(self) -> float | None:
        return float(self.conditions[TEMPERATURE]) if TEMPERATURE in self.conditions else None

    def placed(self, options: RunOptions) -> RunOptions:
        return replace(options, serial=self.serial, conditions=self.conditions, socket=self.socket)


def labels(serials: Sequence[str | None]) -> dict[str | None, str]:
    """For each die, the name of its folder and of its tests."""
    taken = {EARLIER}
    return {it: distinct_name(file_name(it or UNNAMED, plain=True), taken) for it in serials}


def visits(
    dies: dict[str | None, str], points: Sequence[Conditions], sockets: int
) -> Iterator[Visit]:
    """Every socket is measured at one temperature before the oven moves."""
    serials = list(dies)
    for first in range(0, len(serials), sockets):
        loaded = serials[first : first + sockets]
        load = tuple(serial or "" for serial in loaded)
        for _, alike in itertools.groupby(points, key=lambda point: point.get(TEMPERATURE)):
            for serial, point in itertools.product(loaded, alike):
                below = f"/{spelt(point) or UNSWEPT}" * any(points)
                yield Visit(serial, dies[serial] + below, point, load)


class SweptRun(Run):
    """Its die is loaded, and at its temperature, by the time that it opens the bench."""

    def __init__(self, bench: SweptBench, visit: Visit, options: RunOptions) -> None:
        super().__init__(bench.site.chip_file, visit.placed(options))
        self._bench = bench

    @contextmanager
    def _opening(self, tap: Tap) -> Iterator[Rig]:
        with self._bench.rig(tap, self.options.operator, self._applied) as rig:
            yield rig

    def _ask_oven(self) -> str | None:
        return self._bench.oven_fault()
