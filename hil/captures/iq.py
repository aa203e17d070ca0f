"""A chip's backscatter, decoded from recorded IQ."""

from collections import deque
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from hil.captures.common import Analysis
from hil.chips import catalogue
from hil.errors import InputError
from hil.files.iq import Recording, open_iq
from hil.files.writing import replacing
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Plot, Series
from hil.results.units import quantity
from hil.telemetry.backscatter import (
    BackscatterLink,
    LinkStatus,
    Received,
    Receiver,
    ber_upper_bound,
    views,
)
from hil.telemetry.backscatter.link import MAX_TUNING, Iq
from hil.telemetry.backscatter.samples import SampleWriter

PLOTTED_FRAMES, PLOTTED_SLOTS = 40_000, 8
TIMEBASE = "on the recording's time base, whose own error is not included"


def analyze_iq(
    file: Path,
    *,
    chip: str = "injectable",
    rate_hz: float | None = None,
    kind: str | None = None,
    channel: int = 0,
    samples: Path | None = None,
    plot: Path | None = None,
) -> Analysis:
    """The rates and the quality of the uplink. The codes are written to `samples`.

    `plot` is drawn even if there is no signal, since the spectrum then shows why.
    """
    with open_iq(file, rate_hz, kind, channel) as recording:
        return _decode(recording, _link(chip), samples, plot)


def _decode(
    recording: Recording, link: BackscatterLink, samples: Path | None, plot: Path | None
) -> Analysis:
    rate_hz = recording.rate_hz
    for output in filter(None, (samples, plot)):
        if output.exists() and any(map(output.samefile, recording.files)):
            raise InputError(f"{output} is the recording itself; give the output another name")
    receiver, excerpt = Receiver(rate_hz, link), _Excerpt(rate_hz, link)
    with ExitStack() as stack:
        writer = None
        if samples:
            partial = stack.enter_context(replacing(samples))
            file = stack.enter_context(partial.open("w", encoding="ascii", newline=""))
            writer = SampleWriter(file, link.frame)

        def keep(frames: Received) -> None:
            excerpt.add_frames(frames)
            if writer:
                writer.write(frames)

        for block in recording.blocks:
            receiver.skip(block.lost)
            excerpt.add_iq(block.iq, block.lost, receiver)
            keep(receiver.feed(block.iq))
        keep(receiver.finish())
        duration_s = excerpt.position / rate_hz
        if not receiver.status.frames_good:
            _draw(excerpt, plot)
            raise InputError(
                f"{recording.files[-1]}: no signal in {quantity(duration_s, 's')} of IQ at "
                f"{quantity(rate_hz, 'S/s')}: no frames at {quantity(link.bit_rate_hz, 'b/s')} on "
                f"sidebands at ±{quantity(link.subcarrier_hz, 'Hz')}. Check --rate, --format and "
                "--chip, and that the carrier is not clipped and is within "
                f"{quantity(MAX_TUNING * link.subcarrier_hz, 'Hz')} of the centre; "
                "--plot shows the spectrum"
            )
    _draw(excerpt, plot)
    measurements = _measurements(receiver.status, recording.centre_hz, duration_s, link)
    return Analysis(measurements, excerpt.plots)


def _link(chip: str) -> BackscatterLink:
    uplink = getattr(catalogue.load(chip), "uplink", None)
    if uplink is None or not hasattr(uplink, "subcarrier_hz"):
        raise InputError(f"the chip {chip} has no uplink on a subcarrier; check --chip")
    return BackscatterLink(uplink.frame, uplink.bit_rate_hz, uplink.subcarrier_hz, uplink.mixing)


def _measurements(
    status: LinkStatus, centre_hz: float | None, duration_s: float, link: BackscatterLink
) -> list[Measurement]:
    bits, subcarrier, offset = status.bit_rate_hz, status.subcarrier_hz, status.carrier_offset_hz
    assert bits is not None
    assert subcarrier is not None
    assert offset is not None
    rates = {"bit_rate": bits, "subcarrier": subcarrier, "carrier_offset": offset}
    found = [
        Measurement(f"uplink.{name}", rate.value, "Hz", rate.uncertainty, note=TIMEBASE)
        for name, rate in rates.items()
    ]
    if centre_hz:
        spread_hz = subcarrier.widened(offset.uncertainty).uncertainty
        for name, side in ("low", -1), ("high", 1):
            hz = centre_hz + offset.value + side * subcarrier.value
            found.append(Measurement(f"uplink.sideband_{name}", hz, "Hz", spread_hz, note=TIMEBASE))
    if status.eb_n0_db is not None:
        found.append(Measurement("uplink.eb_n0", status.eb_n0_db, "dB"))
    counted = f"95% upper bound; {status.marker_errors} of {status.marker_bits} marker bits wrong"
    ber = ber_upper_bound(status.marker_errors, status.marker_bits)
    return [
        *found,
        Measurement("uplink.ber", ber, "1", note=counted),
        Measurement("uplink.frames", status.frames_good, "1"),
        Measurement("uplink.frames_lost", status.frames_lost, "1"),
        Measurement("uplink.received", status.frames_good * link.frame.length / bits.value, "s"),
        Measurement("iq.duration", duration_s, "s"),
    ]


def _draw(excerpt: "_Excerpt", path: Path | None) -> None:
    if path:
        from hil.report.figure import save

        save(excerpt.plots(), path)


class _Excerpt:
    """Keeps the first frames, and the IQ in which they begin; without frames, the last IQ."""

    def __init__(self, rate_hz: float, link: BackscatterLink) -> None:
        self.position = 0
        self._rate_hz, self._link = rate_hz, link
        self._blocks: deque[tuple[int, Iq]] = deque()  # each with the number of its first sample
        self._frames: list[Received] = []

    def add_iq(self, iq: Iq, lost: int, receiver: Receiver) -> None:
        self.position += lost + len(iq)
        if not self._frames:
            self._blocks.append((self.position - len(iq), iq))
            searched = receiver.status.silent_s * self._rate_hz
            while len(self._blocks) > 2 and self._blocks[2][0] < searched:
                self._blocks.popleft()

    def add_frames(self, frames: Received) -> None:
        if len(frames) and (not self._frames or frames.index[0] < PLOTTED_FRAMES):
            self._frames.append(frames)

    def plots(self) -> list[Plot]:
        frames, rate_hz = Received.concatenate(self._frames), self._rate_hz
        first = round(frames.time_s[0] * rate_hz) if len(frames) else 0
        iq = np.concatenate([block[max(first - at, 0) :] for at, block in self._blocks])
        spectrum = (Series("IQ", *views.spectrum(iq, rate_hz)),)
        offset, level = Axis("Offset from the centre", "Hz"), Axis("Level", "dBFS")
        plots = [Plot("uplink.spectrum", "Spectrum", offset, level, spectrum)]
        if not len(frames):
            return plots
        time, amplitude = Axis("Time", "s"), Axis("Amplitude over full scale")
        bits = (Series("Sidebands", *views.envelope(iq, rate_hz, self._link)),)
        plots.append(Plot("uplink.envelope", "The first frames", time, amplitude, bits))
        for slot in np.unique(frames.slot)[:PLOTTED_SLOTS]:
            codes = (Series("Code", *views.slot_trace(frames, int(slot))),)
            plots.append(Plot(f"uplink.slot_{slot}", f"Slot {slot}", time, Axis("Code"), codes))
        return plots
