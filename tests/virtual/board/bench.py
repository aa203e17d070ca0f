"""A reader on a board, with a recorder in place of fixture and chip."""

import math

import numpy as np

from hil.bench.reader import Reader
from hil.virtual.board import VirtualBoard
from hil.virtual.clock import VirtualClock

PATTERN = np.random.default_rng(1).integers(0, 2, 1_000_003, dtype=np.uint8)


def pattern(first, count):
    return np.resize(np.roll(PATTERN, -first), count)


class Pins:
    """Its chip confirms every packet but those it is told to reject, or to miss altogether."""

    def __init__(self, clock):
        self.clock = clock
        self.carrier, self.mask, self.socket = False, 0, None
        self.events = []
        self.packets = []
        self.rejects = 0
        self.deaf = False
        self.flag_delay_s = 30e-6
        self.rate_hz = 192e3
        self._rises_s = math.inf
        self._looped = np.tile(PATTERN, 2)

    @property
    def state(self):
        return self.carrier, self.mask, self.socket

    def set_carrier(self, on):
        self.carrier = on
        self.events.append((self.clock.now(), "carrier", on))

    def set_relays(self, mask):
        self.mask = mask
        self.events.append((self.clock.now(), "relays", mask))

    def select_socket(self, index):
        self.socket = index
        self.events.append((self.clock.now(), "socket", index))

    def interrupt_carrier(self, starts_s, widths_s):
        self.packets.append((starts_s, widths_s))
        if not self.deaf:
            end_s = starts_s[-1] + widths_s[-1]
            self._rises_s = math.inf if self.rejects else end_s + self.flag_delay_s
            self.rejects = max(self.rejects - 1, 0)

    def flag(self):
        return self.carrier and self.clock.now() >= self._rises_s

    def bit_index(self, time_s):
        return math.floor(time_s * self.rate_hz)

    def data_bits(self, start_s, stop_s):
        first = self.bit_index(start_s)
        count = self.bit_index(stop_s) - first if self.carrier else 0
        if count > len(PATTERN):
            return pattern(first, count)
        return self._looped[first % len(PATTERN) :][:count]


class Cable:
    """A transport straight into a device. Each of `faults` spoils one message, in turn."""

    def __init__(self, device):
        self.device = device
        self.plugged = True
        self.is_open = False
        self.sent = []
        self.request_faults = []
        self.reply_faults = []
        self._buffer = b""

    def open(self):
        if not self.plugged:
            raise FileNotFoundError("no such port")
        self._connection = self.device.connect()
        self._buffer = b""
        self.is_open = True

    def close(self):
        self.is_open = False

    def write(self, data):
        if not (self.plugged and self.is_open):
            raise OSError("device disconnected")
        self.sent.append(data)
        reply = self._connection.feed(
            self.request_faults.pop(0)(data) if self.request_faults else data
        )
        self._buffer += self.reply_faults.pop(0)(reply) if self.reply_faults else reply

    def read_until(self, terminator, timeout_s):
        if terminator not in self._buffer:
            raise TimeoutError
        return self.read_exact(self._buffer.index(terminator) + len(terminator), timeout_s)

    def read_exact(self, count, timeout_s):
        if len(self._buffer) < count:
            raise TimeoutError
        data, self._buffer = self._buffer[:count], self._buffer[count:]
        return data


class Rig:
    def __init__(self, board=VirtualBoard, **options):
        self.clock = VirtualClock()
        self.pins = Pins(self.clock)
        self.board = board(self.pins, self.clock)
        self.cable = Cable(self.board)
        self.reader = Reader(self.cable, self.clock, label="reader (test)", **options)

    def switch_on(self):
        self.reader.relays(5)
        self.reader.socket(3)
        self.reader.carrier(True)
        return self
