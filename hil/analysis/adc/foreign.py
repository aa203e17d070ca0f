"""Tells the lab's lines from a converter's own spurs, and sums what is the converter's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hil.analysis import windows
from hil.analysis.adc.lobes import floor_of, take_spur
from hil.analysis.adc.record import HIGHEST_ORDER, Floats, Powers, Removed, alias
from hil.analysis.adc.track import Tracked
from hil.analysis.lines import LOBE_BINS, Line, remove_lines
from hil.analysis.windows import HANN

MAINS_HZ = (50.0, 60.0)
MAINS_TOLERANCE, MAINS_WANDER = 0.01, 0.001
MAINS_ANCHORS, MAINS_ORDERS = 3, 50  # the harmonics that may show its frequency, and that count
NOTABLE = 0.02  # of the noise: a weaker line may be a quantiser's harmonic of any order
OWN_ORDERS = 64
# Of the rate: where interleaving and divided clocks leave spurs.
CLOCK_FRACTIONS = np.unique([k / m for m in (*range(2, 17), 32, 64) for k in range(1, m // 2 + 1)])
SAME_BINS = 0.75
MIRRORED = 0.25  # of a line: this much on the tone's other side makes the two a modulation
STAYED = 0.4  # of a line: this much of it is still there once the tone has moved


@dataclass(frozen=True)
class Sorted:
    """The band of a tracked record without the lab's lines."""

    bins: Floats
    removed: tuple[Removed, ...]
    spurs: tuple[tuple[float, float], ...]  # the power and bin of each line that the SFDR counts
    doubt: float  # the variance of the noise that is assumed under the lines


def find_lines(record: Tracked, top_bin: int) -> tuple[Floats, tuple[Line, ...]]:
    """The band without any line, and the lines. Their frequencies are in bins."""
    # The search goes a little past the band, for the floor beside a line at its edge.
    bins = record.bins[1 : top_bin + top_bin // 16 + 1]
    floor, lines = remove_lines(np.arange(1.0, len(bins) + 1), bins)
    return np.append(0.0, floor[:top_bin]), tuple(x for x in lines if x.low_hz < top_bin)


def sort_lines(
    record: Tracked, top_bin: int, bin_hz: float, moved: Tracked | None = None
) -> Sorted:
    """`moved` is a record from the same converter with the tone elsewhere."""
    floor, lines = find_lines(record, top_bin)
    bins, noise = record.bins[: top_bin + 1].copy(), float(floor.sum())
    mains = _mains([x for x in lines if not _of_clock(x, record, ())], lines, bin_hz)
    removed, spurs, doubt = [], [], 0.0
    for line in lines:
        stays = None if moved is None else _stays(line, record, moved)
        proved = line in mains or bool(stays and not _of_clock(line, record, ()))
        suspected = (
            stays is None and line.rms**2 > NOTABLE * noise and not _own(line, record, floor)
        )
        span = _span(line.low_hz, line.high_hz)
        power = float((bins[span] - floor[span]).sum())
        if proved or suspected:
            bins[span] = floor[span]
            removed.append(Removed(line.frequency_hz, max(power, 0.0), line in mains))
            doubt += line.doubt**2
        if not proved:
            spurs.append((power, line.frequency_hz))
    spur, spur_bin, _ = take_spur(floor, LOBE_BINS)
    return Sorted(bins, tuple(removed), (*spurs, (spur, float(spur_bin))), doubt)


def powers_of(record: Tracked, band: Sorted) -> Powers:
    top_bin, scatter = len(band.bins) - 1, windows.scatter(HANN)
    noise, level = float(band.bins[1:].sum()), floor_of(band.bins[1:])
    floor = level * 1.5  # a Hann window is this many bins wide
    places = {k: alias(k * record.cycles, record.count) for k in range(2, HIGHEST_ORDER + 1)}
    harmonics = {
        order: max(float(abs(record.phasors[order])) ** 2 / 2 - floor, 0.0)
        for order, place in places.items()
        if round(place) <= top_bin
    }
    # Within the clock's reach the two sides of the tone are one reading, not two.
    variance = scatter * noise * level * (1 + 2 * record.clock_bins / top_bin)
    return Powers(
        record.cycles,
        record.amplitude**2 / 2,
        harmonics,
        sum(harmonics.values()),
        noise,
        variance + band.doubt,
        *max((*band.spurs, *((power, places[order]) for order, power in harmonics.items()))),
        floor=floor,
        skirt=0.0,
        removed=band.removed,
    )


def _span(low: float, high: float) -> slice:
    return slice(max(math.ceil(low), 0), max(math.ceil(high), 0))


def _mains(anchors: Sequence[Line], lines: Sequence[Line], bin_hz: float) -> list[Line]:
    """The strongest low harmonic of either mains gives its frequency, and so the others."""
    for anchor in sorted(anchors, key=lambda line: -line.rms):
        for nominal_hz in MAINS_HZ:
            cycles = anchor.frequency_hz * bin_hz / nominal_hz
            order = round(cycles)
            if 1 <= order <= MAINS_ANCHORS and abs(cycles / order - 1) < MAINS_TOLERANCE:
                places = anchor.frequency_hz / order * np.arange(1, MAINS_ORDERS + 1)
                slack = MAINS_WANDER * places + SAME_BINS * (1 + places / anchor.frequency_hz)
                return [x for x in lines if (np.abs(places - x.frequency_hz) < slack).any()]
    return []


def _at(line: Line, cycles: Floats, count: int) -> bool:
    places = np.abs((cycles + count / 2) % count - count / 2)
    return bool((np.abs(places - line.frequency_hz) < SAME_BINS).any())


def _of_clock(line: Line, record: Tracked, sides: Sequence[int]) -> bool:
    """Whether it lies at a simple fraction of the rate, or the tone away from one on a side."""
    offsets = record.cycles * np.array([0, *sides])
    return _at(line, np.add.outer(record.count * CLOCK_FRACTIONS, offsets), record.count)


def _own(line: Line, record: Tracked, floor: Floats) -> bool:
    """Whether it is tied to the tone or to the converter's clock."""
    mirror = _span(2 * record.cycles - line.high_hz, 2 * record.cycles - line.low_hz)
    opposite = record.bins[mirror]
    return (
        _at(line, record.cycles * np.arange(1, OWN_ORDERS + 1, dtype=np.float64), record.count)
        or _of_clock(line, record, (-1, 1))
        or opposite.sum() - len(opposite) * floor_of(floor) > MIRRORED * line.rms**2
    )


def _stays(line: Line, record: Tracked, moved: Tracked) -> bool | None:
    """Whether the other record has the line too. None if its own tones hide the place."""
    scale = moved.count / record.count
    # A line that wanders has gone on wandering, by about its width.
    width = scale * (line.high_hz - line.low_hz) + LOBE_BINS
    places = [scale * place for place in _either_side(line.frequency_hz, record)]
    level = floor_of(moved.bins)
    for place in [there for here in places for there in _either_side(here, moved)]:
        near = moved.bins[_span(place - width, place + width)]
        chance = 3 * level * math.sqrt(windows.scatter(HANN) * len(near))
        if near.sum() - len(near) * level > max(STAYED * line.rms**2, chance):
            return True
    tones = np.array([alias(k * moved.cycles, moved.count) for k in range(HIGHEST_ORDER + 1)])
    return None if np.abs(tones - places[0]).min() < width + LOBE_BINS else False


def _either_side(place: float, record: Tracked) -> list[float]:
    """Under the clock's phase noise, a line may have been put on the wrong side of the tone."""
    doubtful = abs(place - record.cycles) < record.clock_bins
    return [place, 2 * record.cycles - place] if doubtful else [place]
