"""The backscatter link, through the SDR."""

from dataclasses import dataclass

import numpy as np

from hil.analysis import stability
from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.uncertainty import shared, term
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.errors import BenchError, ChipError
from hil.procedures.telemetry import listen
from hil.results.plot import Axis, Mark, Plot, Series
from hil.telemetry.backscatter import ber_upper_bound, views

SHOWN_SAMPLES = 1 << 15
SHOWN_FRAMES = 3


@dataclass(frozen=True)
class Link:
    bit_rate_hz: Estimate
    sideband_low_hz: Estimate
    sideband_high_hz: Estimate
    ber: Estimate
    plots: tuple[Plot, ...]


def link(bench: Bench, chip: Chip, seconds: float) -> Link:
    """Only the markers' bits are known beforehand, so they give the bit error rate."""
    with bench.route("wireless"), chip.powered(ecg_on=1, temp_on=1), chip.backscatter() as stream:
        iq = stream.iq(SHOWN_SAMPLES)
        frames = listen(stream, seconds)
    status, uplink = stream.status, chip.file.uplink
    bit_rate_hz, subcarrier, offset = (
        status.bit_rate_hz,
        status.subcarrier_hz,
        status.carrier_offset_hz,
    )
    if not (bit_rate_hz and subcarrier and offset) or len(frames) < stability.PIECES:
        raise ChipError("too few frames came by backscatter to tell their rates")

    timebase = shared("SDR timebase", from_bound(bench.accuracy.sdr.timebase))
    starts_s = np.interp(np.arange(frames.index[-1] + 1), frames.index, frames.time_s)
    bit_rate_hz = Estimate(bit_rate_hz.value, term("frame timing", bit_rate_hz.uncertainty)).within(
        timebase, term("flicker of the chip's clock", stability.flicker_uncertainty(starts_s))
    )
    low, high = (
        Estimate(
            stream.centre_hz + offset.value + side * subcarrier.value,
            term("carrier tracking", offset.uncertainty),
        )
        .widened(term("subcarrier tracking", subcarrier.uncertainty))
        .within(timebase)
        for side in (-1, 1)
    )
    # A missing frame counts as at least one bit error.
    missed = max(round(seconds * stream.frame_rate_hz * 0.99) - status.frames_good, 0)
    errors = max(status.marker_errors, status.frames_lost, missed)
    if errors and status.samples_lost:
        raise BenchError(
            "the radio overflowed, so the lost frames may not be the chip's; close other "
            "programs, or lower `telemetry.rate_hz` in the bench file"
        )
    note = f"a 95% upper bound, from {errors} errors in {status.marker_bits:,} known bits"

    offsets_hz, levels_db = views.spectrum(iq, stream.rate_hz)
    hz = stream.centre_hz + offsets_hz
    marks = tuple(
        Mark(name, at.value, float(levels_db[abs(hz - at.value) < 5e3].max(initial=-200)))
        for name, at in (("Lower", low), ("Upper", high))
    )
    bits = views.envelope(iq, stream.rate_hz, uplink.link, SHOWN_FRAMES * uplink.frame.length)
    plots = (
        Plot(
            "uplink.waveform",
            "Backscattered bits",
            Axis("Time", "s"),
            Axis("Sideband amplitude, of full scale"),
            (Series("Received", *bits),),
        ),
        Plot(
            "uplink.spectrum",
            "Carrier and sidebands at the SDR",
            Axis("Frequency", "Hz"),
            Axis("Level", "dBFS"),
            (Series("Received", hz, levels_db),),
            marks,
            limits=("uplink.sideband_low", "uplink.sideband_high"),
        ),
    )
    ber = Estimate(ber_upper_bound(errors, status.marker_bits), 0.0, note)
    return Link(bit_rate_hz, low, high, ber, plots)
