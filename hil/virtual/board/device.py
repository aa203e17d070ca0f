"""The board as a device on a port. It does what the firmware's `main.py` does, in virtual time."""

from hil.virtual.board.loader import Loader
from hil.virtual.board.rp2040 import Rp2040
from hil.virtual.board.stand_ins import stand_ins
from hil.virtual.board.watchdog import Watchdog
from hil.virtual.clock import VirtualClock
from hil.virtual.terminals import Connection, ReaderPins


class VirtualBoard:
    """The reader board of the virtual bench, which runs the real firmware."""

    def __init__(self, pins: ReaderPins, clock: VirtualClock) -> None:
        self._pins = pins
        self._clock = clock
        self._output = bytearray()
        self._due_s: float | None = None  # when the watchdog trips
        self._boot()
        clock.listeners.append(self._follow)

    def connect(self) -> Connection:
        return self  # a serial port is one stream, whoever has it open

    def power_cycle(self) -> None:
        self._chip.wires.release()
        self._boot()

    def feed(self, data: bytes) -> bytes:
        self._output.clear()
        self._due_s = None  # the firmware does not look at its watchdog during a command
        self._link.feed(data)
        self._watch()
        return bytes(self._output)

    def _boot(self) -> None:
        self._due_s = None
        self._chip = Rp2040(self._pins, self._clock)
        self.watchdog = Watchdog(self._clock.now)  # never fires, as this loop cannot stand still
        loader = Loader(stand_ins(self._chip, self.watchdog))
        self._commands = loader.load("commands").Commands(self._chip)
        self._link = loader.load("protocol").Link(self._commands.execute, self._output.extend)

    def _watch(self) -> None:
        left_ms = self._commands.watch()
        self._due_s = None if left_ms is None else self._chip.now_s + left_ms / 1000
        self._chip.wires.settle()

    def _follow(self) -> None:
        now_s = self._clock.now()
        while self._due_s is not None and self._due_s <= now_s:
            self._chip.advance(self._due_s)
            self._watch()
        self._chip.advance(now_s)
