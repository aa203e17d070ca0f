"""A chip's frames as they arrive: by backscatter through the SDR, or on the reader's wired port."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.analysis.estimate import Estimate
from hil.bench.bench import Bench
from hil.bench.radio import Listening
from hil.errors import ChipError
from hil.telemetry.backscatter import BackscatterLink, LinkStatus, Received, Receiver
from hil.telemetry.frames import BitErrors, Bits
from hil.telemetry.glitches import unflipped
from hil_instruments.sdr import IqStream

BLOCK_S = 0.25
SPARE = 4  # times the expected number of wrong codes in a block may be repaired


class Telemetry(Protocol):
    """A stream of a chip's frames, by radio or by wire."""

    @property
    def frame_rate_hz(self) -> float:
        """The frame rate measured so far. The chip's own clock may be several per cent off."""

    def read(self, *, last: bool = False) -> Received:
        """The next quarter of a second of frames. `last` also flushes the buffered ones."""


class Backscatter:
    """A chip's frames as the SDR receives them."""

    status: LinkStatus  # as of the last read

    def __init__(self, bench: Bench, listening: Listening, link: BackscatterLink) -> None:
        self._bench, self._listening, self._link = bench, listening, link
        self._receiver = Receiver(listening.rate_hz, link)
        self.status = self._receiver.status
        self.centre_hz = listening.centre_hz

    @property
    def frame_rate_hz(self) -> float:
        measured = self.status.bit_rate_hz
        return (measured.value if measured else self._link.bit_rate_hz) / self._link.frame.length

    def read(self, *, last: bool = False) -> Received:
        def decode(stream: IqStream) -> dict[str, ArrayLike]:
            samples = stream.read(round(BLOCK_S * stream.rate_hz))
            self._receiver.skip(samples.lost)
            parts = [self._receiver.feed(samples.iq)] + ([self._receiver.finish()] if last else [])
            status = json.dumps(asdict(self._receiver.status))
            return {**vars(Received.concatenate(parts)), "status": np.bytes_(status)}

        arrays = self._listening.decoded(decode)
        fields = json.loads(arrays.pop("status").item())
        fields |= {name: Estimate(**v) for name, v in fields.items() if isinstance(v, dict)}
        self.status = LinkStatus(**fields)
        self._bench.reader.keep_alive()
        return Received(**arrays)

    def iq(self, count: int) -> NDArray[np.complex64]:
        """Raw samples, for a plot. Take them before the first `read`."""
        return self._listening.decoded(lambda stream: {"iq": stream.read(count).iq})["iq"]

    @property
    def rate_hz(self) -> float:
        return self._listening.rate_hz


class Wired:
    """The wire loses no frames and has no time base, so frames are timed by the bench's clock.

    The markers show how many bits arrive wrong, and so how many lone spikes to repair.
    """

    def __init__(self, bench: Bench, blocks: Iterator[Bits], link: BackscatterLink) -> None:
        self._clock, self._blocks, self._frame = bench.clock, blocks, link.frame
        self._start_s = self._clock.now()
        self._rest: Bits | None = None
        self._count = 0
        self.bit_errors = BitErrors()  # of all frames so far
        self.frame_rate_hz = link.bit_rate_hz / link.frame.length

    def read(self, *, last: bool = False) -> Received:
        frame, bits = self._frame, next(self._blocks)
        bits = bits[frame.offset(bits) :] if self._rest is None else np.append(self._rest, bits)
        rows = frame.rows(bits)
        self._rest = bits[rows.size :]
        errors = frame.bit_errors(rows)
        errors.check()
        self.bit_errors += errors
        slots, codes = frame.fields(rows)
        for slot in np.unique(slots) if self.bit_errors.errors else ():
            own = codes[slots == slot]
            most = 1 + SPARE * self.bit_errors.rate * frame.code_bits * len(own)
            codes[slots == slot] = unflipped(own, frame.code_bits, most)
        index = self._count + np.arange(len(codes))
        self._count += len(codes)
        self.frame_rate_hz = max(self._count, 1) / (self._clock.now() - self._start_s)
        return Received(index, slots, codes, index / self.frame_rate_hz)


@contextmanager
def backscatter(bench: Bench, carrier_hz: float, link: BackscatterLink) -> Iterator[Backscatter]:
    """Receives the chip's frames through the SDR while the block lasts."""
    with bench.sdr.receive(carrier_hz, bench.file.telemetry.rate_hz) as listening:
        yield Backscatter(bench, listening, link)


@contextmanager
def wired(bench: Bench, link: BackscatterLink) -> Iterator[Wired]:
    """Receives the chip's frames on the reader's wired port while the block lasts."""
    with bench.reader.stream(link.bit_rate_hz) as blocks:
        yield Wired(bench, blocks, link)


def listen(stream: Backscatter, seconds: float) -> Received:
    """Receives frames for this long. Raises `ChipError` if none came."""
    blocks = math.ceil(seconds / BLOCK_S)
    received = Received.concatenate(stream.read(last=n == blocks - 1) for n in range(blocks))
    if not len(received):
        raise ChipError(
            f"no backscatter was received in {seconds:.2g} s; check the SDR's antenna and gain"
        )
    return received


def channel(received: Received, slot: int, every: int) -> tuple[NDArray[Any], float]:
    """The codes of one slot, one for every so many frames and NaN where lost, and the time
    of the first."""
    own = received.slot == slot
    if not own.any():
        raise ChipError(f"the multiplexer never reaches slot {slot}")
    # There is no CRC, so accept a frame's slot only where it agrees with the multiplexer's cycle.
    phases = np.bincount(received.index[own] % every, minlength=every)
    own &= phases[received.index % every] > phases.max() / 2
    places = (received.index[own] - received.index[own][0]) // every
    with np.errstate(invalid="ignore"):
        codes = np.bincount(places, received.code[own]) / np.bincount(places)
    return codes, float(received.time_s[own][0])
