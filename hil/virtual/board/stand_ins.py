"""`machine` and `rp2`, as far as the firmware uses them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from hil.virtual.board.rp2040 import Rp2040
from hil.virtual.board.watchdog import WDT_RESET, Watchdog
from hil_instruments.roles import VIRTUAL_SERIAL

FIRST_RX_REQUEST = 4


class Pin:
    IN, OUT, PULL_DOWN = 0, 1, 2
    chip: ClassVar[Rp2040]

    def __init__(self, gpio: int, mode: int = -1, pull: int = -1, *, value: int = 0) -> None:
        self.gpio = gpio
        if mode != -1:
            self.init(mode, value=value)

    def init(self, mode: int, *, value: int = 0) -> None:
        self.chip.take_pin(self.gpio, value if mode == self.OUT else None)

    def value(self, level: int | None = None) -> int | None:
        if level is None:
            return self.chip.wires.read(self.gpio)
        self.chip.wires.drive(self.gpio, level)
        return None


class SoftSpi:
    def __init__(self, chip: Rp2040, *, sck: Pin, mosi: Pin, miso: Pin, **settings: int) -> None:
        self._buses = chip.buses
        self._settings = settings | {"sck": sck.gpio, "mosi": mosi.gpio, "miso": miso.gpio}

    def write_readinto(self, sent: bytes, received: bytearray) -> None:
        received[:] = self._buses.spi(self._settings, sent)


class SoftI2c:
    def __init__(self, chip: Rp2040, scl: Pin, sda: Pin, *, freq: int, timeout: int) -> None:
        self._buses = chip.buses
        self._settings = {"scl": scl.gpio, "sda": sda.gpio, "freq": freq, "timeout": timeout}

    def writeto(self, address: int, data: bytes, stop: bool, /) -> int:
        return self._buses.i2c_write(self._settings, address, data)

    def readfrom(self, address: int, count: int, /) -> bytes:
        return self._buses.i2c_read(self._settings, address, count)

    def stop(self) -> None: ...


class StateMachine:
    def __init__(self, chip: Rp2040, index: int) -> None:
        self._chip = chip
        self.index = index

    def init(
        self, program: str, *, in_base: Pin | None = None, sideset_base: Pin | None = None
    ) -> None:
        source, output = (pin.gpio if pin else None for pin in (in_base, sideset_base))
        self._chip.load(self.index, program, source, output)

    def active(self, running: int) -> None:
        self._chip.run(self.index, bool(running))

    def rx_fifo(self) -> int:
        return self._chip.rx_level(self.index)


@dataclass(frozen=True)
class Control:
    """A channel's control register, with MicroPython's defaults."""

    size: int = 2
    inc_read: bool = True
    inc_write: bool = True
    ring_sel: bool = False
    ring_size: int = 0
    bswap: bool = False
    treq_sel: int = 0x3F


class Dma:
    """The ring is filled when `count` is read, which the firmware must do before it reads data."""

    pack_ctrl = Control

    def __init__(self, chip: Rp2040) -> None:
        self._chip = chip
        self._ring: memoryview | None = None
        self._at = 0
        self._count = 0
        self.write = 0

    def config(
        self,
        *,
        write: Any,
        read: Any = None,
        count: int = 0,
        ctrl: Control | None = None,
        trigger: bool = False,
    ) -> None:
        if not isinstance(write, StateMachine):
            self.write = np.frombuffer(write, dtype=np.uint8).ctypes.data
        if not trigger:
            return
        if isinstance(write, StateMachine):
            _require(ctrl, Control(inc_write=False, treq_sel=write.index))
            self._chip.transmit(write.index, np.frombuffer(read, dtype=np.uint32, count=count))
            return
        ring_size, request = len(write).bit_length() - 1, FIRST_RX_REQUEST + read.index
        _require(ctrl, Control(2, False, True, True, ring_size, True, request))
        if self.write % len(write):
            raise ValueError("the ring is not aligned, so the DMA would write outside it")
        self._ring, self._at, self._count = write, 0, count

    def active(self, running: int) -> None:
        if running:
            raise NotImplementedError("channels are started by config()")
        self._ring, self._count = None, 0

    @property
    def count(self) -> int:
        if ring := self._ring:
            data = self._chip.take_received()[: 4 * self._count]
            self._count -= len(data) // 4
            kept = data[-len(ring) :]
            start = (self._at + len(data) - len(kept)) % len(ring)
            head = min(len(kept), len(ring) - start)
            ring[start : start + head] = kept[:head]
            ring[: len(kept) - head] = kept[head:]
            self._at += len(data)
        return self._count


def _require(control: Control | None, needed: Control) -> None:
    if control != needed:
        raise ValueError(f"this transfer needs {needed}, not {control}")


def _asm_pio(**_: object) -> Callable[[Callable[[], None]], str]:
    return lambda program: program.__name__


def watchdog_names(watchdog: Watchdog) -> dict[str, object]:
    """The part of `machine` that reaches the watchdog."""
    return {
        "WDT": watchdog.start,
        "WDT_RESET": WDT_RESET,
        "mem32": watchdog,
        "reset_cause": lambda: watchdog.cause,
    }


def stand_ins(chip: Rp2040, watchdog: Watchdog) -> dict[str, SimpleNamespace]:
    machine = SimpleNamespace(
        Pin=type("Pin", (Pin,), {"chip": chip}),
        SoftSPI=partial(SoftSpi, chip),
        SoftI2C=partial(SoftI2c, chip),
        freq=chip.set_frequency,
        unique_id=VIRTUAL_SERIAL.encode,
        **watchdog_names(watchdog),
    )
    rp2 = SimpleNamespace(
        PIO=SimpleNamespace(OUT_LOW=2, SHIFT_LEFT=0, JOIN_TX=1, JOIN_RX=2),
        StateMachine=partial(StateMachine, chip),
        DMA=partial(Dma, chip),
        asm_pio=_asm_pio,
    )
    return {"machine": machine, "rp2": rp2}
