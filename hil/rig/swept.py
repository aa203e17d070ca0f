"""A bench over the runs of a sweep: the dies in its sockets, and the oven around them.

Each run connects anew, and leaves every source off. The oven has a connection of its own, so that
it keeps running between runs, and while a loop-back looks for a fault.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import asdict, replace
from typing import cast

from hil.bench.chip_file import ChipFile
from hil.bench.connect import Attached, by_hand, switch_off
from hil.bench.sweep import Sweep
from hil.bench.transcript import Tap
from hil.errors import BenchError, InputError, log, print_notice
from hil.procedures.soak import soak
from hil.results.conditions import TEMPERATURE
from hil.rig.opening import Rig, Site
from hil.signals import signals_deferred
from hil_instruments.errors import InstrumentError, SettingError
from hil_instruments.roles import Oven

OVEN = "oven"
STRAY_C = 2.5  # of the air: the soak's own margin, and a controller's cycling
TOUCHABLE_C = (15.0, 45.0)  # a colder block gathers dew, and a hotter one burns
HANDLING_C = 30.0  # which an oven that only heats also gets back to
HELD = (
    "the sweep holds the oven at {:g} °C, so this test cannot use it; in a chip's suite give its "
    'group `needs: [oven]`, and elsewhere mark it with pytest.mark.hil_sweeps("temperature")'
)

Terminal = Callable[[], AbstractContextManager[object]]


class SweptBench:
    def __init__(self, site: Site, sweep: Sweep, terminal: Terminal = nullcontext) -> None:
        self.site, self._sweep, self._terminal = site, sweep, terminal
        self._dies: tuple[str, ...] | None = None
        self._held = ExitStack()
        self._oven: Attached | None = None
        self._celsius: float | None = None  # once the dies have got there
        self._checked = False

    @contextmanager
    def rig(
        self, tap: Tap | None = None, operator: str | None = None, chip_file: ChipFile | None = None
    ) -> Iterator[Rig]:
        without = [OVEN] * bool(self._oven)
        with self.site.rig(tap, operator, chip_file=chip_file, without=without) as rig:
            rig.bench.operator.terminal = self._terminal
            if not self._checked:
                self._check(rig)
            if self._oven:
                rig.bench.absent[OVEN] = HELD.format(self._celsius or 0.0)
                known = rig.provenance.instruments | {OVEN: asdict(self._driver.identity)}
                rig.provenance = replace(rig.provenance, instruments=known)
            yield rig

    def prepare(
        self, dies: Sequence[str], celsius: float | None, *, ask: bool, settled: bool = False
    ) -> float:
        """Has the dies loaded and brought to the temperature, and gives the bench time it took.

        `ask` is whether an operator must confirm the load. The model can start `settled`.
        """
        spent_s = 0.0
        if (dies := tuple(dies)) != self._dies:
            opened_by_hand = self._oven and not self._oven.file.handler
            if opened_by_hand and not TOUCHABLE_C[0] <= (self._celsius or 0.0) <= TOUCHABLE_C[1]:
                spent_s += self._soak(HANDLING_C)
            self.release_oven()
            with self.rig() as rig:
                rig.bench.operator.load(dies, ask=ask, oven=TEMPERATURE in self._sweep.levels)
            self._dies = dies
        if celsius is None:
            self.release_oven()
        elif settled:
            self._hold(celsius)
            self._celsius = celsius
        elif celsius != self._celsius:
            spent_s += self._soak(celsius)
        elif fault := self.oven_fault():
            raise BenchError(fault)
        return spent_s

    def oven_fault(self) -> str | None:
        """Why the dies may no longer be at their temperature. An operator is not asked."""
        if self._celsius is None or by_hand(self._driver):
            return None
        try:
            if abs((air_c := self._driver.air_c()) - self._celsius) <= STRAY_C:
                return None
            fault = f"oven: its air is at {air_c:.1f} °C, not {self._celsius:g} °C; check its door"
        except InstrumentError as error:
            fault = str(error)
        return fault

    def release_oven(self) -> None:
        self._oven = self._celsius = None
        with signals_deferred(), suppress(InstrumentError):  # `_make_safe` tells what matters
            self._held.close()

    def close(self) -> None:
        try:
            self.release_oven()
        finally:
            self.site.close()

    @property
    def _driver(self) -> Oven:
        assert self._oven is not None
        return cast(Oven, self._oven.instruments[OVEN])

    def _check(self, rig: Rig) -> None:
        """Before anything moves."""
        for name, needs in self._sweep.needs(self.site.chip_file).items():
            if reason := rig.bench.lacks(needs):
                raise BenchError(
                    f"cannot sweep {name}: {reason}; add it to {rig.bench.file.path}"
                    + ", with `driver: manual` if it is worked by hand" * (name == TEMPERATURE)
                )
        try:
            for celsius in self._sweep.levels.get(TEMPERATURE, ()):
                cast(Oven, rig.bench.unguarded(OVEN)).running(celsius)  # checks; starts nothing
        except SettingError as error:
            raise InputError(str(error)) from None
        self._checked = True

    def _hold(self, celsius: float) -> None:
        if self._oven:
            return
        attached = self._held.enter_context(self.site.attached(Tap(), OVEN.__eq__))
        attached.operator.terminal = self._terminal
        self._oven = attached
        self._held.callback(_make_safe, attached)
        self._held.enter_context(self._driver.running(celsius))

    def _soak(self, celsius: float) -> float:
        self._celsius = None
        self._hold(celsius)
        with self.rig() as rig:
            bench, started_s = rig.bench, rig.bench.clock.now()
            bench.borrow(OVEN, self._driver)
            soak(bench, celsius)
            spent_s = bench.clock.now() - started_s
        log.info("oven: settled at %g °C after %.0f min", celsius, spent_s / 60)
        self._celsius = celsius
        return spent_s


def _make_safe(attached: Attached) -> None:
    for failure in switch_off(attached.instruments).values():
        print_notice(failure)
