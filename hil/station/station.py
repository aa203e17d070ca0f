"""Runs one lot at a time in a thread of its own, so that it depends on no page being open."""

import logging
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from hil.bench.bench import every_socket
from hil.bench.chip_file import ChipFile, own_bins
from hil.bench.person import answered_by
from hil.bench.transcript import Tap
from hil.errors import BenchError, InputError, log
from hil.production.order import Order, Watcher
from hil.production.runner import LotRunner
from hil.results.bins import Bin
from hil.results.serials import checked_serial, first_few
from hil.rig import BenchOptions, Rig, open_rig
from hil.station.desk import Desk, StopRequested
from hil.station.view import View
from hil.store import ServerDown, Store
from hil_instruments.errors import InstrumentError

T = TypeVar("T")
EXPECTED = (InputError, BenchError, InstrumentError)
STOP = "STOP"  # as a barcode


@dataclass(frozen=True)
class Setup:
    """What the engineer has chosen. The operator chooses only the lot and its dies."""

    chip_file: ChipFile
    job: str
    runner: Callable[[ChipFile, Store, Order, Watcher], LotRunner]
    order: Order  # without a lot
    bench: BenchOptions
    db: str
    operator: str | None = None
    speed: float = 120.0  # of the model's oven, against the wall's clock


class Station:
    def __init__(self, setup: Setup) -> None:
        self.setup, self.desk = setup, Desk()
        self._thread: threading.Thread | None = None
        self._mended = setup.order.mended
        numbers = {name: it.number for name, it in own_bins(setup.chip_file).items()}
        self.desk.view.bin_numbers = {it.value: it.number for it in Bin} | numbers
        with Store(setup.db) as store:
            self._count(store)

    def act(self, action: str, text: str, turn: int) -> None:
        """What is refused becomes the page's message. Stop is taken at any turn."""
        desk, text = self.desk, text.strip()
        with desk.changed:
            view = desk.view
            view.message = ""
            try:
                if action == "stop" or (text == STOP and view.step not in ("lot", "scan")):
                    if view.step != "lot":
                        desk.request_stop()
                elif turn != view.turn:
                    raise InputError("The page had moved on, so that was ignored.")
                elif view.step == "lot":
                    self._open(checked_serial(text, "lot name"))
                elif action == "undo":
                    desk.undo()
                elif action == "go" and view.step in ("scan", "confirm"):
                    desk.go_on()
                else:
                    desk.enter(text)
            except InputError as error:
                view.message = str(error)

    def close(self) -> None:
        """Stops the lot, and waits until the bench is safe."""
        self.desk.request_stop()
        if self._thread:
            self._thread.join()

    def _open(self, lot: str) -> None:
        was = self.desk.view
        self.desk.stop.clear()
        self.desk.view = View(turn=was.turn, lot=lot, bin_numbers=was.bin_numbers)
        self.desk.begin_step("busy", "Opening the bench")
        self._thread = threading.Thread(target=self._work, args=[lot], name="lot")
        self._thread.start()

    def _work(self, lot: str) -> None:
        desk, error = self.desk, ""
        try:
            with Store(self.setup.db, notify=desk.tell) as store, _told_to(desk), answered_by(desk):
                try:
                    self._run(store, lot)
                finally:
                    self._count(store)
        except StopRequested:
            safe = " The sources are off, and the oven is idle but may still be hot."
            desk.tell("Stopped." + safe * (not desk.view.error))
        except EXPECTED as expected:
            error = str(expected)
        except Exception as unexpected:
            traceback.print_exc()
            error = f"{unexpected!r}; the terminal has more. The bench has been switched off."
        finally:
            with desk.changed:
                desk.view.error, desk.view.stopping = error or desk.view.error, False
                desk.begin_step("lot")

    def _run(self, store: Store, lot: str) -> None:
        setup, desk, tap = self.setup, self.desk, _Stoppable(self.desk.stop)
        self._count(store)
        resume = lot in desk.view.unfinished
        order = replace(setup.order, lot=lot, resume=resume, scanned=True, mended=self._mended)
        runner, rig = setup.runner(setup.chip_file, store, order, desk), None
        try:
            with open_rig(
                setup.chip_file, setup.bench, tap=tap, production=True, operator=setup.operator
            ) as rig:
                self._show(rig)
                with tap.armed():
                    runner.run(rig)
                    self._mended = ()
                    while not runner.left_for_retest:
                        self._count(store)
                        if not (serials := desk.scan(runner.free_sockets(rig))):
                            return
                        runner.add(rig, serials)
            raise BenchError(f"the bench could not judge {first_few(runner.left_for_retest)}")
        finally:
            if rig and rig.warnings:  # such as a source that would not switch off
                desk.view.error = "\n".join(rig.warnings)

    def _show(self, rig: Rig) -> None:
        desk, bench, last_s = self.desk, rig.bench, None

        def rtd_seen(celsius: float) -> None:
            nonlocal last_s
            now_s = bench.clock.now()
            with desk.changed:
                first = not desk.view.curve
                desk.view.add_reading(now_s, celsius)
            if rig.simulated and last_s is not None and not first:
                desk.hasten((now_s - last_s) * (1 - 1 / self.setup.speed))
                desk.stop.wait((now_s - last_s) / self.setup.speed)
            last_s = now_s

        bench.rtd_seen = rtd_seen
        with desk.changed:
            view, golden = desk.view, bench.file.golden
            view.simulated, view.sockets = rig.simulated, len(every_socket(bench))
            view.golden = (golden.socket, golden.serial) if golden else None

    def _count(self, store: Store) -> None:
        lots = []
        with suppress(ServerDown):
            lots = store.lot_counts()
        setup, tally = self.setup, ""
        ours = [it for it in lots if (it.chip, it.job) == (setup.chip_file.chip, setup.job)]
        with self.desk.changed:
            view = self.desk.view
            for lot in (it for it in ours if it.name == view.lot and it.binned):
                tally = (
                    f"{lot.good} good of {lot.binned}, first pass {lot.first_good / lot.binned:.1%}"
                )
            view.unfinished, view.tally = {it.name: it.waiting for it in ours if it.waiting}, tally


class _Stoppable(Tap):
    """Raises `StopRequested` at the next look at the clock, and never inside an exchange."""

    def __init__(self, stop: threading.Event) -> None:
        self._stop, self._armed = stop, False

    @contextmanager
    def armed(self) -> Iterator[None]:
        """Not while the bench is opened or made safe."""
        self._armed = True
        try:
            yield
        finally:
            self._armed = False

    def call(self, channel: str, kind: str, act: Callable[[], T], sent: bytes | None = None) -> T:
        if self._armed and channel == "clock" and self._stop.is_set():
            self._armed = False
            raise StopRequested
        return act()


@contextmanager
def _told_to(desk: Desk) -> Iterator[None]:
    """The notices that a command would print."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            desk.tell(record.getMessage())

    log.addHandler(handler := Handler(logging.WARNING))
    try:
        yield
    finally:
        log.removeHandler(handler)
