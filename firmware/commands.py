"""What each command does, and the watchdog that switches everything off if they stop coming."""

from binascii import hexlify, unhexlify

import machine
import pinout
from buses import MAX_HZ, MAX_TRANSFER_BYTES, MIN_HZ, Buses
from capture import BLOCK_WORDS, Capture
from downlink import MAX_PACKET_BYTES, MAX_PERIOD_NS, Downlink
from programs import SYSTEM_HZ
from protocol import Refused, number
from switches import MAX_MASK, MAX_SOCKET, Switches
from version import PROTOCOL, VERSION
from watchdog import Watchdog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from protocol import Answer
    from timebase import Time

MIN_WATCHDOG_MS = 100
MAX_WATCHDOG_MS = 3_600_000
MAX_TRIES = 16
MAX_GPIO = 28
DONE = ("", None)


def choice(word: bytes, no: bytes, yes: bytes) -> bool:
    if word not in (no, yes):
        raise Refused("syntax")
    return word == yes


def data(digits: bytes, fewest: int, most: int) -> bytes:
    """Bytes in hexadecimal, or `-` for none."""
    try:
        found = b"" if digits == b"-" else unhexlify(digits)
    except ValueError:
        raise Refused("packet")  # noqa: B904
    if not fewest <= len(found) <= most:
        raise Refused("packet")
    return found


def gpio(word: bytes) -> int:
    return number(word, 0, MAX_GPIO)


class Commands:
    def __init__(self, time: "Time", micropython: str = "simulated") -> None:
        self._time = time
        self._micropython = micropython
        self._downlink = Downlink(time)  # first, as it drives the gate low
        self._switches = Switches(time)
        self._buses = Buses()
        self._hardware = Watchdog()  # stopped only now that everything is off
        self._capture = Capture()
        machine.freq(SYSTEM_HZ)
        self._watchdog_ms = MAX_WATCHDOG_MS
        self._heard_ms = time.ticks_ms()
        # Why nothing will be switched on until the next `setup`.
        self._halted = "hung" if self._hardware.fired else "reset"
        # Each verb's handler, and the numbers of arguments that it takes.
        self._verbs: dict[bytes, tuple[Callable[..., Answer], tuple[int, ...]]] = {
            b"hello": (self._hello, (1,)),
            b"setup": (self._setup, (2, 3)),
            b"ping": (lambda: DONE, (0,)),
            b"safe": (self._safe, (0,)),
            b"carrier": (self._carrier, (1,)),
            b"timing": (self._timing, (4,)),
            b"send": (self._send, (2, 3)),
            b"flag": (lambda: (str(self._downlink.flag.value()), None), (0,)),
            b"relays": (self._relays, (1,)),
            b"socket": (self._socket, (1,)),
            b"capture": (self._set_capture, (1,)),
            b"fetch": (self._fetch, (1,)),
            b"spi-on": (self._start_spi, (6,)),
            b"spi": (self._spi, (1,)),
            b"i2c-on": (self._start_i2c, (3,)),
            b"i2c": (self._i2c, (3,)),
            b"off": (self._bus_off, (1,)),
            b"pin": (self._pin, (2,)),
        }

    def execute(self, verb: bytes, arguments: "list[bytes]") -> "Answer":
        if verb not in self._verbs:
            raise Refused("unknown")
        if self._halted and verb not in (b"hello", b"setup"):
            raise Refused(self._halted)
        handler, counts = self._verbs[verb]
        if len(arguments) not in counts:
            raise Refused("syntax")
        try:
            self._hardware.feed()  # so that it is running before anything is on
            answer = handler(*arguments)
        except Refused:
            raise
        except Exception as error:
            self.halt("fault")
            # With `from`, MicroPython may print a warning into the link.
            raise Refused("fault " + type(error).__name__)  # noqa: B904
        finally:
            if not self._any_on():
                self._hardware.stop()
        self._heard_ms = self._time.ticks_ms()
        return answer

    def watch(self) -> "int | None":
        """Trip the watchdog if it is due. Milliseconds until it is, or None with nothing on."""
        if not self._any_on():
            return None
        left_ms = self._watchdog_ms - self._time.ticks_diff(self._time.ticks_ms(), self._heard_ms)
        if left_ms > 0:
            self._hardware.feed()
            return left_ms
        self.halt("watchdog")
        return None

    def halt(self, reason: str) -> None:
        self._downlink.off()
        self._switches.release()
        self._capture.stop()
        self._halted = reason
        self._buses.release()
        self._hardware.stop()  # last, so that it resets a board that fails on the way here

    def _any_on(self) -> bool:
        sourcing = self._downlink.is_on or self._buses.any_on()
        return sourcing or self._capture.is_on or self._switches.any_closed()

    def _hello(self, protocol: bytes) -> "Answer":
        if protocol != str(PROTOCOL).encode():
            raise Refused(f"protocol {PROTOCOL}")
        board = hexlify(machine.unique_id()).decode()
        return f"{PROTOCOL} {VERSION} {board} {self._micropython} {self._halted or 'ready'}", None

    def _setup(self, source: bytes, watchdog_ms: bytes, spare_gpios: bytes = b"0") -> "Answer":
        makes_carrier = choice(source, b"gate", b"pio")
        spare = number(spare_gpios, 0, pinout.TRADABLE)
        if spare & ~pinout.TRADABLE:
            raise Refused("pin")
        self._watchdog_ms = number(watchdog_ms, MIN_WATCHDOG_MS, MAX_WATCHDOG_MS)
        self._downlink.makes_carrier = makes_carrier
        self._safe()
        self._switches.leave(spare)
        self._buses.spare = spare
        return DONE

    def _safe(self) -> "Answer":
        self.halt("")
        self._switches.settle()
        return DONE

    def _carrier(self, state: bytes) -> "Answer":
        if choice(state, b"off", b"on"):
            self._downlink.on()
        else:
            self._downlink.off()
        return DONE

    def _timing(self, *nanoseconds: bytes) -> "Answer":
        self._downlink.set_timing(*[number(word, 0, MAX_PERIOD_NS) for word in nanoseconds])
        return DONE

    def _send(self, digits: bytes, tries: bytes, bits: bytes = b"") -> "Answer":
        packet = data(digits, 1, MAX_PACKET_BYTES)
        count = number(bits, 1, 8 * len(packet)) if bits else 8 * len(packet)
        return str(self._downlink.send(packet, number(tries, 1, MAX_TRIES), count)), None

    def _relays(self, mask: bytes) -> "Answer":
        self._switches.set_relays(number(mask, 0, MAX_MASK))
        return DONE

    def _socket(self, index: bytes) -> "Answer":
        self._switches.select(None if index == b"none" else number(index, 0, MAX_SOCKET))
        return DONE

    def _set_capture(self, state: bytes) -> "Answer":
        if choice(state, b"off", b"on"):
            self._capture.start()
        else:
            self._capture.stop()
        return DONE

    def _fetch(self, most: bytes) -> "Answer":
        capture = self._capture
        block = capture.fetch(number(most, 1, BLOCK_WORDS))
        return f"{capture.waiting()} {capture.overruns} {capture.lost_words}", block

    def _start_spi(self, *words: bytes) -> "Answer":
        sck, mosi, miso, cs = [gpio(word) for word in words[:4]]
        rate_hz, mode = number(words[4], MIN_HZ, MAX_HZ), number(words[5], 0, 3)
        self._buses.start_spi(sck, mosi, miso, cs, rate_hz, mode)
        return DONE

    def _spi(self, digits: bytes) -> "Answer":
        return hexlify(self._buses.spi(data(digits, 1, MAX_TRANSFER_BYTES))).decode(), None

    def _start_i2c(self, scl: bytes, sda: bytes, rate_hz: bytes) -> "Answer":
        self._buses.start_i2c(gpio(scl), gpio(sda), number(rate_hz, MIN_HZ, MAX_HZ))
        return DONE

    def _i2c(self, address: bytes, digits: bytes, count: bytes) -> "Answer":
        sent, wanted = data(digits, 0, MAX_TRANSFER_BYTES), number(count, 0, MAX_TRANSFER_BYTES)
        return hexlify(self._buses.i2c(number(address, 0, 127), sent, wanted)).decode(), None

    def _bus_off(self, bus: bytes) -> "Answer":
        self._buses.release("i2c" if choice(bus, b"spi", b"i2c") else "spi")
        return DONE

    def _pin(self, word: bytes, level: bytes) -> "Answer":
        if level == b"read":
            return str(self._buses.read(gpio(word))), None
        if level == b"in":
            self._buses.let_go(gpio(word))
        else:
            self._buses.drive(gpio(word), number(level, 0, 1))
        return DONE
