"""The reader board: carrier, packets to the chip, its buses and data, and the fixture's relays."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Literal

import numpy as np

from hil.bench.reader.buses import I2c, Spi, i2c_failure
from hil.bench.reader.link import ReaderLink, Reply
from hil.bench.reader.pinout import PIN, RELAYS, SOCKET_LINES, Pinout, no_wire
from hil.bench.reader.refusals import HUNG, REFUSALS, STATE_LOST
from hil.bench.reader.sampler import Sampler
from hil.bench.reader.versions import FIRST_FIRMWARE
from hil.errors import BenchError, ChipError, InputError
from hil.telemetry.frames import Bits
from hil.telemetry.ppm import PpmTiming
from hil_instruments.clock import Clock
from hil_instruments.errors import LinkError
from hil_instruments.roles import Identity
from hil_instruments.transport import Transport

PROTOCOL = 1

# The firmware's limits.
MAX_PACKET_BYTES = 32
MAX_TRIES = 16
WATCHDOG_RANGE_S = (0.1, 3600.0)
BUS_RANGE_HZ = (1e3, 500e3)


class Reader:
    """The reader board, which tests reach as `bench.reader`.

    A reset, a watchdog trip or a lost link raises once, at the next command. The command after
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
        pinout: Pinout | None = None,
        notify: Callable[[str], None] = lambda notice: None,
    ) -> None:
        self._label = label
        if carrier_source not in ("gate", "pio"):
            raise InputError(f"{label}: the carrier source is gate or pio, not {carrier_source!r}")
        self._check("the watchdog time in seconds", watchdog_s, *WATCHDOG_RANGE_S)
        self._link = ReaderLink(transport, label, timeout_s)
        self._clock = clock
        self._carrier_source = carrier_source
        self._watchdog_s = watchdog_s
        self._pinout = pinout or Pinout()
        self._notify = notify
        self._hang_told = False
        self._sampler = Sampler(self._command, clock, label, watchdog_s)
        self.micropython: str | None = None  # its version, which the first firmware does not tell
        self._timing = PpmTiming()
        self._synchronised = False
        self._capturing = False
        self._pinged_s = 0.0
        self._turn = threading.RLock()  # `feed` comes from another thread
        self._untold: Exception | None = None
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
        self._check("the relay mask", mask, 0, 2 ** len(RELAYS) - 1)
        if reason := self._pinout.taken(RELAYS, mask):
            raise BenchError(f"{self._label}: {reason}")
        self._command(f"relays {mask:d}")

    def socket(self, index: int | None) -> None:
        if index is not None:
            self._check("the socket index", index, 0, 2 ** len(SOCKET_LINES) - 1)
            if reason := self._pinout.taken(SOCKET_LINES, index):
                raise BenchError(f"{self._label}: {reason}")
        self._command("socket none" if index is None else f"socket {index:d}")

    def set_timing(self, timing: PpmTiming) -> None:
        if timing != self._timing:  # a board that has lost it is set up with it again
            self._command(_timing_command(timing))
            self._timing = timing

    def send(
        self, packet: bytes, *, tries: int = 3, bits: int | None = None, flag: bool = True
    ) -> int:
        """Send until the chip's flag confirms it, and return the number of tries.

        `bits` ends the packet inside its last byte. To a chip without a `flag` it goes once.
        """
        self._check("a packet's length in bytes", len(packet), 1, MAX_PACKET_BYTES)
        self._check("the number of tries", tries, 1, MAX_TRIES)
        busy_s = tries * 8 * len(packet) * self._timing.period_s
        line = f"send {packet.hex()} {tries if flag else 1:d}"
        if bits not in (None, 8 * len(packet)):
            self._check("the number of bits", bits or 0, 1, 8 * len(packet))
            self._require_current("a packet that is not whole bytes")
            line += f" {bits:d}"
        used = int(self._command(line, busy_s).words[0])
        if not flag:
            return 1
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
            for block in self._sampler.blocks(rate_hz, bit_count):
                bits[filled : filled + len(block)] = block[: bit_count - filled]
                filled += len(block)
        return bits

    @contextmanager
    def stream(self, rate_hz: float) -> Iterator[Iterator[Bits]]:
        """Endless consecutive blocks. Come back for the next within a second, or it overruns."""
        with self._sampling(rate_hz):
            yield self._sampler.blocks(rate_hz, math.inf)

    @contextmanager
    def spi(self, rate_hz: float = 500e3, mode: int = 0) -> Iterator[Spi]:
        """Drives the SPI pins inside the block, no faster than this. Power the chip first."""
        self._require("spi")
        self._check("the SPI mode", mode, 0, 3)
        pins, rate = self._pinout.spi, self._bus_rate(rate_hz)
        assert pins is not None
        on = f"spi-on {pins.sck} {pins.mosi} {pins.miso} {pins.cs} {rate} {mode:d}"
        with self._between(on, "off spi"):
            yield Spi(self._transfer)

    @contextmanager
    def i2c(self, address: int, rate_hz: float = 100e3) -> Iterator[I2c]:
        """The device at this 7-bit address, no faster than this."""
        self._require("i2c")
        self._check("a 7-bit I²C address", address, 0, 127)
        pins, rate = self._pinout.i2c, self._bus_rate(rate_hz)
        assert pins is not None
        with self._between(f"i2c-on {pins.scl} {pins.sda} {rate}", "off i2c"):
            yield I2c(self._transfer, address)

    @contextmanager
    def drive(self, pin: str, high: bool) -> Iterator[Callable[[bool], object]]:
        """Drives a plain pin inside the block, and gives a function that changes its level."""
        self._require(PIN + pin)
        line = f"pin {self._pinout.pins[pin]}"
        with self._between(f"{line} {bool(high):d}", f"{line} in"):
            yield lambda high: self._command(f"{line} {bool(high):d}")

    def level(self, pin: str) -> bool:
        """Whether the chip holds a plain pin high. The reader pulls it down weakly."""
        self._require(PIN + pin)
        return self._command(f"pin {self._pinout.pins[pin]} read").words == ["1"]

    def keep_alive(self) -> None:
        # Other commands do not note their time: on a served bench, asking it is a round trip.
        if (
            self._synchronised
            and (now_s := self._clock.now()) - self._pinged_s >= self._watchdog_s / 3
        ):
            self._pinged_s = now_s
            self._command("ping")

    def feed(self) -> None:
        """Feeds the watchdog from another thread. What goes wrong is raised by the next command."""
        with self._turn:
            try:
                if self._synchronised:
                    self._command("ping")
            except (BenchError, LinkError) as error:
                self._untold = error

    def make_safe(self) -> None:
        """Switch everything off. Raises only if the board cannot be reached."""
        with self._turn:
            self._untold = None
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

    @property
    def _current(self) -> bool:
        return self._identity.firmware != FIRST_FIRMWARE

    def _connect(self) -> None:
        if self._greet() and not self._hang_told:
            self._notify(f"{self._label}: {HUNG}")
        self._hang_told = False
        self._pinged_s = self._clock.now()
        setup = f"setup {self._carrier_source} {round(self._watchdog_s * 1000)}"
        spare = self._pinout.spare_mask
        self._exchange(f"{setup} {spare}" if spare and self._current else setup)
        self._exchange(_timing_command(self._timing))

    def _greet(self) -> bool:
        """Whether the hardware watchdog has reset the board since it was last set up."""
        hello = self._link.open(f"hello {PROTOCOL}")
        theirs = hello.words[-1] if hello.refused else hello.words[0]
        if hello.refused or theirs != str(PROTOCOL):
            raise LinkError(
                f"{self._label}: the firmware speaks protocol {theirs} and this program speaks "
                f"{PROTOCOL}; run `hil firmware install`"
            )
        self._identity = Identity("pytest-hil", "reader", _serial(hello.words[2]), hello.words[1])
        self.micropython = next(iter(hello.words[3:]), None)
        return hello.words[4:5] == ["hung"]

    def _command(self, command: str, busy_s: float = 0.0) -> Reply:
        with self._turn:
            if untold := self._untold:
                self._untold = None
                raise untold
            if not self._synchronised:
                self._connect()
            try:
                return self._exchange(command, busy_s)
            except (BenchError, LinkError):
                if not self._synchronised and self._current:
                    with suppress(LinkError):
                        self._hang_told = self._greet()
                if self._hang_told:
                    raise BenchError(f"{self._label}: {HUNG}") from None
                raise

    def _transfer(self, command: str) -> list[str]:
        return self._command(command, 1.0).words  # the longest, at the lowest rate, takes less

    def _exchange(self, command: str, busy_s: float = 0.0) -> Reply:
        self._synchronised = False  # and stays so if anything, even Ctrl-C, cuts the exchange short
        reply = self._link.exchange(command, busy_s)
        if reply.refused and reply.words[0] in STATE_LOST:
            detail = "".join(f" ({word})" for word in reply.words[1:])
            raise BenchError(f"{self._label}: {STATE_LOST[reply.words[0]]}{detail}")
        self._synchronised = True
        if reply.refused:
            if failure := i2c_failure(self._label, command, reply.words):
                raise failure
            reason = REFUSALS.get(reply.words[0], f"refused `{command}`: {reply.words[0]}")
            raise BenchError(f"{self._label}: {reason}")
        return reply

    @contextmanager
    def _sampling(self, rate_hz: float) -> Iterator[None]:
        self._check("the bit rate in hertz", rate_hz, 1, 10e6)
        if self._capturing:  # a second start would leave a gap in the first
            raise BenchError(f"{self._label}: a capture is already running; finish it first")
        with self._between("capture on", "capture off"):
            self._capturing = True
            try:
                yield
            finally:
                self._capturing = False

    @contextmanager
    def _between(self, on: str, off: str) -> Iterator[None]:
        self._command(on)
        try:
            yield
        finally:
            with self._turn:
                # If it is not synchronised, the next command begins by switching all off.
                if self._synchronised or self._untold:
                    self._command(off)

    def _require(self, need: str) -> None:
        if need not in self._pinout.offered:
            raise BenchError(
                f"{self._label}: {no_wire(need)}; the virtual bench wires it if a group of the "
                f"chip file has {need} among its `needs`"
            )
        self._require_current("SPI, I²C or a plain pin")

    def _require_current(self, what: str) -> None:
        if not self._current:
            raise BenchError(
                f"{self._label}: firmware {FIRST_FIRMWARE} is too old for {what}; "
                "run `hil firmware install`"
            )

    def _bus_rate(self, rate_hz: float) -> int:
        self._check("a bus's rate in hertz", rate_hz, BUS_RANGE_HZ[0], math.inf)
        return int(min(rate_hz, BUS_RANGE_HZ[1]))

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
