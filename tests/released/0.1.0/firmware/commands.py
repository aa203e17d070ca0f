"""What each command does, and the watchdog that switches everything off if they stop coming."""

from binascii import hexlify, unhexlify

import machine
from capture import BLOCK_WORDS, Capture
from downlink import MAX_PACKET_BYTES, MAX_PERIOD_NS, Downlink
from programs import SYSTEM_HZ
from protocol import Refused, number
from switches import MAX_MASK, MAX_SOCKET, Switches
from version import PROTOCOL, VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from protocol import Answer
    from timebase import Time

MIN_WATCHDOG_MS = 100
MAX_WATCHDOG_MS = 3_600_000
MAX_TRIES = 16
DONE = ("", None)


def choice(word: bytes, no: bytes, yes: bytes) -> bool:
    if word not in (no, yes):
        raise Refused("syntax")
    return word == yes


class Commands:
    def __init__(self, time: "Time") -> None:
        self._time = time
        self._downlink = Downlink(time)  # first, as it drives the gate low
        self._switches = Switches(time)
        self._capture = Capture()
        machine.freq(SYSTEM_HZ)
        self._watchdog_ms = MAX_WATCHDOG_MS
        self._heard_ms = time.ticks_ms()
        self._halted = "reset"  # why nothing will be switched on until the next `setup`
        self._verbs: dict[bytes, tuple[Callable[..., Answer], int]] = {
            b"hello": (self._hello, 1),
            b"setup": (self._setup, 2),
            b"ping": (lambda: DONE, 0),
            b"safe": (self._safe, 0),
            b"carrier": (self._carrier, 1),
            b"timing": (self._timing, 4),
            b"send": (self._send, 2),
            b"flag": (lambda: (str(self._downlink.flag.value()), None), 0),
            b"relays": (self._relays, 1),
            b"socket": (self._socket, 1),
            b"capture": (self._set_capture, 1),
            b"fetch": (self._fetch, 1),
        }

    def execute(self, verb: bytes, arguments: "list[bytes]") -> "Answer":
        if verb not in self._verbs:
            raise Refused("unknown")
        if self._halted and verb not in (b"hello", b"setup"):
            raise Refused(self._halted)
        handler, count = self._verbs[verb]
        if len(arguments) != count:
            raise Refused("syntax")
        try:
            answer = handler(*arguments)
        except Refused:
            raise
        except Exception as error:
            self.halt("fault")
            # With `from`, MicroPython may print a warning into the link.
            raise Refused("fault " + type(error).__name__)  # noqa: B904
        self._heard_ms = self._time.ticks_ms()
        return answer

    def watch(self) -> "int | None":
        """Trip the watchdog if it is due. Milliseconds until it is, or None with nothing on."""
        if not (self._downlink.is_on or self._capture.is_on or self._switches.any_closed()):
            return None
        left_ms = self._watchdog_ms - self._time.ticks_diff(self._time.ticks_ms(), self._heard_ms)
        if left_ms > 0:
            return left_ms
        self.halt("watchdog")
        return None

    def halt(self, reason: str) -> None:
        self._downlink.off()
        self._switches.release()
        self._capture.stop()
        self._halted = reason

    def _hello(self, protocol: bytes) -> "Answer":
        if protocol != str(PROTOCOL).encode():
            raise Refused(f"protocol {PROTOCOL}")
        return f"{PROTOCOL} {VERSION} {hexlify(machine.unique_id()).decode()}", None

    def _setup(self, source: bytes, watchdog_ms: bytes) -> "Answer":
        makes_carrier = choice(source, b"gate", b"pio")
        self._watchdog_ms = number(watchdog_ms, MIN_WATCHDOG_MS, MAX_WATCHDOG_MS)
        self._downlink.makes_carrier = makes_carrier
        return self._safe()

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

    def _send(self, digits: bytes, tries: bytes) -> "Answer":
        try:
            packet = unhexlify(digits)
        except ValueError:
            packet = b""
        if not 1 <= len(packet) <= MAX_PACKET_BYTES:
            raise Refused("packet")
        return str(self._downlink.send(packet, number(tries, 1, MAX_TRIES))), None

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
