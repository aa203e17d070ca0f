"""A reader on a board, with a recorder in place of fixture and chip."""

import math
from binascii import crc32

import numpy as np

from hil.bench.reader import Reader
from hil.virtual.board import VirtualBoard
from hil.virtual.clock import VirtualClock

OFF = (False, 0, None)  # carrier, relays, socket
ON = (True, 5, 3)
PATTERN = np.random.default_rng(1).integers(0, 2, 1_000_003, dtype=np.uint8)


def pattern(first, count):
    return PATTERN.take(first % len(PATTERN) + np.arange(count), mode="wrap")


def line(text):
    body = text if isinstance(text, bytes) else text.encode()
    return b"#%s*%08x\n" % (body, crc32(body))


def said(output):
    """The text of each of the board's replies, none of which may be malformed."""
    texts = [reply[1:-9] for reply in output.splitlines()]
    assert output == b"".join(b"@" + line(text)[1:] for text in texts)
    return [text.decode() for text in texts]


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
        return pattern(first, count)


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


class Terminal:
    """Types at a board that has just been set up, with no `Reader` in between."""

    def __init__(self, board=VirtualBoard, watchdog_ms=1000):
        self.clock = VirtualClock()
        self.pins = Pins(self.clock)
        self.board = board(self.pins, self.clock)
        self.sequence = 0
        assert self.ask("hello 1").startswith("ok 1 ")
        assert self.ask(f"setup gate {watchdog_ms}") == "ok"

    def next_line(self, command):
        self.sequence += 1
        return line(f"{self.sequence} {command}")

    def type(self, data):
        return said(self.board.feed(data))

    def ask(self, command):
        (reply,) = self.type(self.next_line(command))
        return reply.removeprefix(f"{self.sequence} ")
