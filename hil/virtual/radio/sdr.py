"""The virtual bench's SDR. hil_instruments.iq_socket is its driver, and gives the protocol."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hil.virtual.signal import Grid
from hil_instruments.clock import Clock
from hil_instruments.iq_socket import FULL_SCALE, MAX_READ
from hil_instruments.roles import VIRTUAL_SERIAL

RATES_HZ = (80e3, 40e6)  # a bladeRF 1's, whose converters also have 12 bits
CENTRES_HZ = (0.0, 3.8e9)
NOISE_DENSITY = 1e-13  # full scale squared per hertz: 0.7 LSB rms at 2.5 MS/s
DC_SPIKE = 0.012 - 0.007j  # of full scale
BUFFER_SAMPLES = 1 << 20
MAX_LINE_BYTES = 200
# Drawing fresh noise would take longer than all the rest, so pieces of one pool are reused.
POOL_SAMPLES, PIECE_SAMPLES = 1 << 18, 1 << 14


class Antenna(Protocol):
    def iq(self, grid: Grid, centre_hz: float) -> NDArray[np.complex64]:
        """The noise-free field around `centre_hz`, as a fraction of the radio's full scale.

        The grid lies in the immediate past. Each grid follows on from the last, unless the radio
        overflowed or was started again.
        """


@dataclass
class _Stream:
    centre_hz: float
    rate_hz: float
    start_s: float
    noise: NDArray[np.float32]  # in codes, with the DC spike
    position: int = 0


class VirtualRadio:
    def __init__(self, antenna: Antenna, clock: Clock, rng: np.random.Generator) -> None:
        self._antenna, self._clock, self._rng = antenna, clock, rng
        self._stream: _Stream | None = None

    def connect(self) -> "_Connection":
        return _Connection(self)

    def power_cycle(self) -> None:
        self._stream = None

    def answer(self, request: bytes) -> bytes:
        try:
            match request.split():
                case []:
                    return b""
                case [b"*IDN?"]:
                    return f"pytest-hil,IQ radio,{VIRTUAL_SERIAL},1\n".encode()
                case [b"START", centre, rate]:
                    return self._start(_number(centre, *CENTRES_HZ), _number(rate, *RATES_HZ))
                case [b"READ", count]:
                    return self._read(_number(count, 0, MAX_READ))
                case [b"STOP"]:
                    self._stream = None
                    return b"OK\n"
            raise _Refusal("unknown request; use *IDN?, START centre rate, READ count or STOP")
        except _Refusal as refusal:
            return f"ERROR {refusal}\n".encode()

    @cached_property
    def _pool(self) -> NDArray[np.float32]:
        return self._rng.standard_normal(2 * POOL_SAMPLES, dtype=np.float32)

    def _start(self, centre_hz: int, rate_hz: int) -> bytes:
        noise = self._pool * (FULL_SCALE * math.sqrt(NOISE_DENSITY * rate_hz / 2))
        noise.view(np.complex64)[:] += FULL_SCALE * DC_SPIKE
        self._stream = _Stream(centre_hz, rate_hz, self._clock.now(), noise)
        return f"OK {centre_hz} {rate_hz}\n".encode()

    def _read(self, count: int) -> bytes:
        if (stream := self._stream) is None:
            raise _Refusal("the radio is not streaming; START it first")
        waiting = int((self._clock.now() - stream.start_s) * stream.rate_hz) - stream.position
        lost = waiting if waiting > BUFFER_SAMPLES else 0  # an overflow empties the buffer
        first = stream.position + lost
        stream.position = first + count
        stop_s = stream.start_s + stream.position / stream.rate_hz
        self._clock.sleep(max(stop_s - self._clock.now(), 0.0))
        codes = np.empty(2 * count, dtype="<i2")
        if count:
            grid = Grid(stream.start_s + first / stream.rate_hz, 1 / stream.rate_hz, count)
            self._convert(self._antenna.iq(grid, stream.centre_hz), stream.noise, codes)
        size = str(codes.nbytes)
        return b"".join((f"OK {lost}\n#{len(size)}{size}".encode(), codes.data, b"\n"))

    def _convert(
        self, field: NDArray[np.complex64], noise: NDArray[np.float32], codes: NDArray[np.int16]
    ) -> None:
        values = np.ascontiguousarray(field, dtype=np.complex64).view(np.float32)
        starts = range(0, len(values), 2 * PIECE_SAMPLES)
        offsets = 2 * self._rng.integers(POOL_SAMPLES - PIECE_SAMPLES, size=len(starts))
        for at, offset in zip(starts, offsets.tolist(), strict=True):
            piece = values[at : at + 2 * PIECE_SAMPLES] * np.float32(FULL_SCALE)
            piece += noise[offset : offset + len(piece)]
            piece.clip(-FULL_SCALE, FULL_SCALE - 1, out=piece)
            codes[at : at + len(piece)] = np.rint(piece, out=piece)


class _Connection:
    def __init__(self, radio: VirtualRadio) -> None:
        self._radio = radio
        self._partial = b""

    def feed(self, data: bytes) -> bytes:
        *requests, partial = (self._partial + data).split(b"\n")
        self._partial = partial[: MAX_LINE_BYTES + 1]
        return b"".join(
            self._radio.answer(request) if len(request) <= MAX_LINE_BYTES else b"ERROR too long\n"
            for request in requests
        )


class _Refusal(Exception):
    pass


def _number(text: bytes, low: float, high: float) -> int:
    """The synthesisers step in whole hertz."""
    try:
        value = float(text)
    except ValueError:
        raise _Refusal("expected a number") from None
    if not low <= value <= high:
        raise _Refusal(f"{value:g} is outside the radio's range of {low:g} to {high:g}")
    return round(value)
