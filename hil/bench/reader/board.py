"""The reader board: carrier, packets to the chip, fixture relays and the chip's wired data."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Literal

import numpy as np

from hil.bench.reader.link import ReaderLink, Reply
from hil.errors import BenchError, ChipError, InputError
from hil.telemetry.frames import Bits
from hil.telemetry.ppm import PpmTiming
from hil_instruments.clock import Clock
from hil_instruments.errors import LinkError
from hil_instruments.roles import Identity
from hil_instruments.transport import Transport

PROTOCOL = 1

# The firmware's limits.
RELAY_COUNT = 10
SOCKET_COUNT = 64
MAX_PACKET_BYTES = 32
MAX_TRIES = 16
WATCHDOG_RANGE_S = (0.1, 3600.0)
WORD_BITS = 32
BLOCK_WORDS = 2048

BLOCK_S = 0.25  # between fetches; the board's ring holds 1.37 s at 192 kbps
SLOW_CLOCK = 1.12  # waiting this much longer lets one fetch finish a short capture
STALLED = 0.25  # a data clock below this share of its nominal rate is not running

# Refusals after which the board is no longer as the host left it.
STATE_LOST = {
    "reset": "the board was reset, which switched the carrier off; check its USB cable and supply",
    "watchdog": "the board heard nothing for too long and switched everything off; "
    "wait through the bench's clock, or lengthen the watchdog",
    "sequence": "another program has used the board; let one program at a time use the bench",
    "fault": "the firmware failed and switched everything off; run `hil firmware install`",
}
REFUSALS = {
    "carrier": "a packet is made of gaps in the carrier; switch the carrier on first",
    "idle": "the capture was stopped while it was being read",
    "exhausted": "one capture holds 2^35 bits at most; start another",
}


class Reader:
    """A reset, a watchdog trip or a lost link raises once, at the next command. The command after
    that finds the board set up again, with the same timing and with everything off."""

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        *,
        label: str,
        carrier_source: Literal["gate", "pio"] = "gate",
        watchdog_s: float = 30.0,
        timeout_s: float = 2.0,
    ) -> None:
        self._label = label
        if carrier_source not in ("gate", "pio"):
            raise InputError(f"{label}: the carrier source is gate or pio, not {carrier_source!r}")
        self._check("the watchdog time in seconds", watchdog_s, *WATCHDOG_RANGE_S)
        self._link = ReaderLink(transport, label, timeout_s)
        self._clock = clock
        self._carrier_source = carrier_source
        self._watchdog_s = watchdog_s
        self._timing = PpmTiming()
        self._synchronised = False
        self._capturing = False
        self._pinged_s = 0.0
        try:
            self._connect()
        except BaseException:
            self._link.close()
            raise

    @property
    def identity(self) -> Identity:
        return self._identity

    def carrier(self, on: bool) -> None:
        self._command("carrier on" if on else "carrier off")

    def relays(self, mask: int) -> None:
        """Bit n closes relay n. Returns once the contacts have settled."""
        self._check("the relay mask", mask, 0, 2**RELAY_COUNT - 1)
        self._command(f"relays {mask:d}")

    def socket(self, index: int | None) -> None:
        if index is not None:
            self._check("the socket index", index, 0, SOCKET_COUNT - 1)
        self._command("socket none" if index is None else f"socket {index:d}")

    def set_timing(self, timing: PpmTiming) -> None:
        if timing != self._timing:  # a board that has lost it is set up with it again
            self._command(_timing_command(timing))
            self._timing = timing

    def send(self, packet: bytes, *, tries: int = 3) -> int:
        """Send until the chip's flag confirms it, and return the number of tries."""
        self._check("a packet's length in bytes", len(packet), 1, MAX_PACKET_BYTES)
        self._check("the number of tries", tries, 1, MAX_TRIES)
        busy_s = tries * 8 * len(packet) * self._timing.period_s
        used = int(self._command(f"send {packet.hex()} {tries:d}", busy_s).words[0])
        if not used:
            raise ChipError(
                f"{self._label}: the chip did not confirm packet {packet.hex()} in {tries} "
                f"{'try' if tries == 1 else 'tries'}; check its seating, the coil and the flag wire"
            )
        return used

    def flag(self) -> bool:
        """The present level of the chip's flag pin."""
        return self._command("flag").words == ["1"]

    def capture(self, bit_count: int, rate_hz: float) -> Bits:
        """Consecutive bits from the wired port, from now on. The chip's clock sets the pace."""
        self._check("the number of bits", bit_count, 0, math.inf)
        bits = np.empty(bit_count, dtype=np.uint8)
        filled = 0
        with self._sampling(rate_hz):
            for block in self._blocks(rate_hz, bit_count):
                bits[filled : filled + len(block)] = block[: bit_count - filled]
                filled += len(block)
        return bits

    @contextmanager
    def stream(self, rate_hz: float) -> Iterator[Iterator[Bits]]:
        """Endless consecutive blocks. Come back for the next within a second, or it overruns."""
        with self._sampling(rate_hz):
            yield self._blocks(rate_hz, math.inf)

    def keep_alive(self) -> None:
        # Other commands do not note their time: on a served bench, asking it is a round trip.
        if (
            self._synchronised
            and (now_s := self._clock.now()) - self._pinged_s >= self._watchdog_s / 3
        ):
            self._pinged_s = now_s
            self._command("ping")

    def make_safe(self) -> None:
        """Switch everything off. Raises only if the board cannot be reached."""
        if self._synchronised:
            with suppress(BenchError, LinkError):
                self._command("safe")
                return
        self._connect()

    def close(self) -> None:
        if self._synchronised:
            with suppress(BenchError, LinkError):  # a board out of reach has its watchdog
                self._command("safe")
        self._synchronised = False
        self._link.close()

    def _connect(self) -> None:
        hello = self._link.open(f"hello {PROTOCOL}")
        theirs = hello.words[-1] if hello.refused else hello.words[0]
        if hello.refused or theirs != str(PROTOCOL):
            raise LinkError(
                f"{self._label}: the firmware speaks protocol {theirs} and this program speaks "
                f"{PROTOCOL}; run `hil firmware install`"
            )
        self._identity = Identity("pytest-hil", "reader", _serial(hello.words[2]), hello.words[1])
        self._pinged_s = self._clock.now()
        self._exchange(f"setup {self._carrier_source} {round(self._watchdog_s * 1000)}")
        self._exchange(_timing_command(self._timing))

    def _command(self, command: str, busy_s: float = 0.0) -> Reply:
        if not self._synchronised:
            self._connect()
        return self._exchange(command, busy_s)

    def _exchange(self, command: str, busy_s: float = 0.0) -> Reply:
        self._synchronised = False  # and stays so if anything, even Ctrl-C, cuts the exchange short
        reply = self._link.exchange(command, busy_s)
        if reply.refused and reply.words[0] in STATE_LOST:
            detail = "".join(f" ({word})" for word in reply.words[1:])
            raise BenchError(f"{self._label}: {STATE_LOST[reply.words[0]]}{detail}")
        self._synchronised = True
        if reply.refused:
            reason = REFUSALS.get(reply.words[0], f"refused `{command}`: {reply.words[0]}")
            raise BenchError(f"{self._label}: {reason}")
        return reply

    @contextmanager
    def _sampling(self, rate_hz: float) -> Iterator[None]:
        self._check("the bit rate in hertz", rate_hz, 1, 10e6)
        if self._capturing:  # a second start would leave a gap in the first
            raise BenchError(f"{self._label}: a capture is already running; finish it first")
        self._command("capture on")
        self._capturing = True
        try:
            yield
        finally:
            self._capturing = False
            if self._synchronised:
                self._command("capture off")

    def _blocks(self, rate_hz: float, bit_count: float) -> Iterator[Bits]:
        longest_s = min(BLOCK_S, self._watchdog_s / 3)
        window_s = max(BLOCK_S, 16 * WORD_BITS / rate_hz)
        waiting = 0  # bits left on the board at the last fetch
        waited_s, arrived = 0.0, 0  # since the chip's clock was last judged
        while bit_count > 0:
            words = math.ceil(min(bit_count / WORD_BITS, BLOCK_WORDS))
            if (missing := words * WORD_BITS - waiting) > 0:
                idle_s = 0.0 if arrived else waited_s  # back off while nothing comes
                wait_s = min(max(SLOW_CLOCK * missing / rate_hz, idle_s), longest_s)
                self._clock.sleep(wait_s)
                waited_s += wait_s
            block, left = self._fetch(words)
            arrived += len(block) + left - waiting
            waiting = left
            if waited_s >= window_s:
                if arrived < STALLED * rate_hz * waited_s:
                    raise ChipError(
                        f"{self._label}: the chip clocked out {arrived} bits in {waited_s:.2g} s, "
                        f"where {rate_hz * waited_s:.0f} were due; check that it is powered, and "
                        "the data and clock wires"
                    )
                waited_s, arrived = 0.0, 0
            bit_count -= len(block)
            if len(block):
                yield block

    def _fetch(self, words: int) -> tuple[Bits, int]:
        reply = self._command(f"fetch {words}")
        waiting, overruns, lost = map(int, reply.words)
        if overruns:
            raise BenchError(
                f"{self._label}: the capture overran and lost {lost * WORD_BITS} bits, as the "
                "computer fell behind; close other programs, or do less between blocks"
            )
        return np.unpackbits(np.frombuffer(reply.payload, dtype=np.uint8)), waiting * WORD_BITS

    def _check(self, what: str, value: float, low: float, high: float) -> None:
        if not low <= value <= high:
            raise InputError(f"{self._label}: {what} must be from {low:g} to {high:g}, not {value}")


def _timing_command(timing: PpmTiming) -> str:
    return "timing {} {} {} {}".format(*timing.nanoseconds())


def _serial(digits: str) -> str:
    """A flash chip's id is 8 bytes, shown in hex. A shorter one in letters is a name."""
    unique_id = bytes.fromhex(digits)
    named = len(unique_id) < 8 and unique_id.isalpha()
    return unique_id.decode() if named else digits
