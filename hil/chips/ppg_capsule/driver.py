"""Powers the test board, sets its control bits, and receives its bursts."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.analysis.edges import EDGE_JITTER
from hil.analysis.estimate import Estimate
from hil.analysis.uncertainty import term
from hil.bench.bench import undone_by
from hil.bench.path import Path
from hil.chips.configured import Configured
from hil.chips.ppg_capsule.file import CapsuleFile
from hil.errors import BenchError, ChipError
from hil.telemetry import fsk
from hil.telemetry.ppm import PpmTiming
from hil_instruments.errors import Clipped
from hil_instruments.sdr import IqStream

Floats = NDArray[np.float64]

SUPPLY_LIMIT_A = 20e-3
POWER_UP_S = 0.1
STRETCH_S = 4.0  # decoded at once; the reader's watchdog is reset in between
READ_SAMPLES = 1 << 16
EXCERPT_S = 0.02
MOST_RADIO_NOISE = 0.01  # of the deviation, in a symbol's level


@dataclass(frozen=True)
class Reception:
    """Bursts in the order of their arrival. One or two are cut where stretches meet."""

    starts_s: Floats
    levels_hz: Floats  # a row for each burst
    stretch: NDArray[np.int64]  # that each burst lay in
    baud_hz: Estimate
    excerpt_hz: Floats  # the first `EXCERPT_S` of the discriminator's output
    radio_noise_hz: float = 0.0  # the most that the radio and the lab add to a level, rms


class Chip(Configured):
    File = CapsuleFile
    file: CapsuleFile

    @contextmanager
    def powered(self) -> Iterator[Path]:
        bench = self.bench
        with (
            bench.route("board") as path,
            bench.smu.voltage(self.file.supply_v, limit_a=SUPPLY_LIMIT_A),
            undone_by(lambda: bench.reader.carrier(False)),
            self._watched(),
        ):
            bench.reader.carrier(True)  # the latch's line idles high
            bench.reader.set_timing(PpmTiming())
            bench.clock.sleep(POWER_UP_S)
            yield path

    def configure(self, setting: tuple[int, int], *, idac: int = 0, external: bool = False) -> None:
        """`setting` is the resistor's code and the capacitor's."""
        values = {"resistor": setting[0], "capacitor": setting[1], "idac": idac}
        self._send(self.file.registers.packet(values | {"external_ref": int(external)}))
        self.bench.clock.sleep(2 * self.file.timing.period_s)

    def listen(self, seconds: float) -> Reception:
        link, count = self.file.link, math.ceil(seconds / STRETCH_S)
        parts = []
        with self.bench.sdr.receive(link.carrier_hz, link.radio_rate_hz) as radio:
            for _ in range(count):
                parts.append(
                    radio.decoded(lambda stream: _decode(stream, link.fsk, seconds / count))
                )
                if "levels_hz" not in parts[-1]:
                    raise self._unheard()
                self.bench.reader.keep_alive()
        offsets_s = np.cumsum([0.0, *(part["duration_s"] for part in parts)])
        bauds_hz, spreads_hz = np.transpose([part["baud_hz"] for part in parts])
        return Reception(
            np.concatenate([p["starts_s"] + at for p, at in zip(parts, offsets_s, strict=False)]),
            np.concatenate([part["levels_hz"] for part in parts]).astype(np.float64),
            np.repeat(np.arange(count), [len(part["starts_s"]) for part in parts]),
            Estimate(float(bauds_hz.mean()), term(EDGE_JITTER, math.hypot(*spreads_hz) / count)),
            parts[0]["excerpt_hz"],
            max(float(part["radio_noise_hz"]) for part in parts),
        )

    def _unheard(self) -> ChipError | BenchError:
        """A weak transmitter sounds just like a distant one. Only the supply can tell on it."""
        limit, amps = self.file.limits.get("power.supply_current"), self.bench.smu.read().amps
        if limit and limit.low and amps < limit.low:
            return ChipError(
                f"the transmitter is not heard, and VDD draws only {1e3 * amps:.2f} mA"
            )
        return BenchError(
            "the capsule's carrier is too weak against the radio's noise; move the SDR's antenna "
            "closer, raise its gain, or switch off what disturbs it. If a known good capsule is "
            "heard from the same place, this one's transmitter is weak or off its frequency"
        )


def _decode(stream: IqStream, link: fsk.FskLink, seconds: float) -> dict[str, ArrayLike]:
    """Decodes nothing if the radio's noise would show in the symbols."""
    factor, noise_hz = link.decimation(stream.rate_hz), 0.0
    total = remaining = round(seconds * stream.rate_hz)
    tracks, carried = [], np.zeros(0, dtype=np.complex64)
    while remaining:
        try:
            samples = stream.read(remaining // math.ceil(remaining / READ_SAMPLES))
        except Clipped as error:  # the antenna's distance and the gain are the bench's
            raise BenchError(str(error)) from None
        if samples.lost:
            raise BenchError("the radio overflowed; free the computer, or lower link.radio_rate_hz")
        fresh, noise = fsk.centred(samples.iq)
        noise_hz = max(noise_hz, fsk.level_noise_hz(noise, stream.rate_hz, link))
        if noise_hz > MOST_RADIO_NOISE * link.deviation_hz:
            return {"radio_noise_hz": noise_hz}
        iq = np.concatenate((carried, fresh))
        tracks.append(fsk.discriminate(iq, stream.rate_hz, factor))
        carried, remaining = iq[len(tracks[-1]) * factor :], remaining - len(samples.iq)
    track_hz, rate_hz = np.concatenate(tracks), stream.rate_hz / factor
    bursts = fsk.find_bursts(track_hz, rate_hz, link)
    return {
        "radio_noise_hz": noise_hz,
        "duration_s": total / stream.rate_hz,
        "starts_s": bursts.starts_s,
        "levels_hz": bursts.levels_hz.astype(np.float32),
        "baud_hz": [bursts.baud_hz.value, bursts.baud_hz.uncertainty],
        "excerpt_hz": track_hz[: round(EXCERPT_S * rate_hz)] - bursts.middle_hz,
    }
