"""Runs under MicroPython: stands in for the Pico's hardware modules, then starts `main.py`.

The USB port is standard input and output. Pins, state machines and time are calls, over two more
pipes, to the model of the RP2040 that the quick board uses.
"""

import gc
import json
import select
import sys
from binascii import hexlify, unhexlify

import uctypes

calls = open(int(sys.argv[1]), "wb")  # noqa: SIM115, PTH123
answers = open(int(sys.argv[2]), "rb")  # noqa: SIM115, PTH123


def tell(*call):
    calls.write(json.dumps(call) + "\n")


def ask(*call):
    tell(*call)
    answer, Time.now_ms = json.loads(answers.readline())
    return answer


class Time:
    now_ms = 0
    PERIOD = 1 << 30  # as on a Pico; this interpreter's own ticks wrap at 2**62

    def ticks_ms(self):
        return self.now_ms

    def ticks_diff(self, later, earlier):
        return (later - earlier + self.PERIOD // 2) % self.PERIOD - self.PERIOD // 2

    def sleep_us(self, microseconds):
        ask("sleep_us", microseconds)


class Select:
    """The real poll, except that a wait for input hands the turn to the test."""

    POLLIN = select.POLLIN

    def poll(self):
        self._real = select.poll()
        self.register = self._real.register
        return self

    def ipoll(self, timeout_ms):
        while timeout_ms and not self._real.poll(0):
            order = ask("idle")
            if order is None:
                break
            exec(order)
        return self._real.ipoll(0)


class Pin:
    IN, OUT, PULL_DOWN = 0, 1, 2

    def __init__(self, gpio, mode=None, pull=None, *, value=0):
        self.gpio = gpio
        if mode is not None:
            self.init(mode, value=value)

    def init(self, mode, *, value=0):
        tell("take_pin", self.gpio, value if mode == self.OUT else None)

    def value(self, level=None):
        return ask("read", self.gpio) if level is None else tell("drive", self.gpio, level)


def on_bus(*call):
    answer, error = ask("bus", *call)
    if error:
        raise OSError(error)
    return answer


class Machine:
    Pin = Pin
    WDT_RESET = 3

    class WDT:
        def __init__(self, *, timeout):
            tell("watchdog", "start", timeout)

        def feed(self):
            tell("watchdog", "feed")

    class Memory:
        def __getitem__(self, address):
            return ask("mem32", address)

        def __setitem__(self, address, value):
            tell("watchdog", "__setitem__", address, value)

    mem32 = Memory()

    class SoftSPI:
        def __init__(self, *, sck, mosi, miso, **settings):
            self._settings = dict(settings, sck=sck.gpio, mosi=mosi.gpio, miso=miso.gpio)

        def write_readinto(self, sent, received):
            received[:] = unhexlify(on_bus("spi", self._settings, hexlify(sent).decode()))

    class SoftI2C:
        def __init__(self, scl, sda, **settings):
            self._settings = dict(settings, scl=scl.gpio, sda=sda.gpio)

        def writeto(self, address, data, stop):
            return on_bus("i2c_write", self._settings, address, hexlify(data).decode())

        def readfrom(self, address, count):
            return unhexlify(on_bus("i2c_read", self._settings, address, count))

        def stop(self):
            pass

    def reset_cause(self):
        return ask("reset_cause")

    def freq(self, hertz):
        tell("set_frequency", hertz)

    def unique_id(self):
        return b"VIRTUAL"


class Rp2:
    class PIO:
        OUT_LOW, SHIFT_LEFT, JOIN_TX, JOIN_RX = 2, 0, 1, 2

    class StateMachine:
        def __init__(self, index):
            self.index = index

        def init(self, program, *, in_base=None, sideset_base=None):
            gpios = [pin and pin.gpio for pin in (in_base, sideset_base)]
            tell("load", self.index, program, *gpios)

        def active(self, running):
            tell("run", self.index, running)

        def rx_fifo(self):
            return ask("rx_level", self.index)

    class DMA:
        """Writes to raw addresses behind the interpreter's back, as the real one does."""

        pack_ctrl = dict
        _count = 0

        def config(self, *, write, read=None, count=0, ctrl=None, trigger=False):
            if isinstance(write, Rp2.StateMachine):
                words = memoryview(read)[:count]
                for at in range(0, count, 32):  # in pieces, to ask little of the firmware's heap
                    tell("words", hexlify(words[at : at + 32]).decode())
                tell("transmit", write.index)
                return
            self.write, self._count = uctypes.addressof(write), count
            self._ring_bytes = ctrl and 1 << ctrl["ring_size"]

        def active(self, running):
            self._count = 0

        @property
        def count(self):
            size = ask("take_received") if self._count else 0
            self._count -= size // 4
            while size:
                offset = self.write % self._ring_bytes
                room = uctypes.bytearray_at(self.write, min(size, self._ring_bytes - offset))
                written = answers.readinto(room)
                self.write += (offset + written) % self._ring_bytes - offset
                size -= written
            return self._count

    def asm_pio(self, **options):
        return lambda program: program.__name__


def report_heap():
    gc.collect()
    tell("heap", gc.mem_alloc())


sys.modules.update(time=Time(), select=Select(), machine=Machine(), rp2=Rp2())
sys.path[:] = [sys.argv[3]]
ask("sleep_us", 0)
__import__("main")
