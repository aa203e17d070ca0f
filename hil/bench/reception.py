"""Tells a distant antenna or a noisy radio from a die that backscatters too weakly.

Distance weakens the reader's carrier and the chip's sidebands alike, and the chip has no part in
the carrier. So the carrier over the noise says whether a good die would have been decoded.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.bench.bench import Bench
from hil.errors import BenchError
from hil.telemetry import carrier
from hil_instruments.sdr import IqStream

NEEDED_DB = 15.0  # Eb/N0, for an error rate of 1e-7 from on-off keying without a phase reference
DC_BINS = 4  # on either side of the centre, which the radio's own spike fills


@dataclass(frozen=True)
class Reception:
    """Powers at the radio, as fractions of its full scale."""

    carrier: float
    noise: float  # in a band as wide as the bit rate

    def require(self, weakest_db: float, needed_db: float = NEEDED_DB) -> None:
        """Raises `BenchError` unless a signal of `weakest_db` against the carrier would be clear
        of the noise by `needed_db`."""
        short_db = needed_db - weakest_db - 10 * math.log10(self.carrier / self.noise)
        if short_db > 0:
            raise BenchError(
                f"the reader's carrier is {short_db:.1f} dB too weak against the radio's noise "
                "for every good die to be decoded; move the SDR's antenna closer to the coil, "
                "raise its gain, or switch off what disturbs it"
            )


def carrier_power(bench: Bench, carrier_hz: float, rate_hz: float) -> float:
    """Call it with the carrier on and the radio idle. Raises `BenchError` if it is not heard."""

    def decode(stream: IqStream) -> dict[str, ArrayLike]:
        iq = stream.read(carrier.SAMPLES).iq
        near = np.abs(np.fft.fftfreq(len(iq)) - carrier.OFF_CENTRE) <= carrier.REACH
        return {"heard": carrier.is_heard(iq), "power": _powers(iq)[near].sum()}

    with bench.sdr.receive(carrier_hz - carrier.OFF_CENTRE * rate_hz, rate_hz) as radio:
        found = radio.decoded(decode)
    if not found["heard"]:
        raise BenchError(carrier.UNHEARD)
    return float(found["power"])


def noise_power(bench: Bench, centre_hz: float, rate_hz: float, bit_rate_hz: float) -> float:
    """In the noisiest band that is as wide as the bit rate.

    Call it with the chip silent: the skirts of a good die's data lie above a good radio's noise.
    """

    def decode(stream: IqStream) -> dict[str, ArrayLike]:
        powers = _powers(stream.read(carrier.SAMPLES).iq)
        powers[: DC_BINS + 1] = powers[-DC_BINS:] = np.median(powers)
        width = min(math.ceil(len(powers) * bit_rate_hz / stream.rate_hz), len(powers))
        sums = np.cumsum(np.append(0.0, np.fft.fftshift(powers)))
        return {"power": (sums[width:] - sums[:-width]).max()}

    with bench.sdr.receive(centre_hz, rate_hz) as radio:
        return max(float(radio.decoded(decode)["power"]), np.finfo(float).tiny.item())


def _powers(iq: NDArray[np.complex64]) -> NDArray[np.float64]:
    """Of each bin, so that they add up to the power of the record."""
    window = np.hanning(len(iq))
    return np.asarray(np.abs(np.fft.fft(iq * window)) ** 2 / (len(iq) * window @ window))
