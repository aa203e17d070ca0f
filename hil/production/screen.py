"""Screens a lot: chosen groups of the chip's suite on each die, and a bin by its first failure."""

from dataclasses import replace
from typing import Any

from hil.bench.chip_file import ChipFile
from hil.characterize.suite import characterize, chosen_groups, leave_out
from hil.errors import InputError
from hil.production.in_turn import InTurn, bin_of
from hil.production.order import Binned, Die, Order, Watcher
from hil.rig import Rig
from hil.run import RunOptions
from hil.run.on_rig import RunOnRig
from hil.store import Store


class Screener(InTurn):
    """Screens a lot on an open rig."""

    job = "screen"

    def __init__(
        self, file: ChipFile, store: Store, order: Order, watcher: Watcher | None = None
    ) -> None:
        super().__init__(file, store, order, watcher)
        earlier = self._stored.plans[-1].conditions["groups"] if self._stored else []
        self._groups = chosen_groups(file, order.groups or earlier)
        # Or a die could pass its retest by leaving out what it had failed.
        if dropped := [group for group in earlier if group not in self._groups]:
            raise InputError(
                f"lot {order.lot} is screened with {', '.join(dropped)} too; leave --only out, "
                "or choose another lot name"
            )

    def _check_bench(self, rig: Rig) -> None:
        leave_out(rig, self._groups, {})

    def _conditions(self) -> dict[str, Any]:
        return super()._conditions() | {"groups": self._groups}

    def _usual_s(self) -> float | None:
        each = [self._file.groups[name].takes_s for name in self._groups]
        return None if None in each else sum(filter(None, each))

    def _one(self, rig: Rig, die: Die) -> Binned:
        rig.chip.calibration = self._store.calibration(self._file.chip, die.serial, rig.simulated)
        options = RunOptions(
            serial=die.serial, groups=tuple(self._groups), stop_on_fail=self._order.stop_on_fail
        )
        record = characterize(RunOnRig(rig, options))
        return Binned(replace(record, bin=str(bin_of(self._file, record))))
