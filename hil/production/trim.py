"""Trims a lot, in the way that its chip's trim.py offers."""

from collections.abc import Callable
from typing import Any

from hil.bench.chip_file import ChipFile
from hil.chips import catalogue
from hil.chips.trim import Trim
from hil.errors import BenchError, InputError
from hil.production.in_turn import FunctionTrimmer
from hil.production.load import OvenLoad
from hil.production.loads import Load
from hil.production.order import Binned
from hil.production.order import Order as Order
from hil.production.order import Watcher as Watcher
from hil.production.runner import LotRunner
from hil.rig import Rig
from hil.store import Store

NEEDS = ("oven", "dmm", "reader")


def trimmer(
    file: ChipFile, store: Store, order: Order, watcher: Watcher | None = None
) -> LotRunner:
    if hasattr(offered := catalogue.offered(file, "trim"), "trim") and not hasattr(offered, "Trim"):
        return FunctionTrimmer(file, store, order, watcher)
    return Trimmer(file, store, order, watcher)


class Trimmer(LotRunner):
    """Trims thermometers against the oven, a whole load at once."""

    job, uses_oven = "trim", True

    def __init__(
        self, file: ChipFile, store: Store, order: Order, watcher: Watcher | None = None
    ) -> None:
        if not (offered := getattr(catalogue.offered(file, "trim"), "Trim", None)):
            raise InputError(
                f"{file.chip} has nothing to trim: there is no trim.py with a function trim in "
                f"{file.origin.folder}. To test and bin its dies, use `hil screen`"
            )
        self.trim: Trim = offered(file)
        self.register = self.trim.register
        super().__init__(file, store, order, watcher)

    def _check_bench(self, rig: Rig) -> None:
        if reason := rig.bench.lacks(NEEDS):
            raise BenchError(f"cannot trim: {reason}; add it to {rig.bench.file.path}")

    def _conditions(self) -> dict[str, Any]:
        return {"full": self._order.full} | self.trim.conditions()

    def _usual_s(self) -> float | None:
        group = self._file.groups.get(self.trim.group)
        return group.takes_s if group else None

    def _measure(
        self, rig: Rig, load: Load, decided: Callable[[Binned], None], show: Callable[[str], None]
    ) -> None:
        OvenLoad(rig, self.trim, self._store, *load, decided).run(show)
