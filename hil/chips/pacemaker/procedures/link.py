"""The two backscatter links, each against the wired output that keys it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.uncertainty import shared, term
from hil.bench import reception
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.pacemaker.driver import Chip
from hil.chips.pacemaker.procedures.bioz import Range
from hil.errors import BenchError, ChipError
from hil.results.plot import Axis, Plot, Series
from hil.telemetry import carrier, ook
from hil.telemetry.backscatter.status import ber_upper_bound
from hil.telemetry.logic import logic_edges_s
from hil_instruments.errors import Clipped
from hil_instruments.roles import Trace
from hil_instruments.sdr import IqStream

BURST_S, BURST_POINTS = 0.1, 500_000
LEAD_S = 0.02  # of the radio's record, for the packet that starts the burst
SWING = 0.9  # of the sense channel's range, so that the shortest pulses are sent too
SEEN_DB = 11.0  # of the keying over the radio's noise: the two levels are then 5 deviations apart
FAINTEST_DEPTH = 0.01  # that must be seen, if the chip file sets no limit
SHOWN_EDGES, SHOWN_POINTS = 8, 2000


@dataclass(frozen=True)
class Link:
    carrier_hz: Estimate
    depth: Estimate
    ber_bound: Estimate
    plot: Plot


@dataclass(frozen=True, eq=False)
class _Burst:
    wired: Trace
    wired_s: NDArray[np.float64]  # its edges, from its first sample
    heard: Trace  # from 0 to 1
    carrier_hz: Estimate
    depth: Estimate


def sense(bench: Bench, chip: Chip) -> Link:
    design = chip.file.sense
    with (
        bench.route("link") as path,
        chip.configured(link_on=1),
        path.sine("sense_in", design.midband_hz, design.input_vpp(0, SWING)),
    ):
        return _link(path, chip, "sense", "sense_1", chip.file.link.sense_hz)


def bioz(bench: Bench, chip: Chip) -> Link:
    scale = Range.around(chip.file, chip.file.bioz.breathing.rest_ohm)
    with bench.route("link") as path, chip.configured(link_on=1, **scale.registers):
        return _link(path, chip, "bioz", "magnitude", chip.file.link.bioz_hz)


def _link(path: Path, chip: Chip, block: str, pad: str, carrier_hz: float) -> Link:
    """Silence and bit errors count against the die only if the radio could have done better."""
    depth, ber = (chip.file.limits.get(f"link.{name}_{block}") for name in ("depth", "ber"))
    least_depth = (depth and depth.low) or FAINTEST_DEPTH
    try:
        link, errors = _compared(path, chip, block, pad, carrier_hz)
    except ChipError:
        _reception(path, chip, carrier_hz).require(20 * math.log10(least_depth), SEEN_DB)
        raise
    too_many = errors and link.ber_bound.value > ((ber and ber.high) or 0.0)
    if too_many and link.depth.value >= least_depth:  # a shallower die fails for its depth
        _reception(path, chip, carrier_hz).require(20 * math.log10(link.depth.value))
    return link


def _reception(path: Path, chip: Chip, carrier_hz: float) -> reception.Reception:
    """Each bit is read from one sample, so all the noise in the radio's band counts."""
    bench, rate_hz = chip.bench, chip.file.link.radio_rate_hz
    with path.sine("coil", carrier_hz, chip.file.link.coil_vpp):
        power = reception.carrier_power(bench, carrier_hz, rate_hz)
    centre_hz = carrier_hz - carrier.OFF_CENTRE * rate_hz
    return reception.Reception(power, reception.noise_power(bench, centre_hz, rate_hz, rate_hz))


def _compared(path: Path, chip: Chip, block: str, pad: str, carrier_hz: float) -> tuple[Link, int]:
    """Compare bursts up to the chip file's bit count. One bit is the shortest pulse's length."""
    bit_s = 0.5 / chip.file.sense.output_hz[1]
    bits = errors = 0
    with path.sine("coil", carrier_hz, chip.file.link.coil_vpp):
        while bits < chip.file.link.bits:
            burst = _burst(path, chip, f"{block}_on", pad, carrier_hz)
            compared = ook.compare(burst.heard.volts, burst.heard.rate_hz, burst.wired_s, bit_s)
            if not compared.bits:
                raise ChipError(f"the radio hears the {block} link only as its record ends")
            bits, errors = bits + compared.bits, errors + compared.errors
    timebase = shared("SDR timebase", -from_bound(path.bench.accuracy.sdr.timebase))
    note = f"95% upper bound, from {errors} errors in {bits} bits"
    link = Link(
        burst.carrier_hz.within(timebase),
        burst.depth,
        Estimate(ber_upper_bound(errors, bits), 0.0, note),
        _plot(block, burst, compared.delay_s, chip.file.supply_v),
    )
    return link, errors


def _burst(path: Path, chip: Chip, switch: str, pad: str, carrier_hz: float) -> _Burst:
    """Switching the block on gives scope and radio a first edge in common."""
    rate_hz, high_v = chip.file.link.radio_rate_hz, chip.file.supply_v
    found: dict[str, NDArray[Any]] = {}

    def start() -> None:
        with path.bench.sdr.receive(carrier_hz - carrier.OFF_CENTRE * rate_hz, rate_hz) as radio:
            path.bench.clock.sleep(LEAD_S / 10)
            chip.configure(**{switch: 1})
            found.update(radio.decoded(_decode))

    wired = path.capture_together(
        {pad: chip.logic_window}, BURST_S, points=BURST_POINTS, rising=(pad, high_v / 2), fire=start
    )[pad]
    chip.configure(**{switch: 0})
    if "fault" in found:
        raise ChipError(f"at {carrier_hz / 1e6:g} MHz, {found['fault']}")
    rises_s, falls_s = (
        logic_edges_s(wired.volts, wired.rate_hz, high_v, rising=rising) for rising in (True, False)
    )
    if len(rises_s) < 2:
        raise ChipError(f"the {pad} output rises once and then stops")
    heard = Trace(found["level"] / 64, float(found["rate_hz"]))
    pairs = (found[name].tolist() for name in ("carrier_hz", "depth"))
    estimates = (Estimate(value, term("radio noise", spread)) for value, spread in pairs)
    return _Burst(wired, np.sort(np.append(rises_s, falls_s)), heard, *estimates)


def _decode(stream: IqStream) -> Mapping[str, ArrayLike]:
    parts, missing = [], round((LEAD_S + BURST_S) * stream.rate_hz)
    while missing > 0:
        try:
            samples = stream.read(missing)
        except Clipped as error:  # by the reader's carrier, in which the die has no part
            raise BenchError(str(error)) from None
        if samples.lost:
            raise BenchError(
                f"the radio overflowed and lost {samples.lost} samples; close other programs, "
                "or lower `link.radio_rate_hz`"
            )
        parts.append(samples.iq)
        missing -= len(samples.iq)
    iq = np.concatenate(parts)
    if not carrier.is_heard(iq):
        raise BenchError(carrier.UNHEARD)
    try:
        keying = ook.demodulate(iq, stream.rate_hz)
    except ook.NoKeying as error:
        return {"fault": str(error)}
    return {
        "level": np.clip(np.rint(64 * keying.level), -128, 127).astype(np.int8),
        "rate_hz": stream.rate_hz,
        "carrier_hz": (stream.centre_hz + keying.offset_hz.value, keying.offset_hz.uncertainty),
        "depth": (keying.depth.value, keying.depth.uncertainty),
    }


def _plot(block: str, burst: _Burst, delay_s: float, high_v: float) -> Plot:
    first_s, wired, heard = burst.wired_s[0], burst.wired, burst.heard
    span_s = burst.wired_s[: SHOWN_EDGES + 1][-1] - first_s
    times_s = np.linspace(-0.1 * span_s, span_s, SHOWN_POINTS)
    wired_v = np.interp(first_s + times_s, wired.times_s - wired.start_s, wired.volts)
    level = np.interp(first_s + delay_s + times_s, heard.times_s, heard.volts)
    series = Series("Radio", times_s, level), Series("Wired", times_s, wired_v / high_v, "dashed")
    title = f"The {block} link against its wired output"
    return Plot(f"link.{block}", title, Axis("Time", "s"), Axis("Level"), series)
