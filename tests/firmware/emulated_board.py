"""The firmware on rp2040py's PIO, DMA and GPIO, one system clock at a time.

`machine` and `rp2` here write the registers that MicroPython's do. The firmware itself runs in
CPython and takes no time. Nothing is shared with the quick board's model of the RP2040.
"""

import math
from collections import defaultdict
from functools import partial
from types import SimpleNamespace

import numpy as np
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals.dma import DREQChannel
from rp2040py.simulator import Simulator

from hil.virtual.board.loader import Loader
from hil.virtual.board.stand_ins import watchdog_names
from hil.virtual.board.watchdog import Watchdog
from tests.firmware.assembler import asm_pio

SRAM, IO_BANK, PADS, SIO = 0x2000_0000, 0x4001_4000, 0x4001_C000, 0xD000_0000
DMA, PIO = 0x5000_0000, 0x5020_0000
FUNCTION_SIO, FUNCTION_PIO = 5, 6
NEVER = 1 << 62
# Of a DMA channel's control register: each field's lowest bit, and MicroPython's default.
CONTROL = {
    "enable": (0, 1),
    "size": (2, 2),
    "inc_read": (4, 1),
    "inc_write": (5, 1),
    "ring_size": (6, 0),
    "ring_sel": (10, 0),
    "chain_to": (11, None),
    "treq_sel": (15, 0x3F),
    "irq_quiet": (21, 1),
    "bswap": (22, 0),
}


class Pin:
    IN, OUT, PULL_DOWN = 0, 1, 2

    def __init__(self, gpio, mode, pull=None, *, value=0):
        self.gpio = gpio
        self.chip.write_uint32(PADS + 4 + 4 * gpio, 0x56)  # input enabled, pulled down
        self.init(mode, value=value)

    def init(self, mode, *, value=0):
        self.value(value)
        self.chip.write_uint32(SIO + (0x24 if mode == self.OUT else 0x28), 1 << self.gpio)
        self.select(FUNCTION_SIO)

    def select(self, function):
        self.chip.write_uint32(IO_BANK + 4 + 8 * self.gpio, function)

    def value(self, level=None):
        if level is None:
            return self.chip.read_uint32(SIO + 4) >> self.gpio & 1
        return self.chip.write_uint32(SIO + (0x14 if level else 0x18), 1 << self.gpio)


class StateMachine:
    def __init__(self, chip, index):
        self._chip, self.index = chip, index

    def init(self, program, *, in_base=None, sideset_base=None):
        self.active(0)
        first = 8 * self.index  # a quarter of the instruction memory each
        assert len(program.opcodes) <= 8
        for at, opcode in enumerate(program.opcodes, first):
            self._chip.write_uint32(PIO + 0x48 + 4 * at, opcode + first * (opcode >> 13 == 0))
        self._chip.pio[0].machines[self.index].reset()  # which empties the FIFOs
        pins = in_base.gpio << 15 if in_base else 0
        if sideset_base:
            self._set(pinctrl=1 << 26 | sideset_base.gpio << 5)
            self._set(instr=0xE000 | program.sideset_init & 1)  # set pins
            self._set(instr=0xE080 | program.sideset_init >> 1)  # set pindirs
            self._chip.pio[0].check_changed_pins()
            sideset_base.select(FUNCTION_PIO)
            pins |= 1 << 29 | sideset_base.gpio << 10
        self._set(execctrl=at << 12 | first << 7, instr=first)
        self._set(shiftctrl=program.in_shiftdir << 18 | program.autopush << 16, pinctrl=pins)

    def active(self, running):
        others = self._chip.read_uint32(PIO) & ~(1 << self.index)
        self._chip.write_uint32(PIO, others | running << self.index)

    def rx_fifo(self):
        return self._chip.read_uint32(PIO + 0x0C) >> 8 * self.index + 4 & 0xF

    def _set(self, **registers):
        offsets = {"execctrl": 0xCC, "shiftctrl": 0xD0, "instr": 0xD8, "pinctrl": 0xDC}
        for name, value in registers.items():
            self._chip.write_uint32(PIO + offsets[name] + 0x18 * self.index, value)


class Dma:
    """Each channel's buffer has a twin in the emulated RAM, at an awkward address."""

    def __init__(self, chip, channels):
        self._chip, self._channel = chip, next(channels)
        self._base = DMA + 0x40 * self._channel
        self._twin = 0x1230 + 0x18000 * self._channel

    def pack_ctrl(self, **fields):
        values = {name: default for name, (_, default) in CONTROL.items()}
        values |= {"chain_to": self._channel, **fields}
        return sum(value << CONTROL[name][0] for name, value in values.items())

    def config(self, *, write, read=None, count=0, ctrl=0, trigger=False):
        self._chip.write_uint32(self._base + 4, self._address(write, fifo=0x10))
        if trigger:
            self._chip.write_uint32(self._base, self._address(read, fifo=0x20))
            self._chip.write_uint32(self._base + 8, count)
            self._chip.write_uint32(self._base + 12, ctrl)

    def active(self, running):
        assert not running
        self._chip.write_uint32(DMA + 0x444, 1 << self._channel)

    @property
    def write(self):
        return self._chip.read_uint32(self._base + 4)

    @property
    def count(self):
        self._buffer[:] = self._chip.sram[self._twin : self._twin + len(self._buffer)]
        return self._chip.read_uint32(self._base + 8)

    def _address(self, target, fifo):
        if isinstance(target, StateMachine):
            return PIO + fifo + 4 * target.index
        self._buffer = np.frombuffer(memoryview(target).obj, np.uint8)
        self._chip.sram[self._twin : self._twin + len(self._buffer)] = self._buffer.tobytes()
        offset = np.frombuffer(target, np.uint8).ctypes.data - self._buffer.ctypes.data
        return SRAM + self._twin + offset


class EmulatedBoard:
    """`edges[gpio]` gathers (tick, level). `apply` takes (tick, gpio, level) for the inputs."""

    def __init__(self, pins, clock):
        self._clock = clock
        self._simulator = Simulator()
        self._chip = chip = self._simulator.rp2040
        self.tick, self.system_hz = 0, 125_000_000
        self.edges = defaultdict(list)
        self.apply([])
        for gpio in 0, 1:
            chip.gpio[gpio].add_listener(partial(self._record, gpio))
        machine = SimpleNamespace(
            Pin=type("Pin", (Pin,), {"chip": chip}),
            freq=partial(setattr, self, "system_hz"),
            unique_id=lambda: bytes.fromhex("e660583883265d2c"),
            **watchdog_names(Watchdog(clock.now)),
        )
        rp2 = SimpleNamespace(
            PIO=SimpleNamespace(OUT_LOW=2, SHIFT_LEFT=0, JOIN_TX=1, JOIN_RX=2),
            StateMachine=partial(StateMachine, chip),
            DMA=partial(Dma, chip, iter(range(12))),
            asm_pio=asm_pio,
        )
        time = SimpleNamespace(
            ticks_ms=lambda: int(clock.now() * 1000),
            sleep_us=lambda microseconds: clock.sleep(microseconds * 1e-6),
        )
        loader = Loader({"machine": machine, "rp2": rp2})
        self._output = bytearray()
        commands = loader.load("commands").Commands(time)
        self._link = loader.load("protocol").Link(commands.execute, self._output.extend)
        clock.listeners.append(self._follow)

    def connect(self):
        return self

    def feed(self, data):
        self._output.clear()
        self._link.feed(data)
        return bytes(self._output)

    def apply(self, changes):
        self._changes = iter(changes)
        self._next = next(self._changes, (math.inf, 0, 0))

    def push(self, words):
        """Put words into the sampler's FIFO, which is far quicker than clocking their bits in."""
        for word in words:
            self._chip.pio[0].machines[3].rx_fifo.push(word)
            self._chip.dma.set_dreq(DREQChannel.DREQ_PIO0_RX3)
            self._chip.clock.tick(1)

    def _record(self, gpio, state, before):
        high = state == GPIOPinState.HIGH
        if high != (before == GPIOPinState.HIGH):
            self.edges[gpio].append((self.tick, high))
            self._chip.gpio[gpio].set_input_value(high)  # a pad reads back what it drives

    def _follow(self):
        end = round(self._clock.now() * self.system_hz)
        pio, gpios, serve_dma = self._chip.pio[0], self._chip.gpio, self._chip.clock.tick
        while self.tick < end:
            while self._next[0] <= self.tick:
                gpios[self._next[1]].set_input_value(bool(self._next[2]))
                self._next = next(self._changes, (math.inf, 0, 0))
            serve_dma(1)
            # While every state machine is stalled, only an input can change anything.
            ticks = min(end, self._next[0]) - self.tick if pio.next_due_fp == NEVER else 1
            self.tick += ticks
            pio.advance(ticks)
