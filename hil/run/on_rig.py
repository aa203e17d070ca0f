"""A run on a rig that is open already, and stays so."""

from dataclasses import replace

from hil.results.measure import Measure
from hil.results.record import Outcome, RunRecord
from hil.rig import Rig
from hil.run.run import Run, RunOptions


class RunOnRig(Run):
    """Of the die in `rig.bench.socket`. Without `out` it has no folder, and writes nothing."""

    def __init__(self, rig: Rig, options: RunOptions) -> None:
        super().__init__(rig.chip.file, replace(options, socket=rig.bench.socket + 1))
        self._rig = rig

    def add(self, outcome: Outcome, measure: Measure, test: str | None = None) -> None:
        super().add(outcome, measure, test if self.options.out else None)

    def finish(self) -> RunRecord:
        return super().finish() if self.options.out else self.record()
