"""The forward link: PPM on the carrier, as the chip recovers it."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis.edges import edges_s, frequency_hz
from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.uncertainty import combined, term
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip, NotHeld
from hil.errors import ChipError, InputError
from hil.procedures import timebase
from hil.results.plot import Axis, Plot, Series

SHOWN_BITS = 12
TRACE_SPACING_V = 2.4
SHMOO_GAPS = np.arange(1, 10) / 4  # of the gap in the chip file
SHMOO_POSITIONS = (0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.44, 0.47, 0.49)
SHMOO_PACKETS = 3
GAP_RESOLUTION_S = 20e-9
EDGE_STEP_S = 10e-9  # to which the reader rounds a gap
HELD = {"mux_hold": 1, "mux_slot": 0}  # shows in the data stream, and is lost with the power


@dataclass(frozen=True)
class Waveforms:
    bit_rate_hz: Estimate
    plot: Plot


def waveforms(bench: Bench, chip: Chip) -> Waveforms:
    """One packet on the scope, triggered by the recovered clock."""
    logic_v, period_s = chip.file.full_scale_v, chip.file.downlink.period_s
    bits = chip.file.registers.packet_bits
    windows = dict.fromkeys(("envelope", "clk_fwd", "data_fwd"), (-0.5, logic_v + 0.5))
    with bench.route("wireless") as path, chip.powered():
        traces = path.capture_together(
            windows,
            1.25 * bits * period_s,
            points=250 * bits,
            rising=("clk_fwd", logic_v / 2),
            fire=chip.configure,
        )
    clock = traces["clk_fwd"]
    ticks_s = edges_s(clock.volts, clock.rate_hz, logic_v / 2, logic_v / 4)
    if len(ticks_s) != bits:
        raise ChipError(f"the recovered clock ticks {len(ticks_s)} times for {bits} bits")

    shown = (clock.times_s > -period_s) & (clock.times_s < SHOWN_BITS * period_s)
    series = tuple(
        Series(pad.upper(), clock.times_s[shown], trace.volts[shown] + TRACE_SPACING_V * (2 - row))
        for row, (pad, trace) in enumerate(traces.items())
    )
    axes = Axis("Time", "s"), Axis("Voltage, stacked", "V")
    return Waveforms(
        frequency_hz(ticks_s).within(timebase.scope(bench.accuracy)),
        Plot("downlink.waveforms", "The start of a packet", *axes, series),
    )


def packet_errors(bench: Bench, chip: Chip, count: int) -> int:
    """Count the failures among `count` packets with varied contents, each sent once."""
    registers, rng = chip.file.registers, np.random.default_rng(0)
    with bench.route("wireless"), chip.powered(**HELD), chip.retimed(chip.file.downlink.timing):
        contents = (
            {name: int(rng.choice(registers.codes(name))) for name in registers.fields}
            for _ in range(count)
        )
        return sum(not _packet_confirmed(chip, **values) for values in contents)


def shortest_gap_s(bench: Bench, chip: Chip) -> Estimate:
    """The shortest gap that the envelope detector still sees, found by bisection."""
    timing = chip.file.downlink.timing
    fails_s, works_s = 0.1e-6, timing.gap_s
    with bench.route("wireless"), chip.powered(**HELD):
        while works_s - fails_s > GAP_RESOLUTION_S:
            gap_s = (fails_s + works_s) / 2
            with chip.retimed(replace(timing, gap_s=gap_s)):
                fails_s, works_s = (fails_s, gap_s) if _packet_confirmed(chip) else (gap_s, works_s)
    uncertainty_s = combined(
        term("step of the search", from_bound((works_s - fails_s) / 2)),
        term("reader time step", from_bound(EDGE_STEP_S / 2)),
    )
    return Estimate((fails_s + works_s) / 2, uncertainty_s)


def shmoo(bench: Bench, chip: Chip) -> Plot:
    """Shmoo gap width against position. A 1 is as far from the bit's end as a 0 from its start."""
    timing = chip.file.downlink.timing
    cells: dict[str, list[tuple[float, float]]] = {"All pass": [], "None pass": [], "Some pass": []}
    with bench.route("wireless"), chip.powered():
        for gap_s, at in itertools.product(SHMOO_GAPS * timing.gap_s, SHMOO_POSITIONS):
            try:
                tried = replace(timing, gap_s=float(gap_s), zero_at=at, one_at=1 - at)
            except InputError:
                continue  # the gaps would overlap
            with chip.retimed(tried):
                passed = [chip.confirms() for _ in range(SHMOO_PACKETS)]
            label = "All pass" if all(passed) else "Some pass" if any(passed) else "None pass"
            cells[label].append((gap_s, at))
    series = tuple(
        Series(label, [gap for gap, _ in points], [at for _, at in points], "points")
        for label, points in cells.items()
        if points
    )
    axes = Axis("Gap width", "s"), Axis("Position of a 0 in its bit")
    title = "Shmoo of the packets that the chip confirms"
    return Plot("downlink.shmoo", title, *axes, series, limits=("downlink.gap_min",))


def _packet_confirmed(chip: Chip, **registers: int) -> bool:
    """Whether the chip confirms a packet. Raises if it lost power, which is no link error."""
    if chip.confirms(**registers | HELD):
        return True
    try:
        chip.check_held()
    except NotHeld:
        raise chip.lost_power() from None
    return False
