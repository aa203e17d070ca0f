"""Connects the instruments to each other, to tell a broken bench from a broken die."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import cast

import numpy as np

from hil.bench.bench import RELAY_SETTLING_S, Bench, undone_by
from hil.bench.bench import can_loop_back as can_loop_back
from hil.bench.clamp import charging_s
from hil.bench.wiring import Drive, LoopBack, Route
from hil.errors import BenchError
from hil_instruments.errors import Clipped, SignalError
from hil_instruments.roles import Generator, Scope, ScopeInput, Smu, Trace, Vna

# A line from the lab, or its alias, may lie on one tone. A fault must show on all of them.
TONES_HZ = (37.0, 29.0, 19.0)
TONE_CYCLES = 18
BELOW_CORNER = 1 / 3  # a filter whose corner is 40% low then takes under 1% off the tone
TOLERANCE = 0.1  # wider than any instrument's error, narrower than any mistake in the wiring
SILENT = 0.03
LARGEST_SPAN_V = 32.0
SMU_V = 1.0
CARRIER_HZ = 13.56e6
MATCHED = 0.2  # |S11| of the loop-back's 50 Ω, generously
OPEN_LOSS, OPEN_RAD = 0.02, 0.5  # what a relay and half a metre of line make of an open circuit


def proves_route(bench: Bench, name: str) -> bool:
    """Whether the loop-back tests every source that this bench can connect through the route."""
    route, loop = bench.routes[name], bench.chip_file.loop_back
    if not (loop and can_loop_back(bench)):
        return False
    if loop.carrier or (route.drives and bench.has("generator")):
        return bench.has("scope")
    return bool((route.smu and bench.has("smu")) or (route.vna and bench.has("vna")))


def prover(bench: Bench) -> Callable[[str], None]:
    """Gives a function that checks a route before the generator first reaches a die through it.

    Without its attenuator, a level within the ratings would arrive far beyond them. Before the
    VNA first reaches a die, its correction is checked.
    """
    proved: set[str] = set()

    def prove(name: str) -> None:
        route = bench.routes[name]
        if name in proved or not can_loop_back(bench):
            return
        if route.drives and (faults := wiring_faults(bench, name)):
            raise BenchError("\n".join([f"route {name} fails its loop-back:", *faults]))
        if fault := open_fault(bench, route):
            raise BenchError(fault)
        proved.add(name)

    return prove


def wiring_faults(bench: Bench, name: str) -> list[str]:
    """What is wrong with the instruments and cables of one route. No die is connected."""
    route = bench.routes[name]
    faults = []
    with looped(bench, route) as loop:
        if bench.has("scope"):
            if bench.has("generator"):
                faults += [_drive_fault(bench, route, pad, d) for pad, d in route.drives.items()]
            probed = {probe.channel for probe in route.probes.values()} | {loop.carrier_channel}
            faults += [
                _carrier_fault(bench, loop, c) for c in loop.envelope_channels if c in probed
            ]
        if route.smu and bench.has("smu"):
            faults.append(_smu_fault(bench, route, loop))
        if route.vna and bench.has("vna"):
            faults.append(_vna_fault(cast(Vna, bench.unguarded("vna"))))
    return [fault for fault in faults if fault]


def scope_faults(bench: Bench, channels: Iterable[int]) -> dict[int, str | None]:
    """For each of these scope leads that some route's loop-back reaches, its fault or None."""
    found = {}
    for channel in channels:
        drives = [
            (route, pad, drive)
            for route in bench.routes.values()
            for pad, drive in route.drives.items()
            if drive.channel == channel and bench.has("generator")
        ]
        if drives:
            route, pad, drive = max(drives, key=lambda each: each[2].gain * each[2].sense_ohm)
            with looped(bench, route):
                found[channel] = _drive_fault(bench, route, pad, drive)
        elif (loop := bench.chip_file.loop_back) and channel in loop.envelope_channels:
            with looped(bench, Route(wiring="nothing")):
                found[channel] = _carrier_fault(bench, loop, channel)
    return found


@contextmanager
def looped(bench: Bench, route: Route) -> Iterator[LoopBack]:
    """Connects the route's sources to the instruments that read them, in place of a die."""
    loop = bench.chip_file.loop_back
    assert loop is not None
    with undone_by(lambda: bench.reader.relays(0)):
        bench.reader.socket(None)
        bench.reader.relays(route.mask | 1 << loop.relay)
        bench.clock.sleep(RELAY_SETTLING_S)
        yield loop


def gain_to_scope(route: Route, drive: Drive) -> float:
    """From a drive's pad to the scope, in the loop-back."""
    probes = route.probes.values()
    return drive.sense_ohm * next((p.gain for p in probes if p.channel == drive.channel), 1.0)


def _drive_fault(bench: Bench, route: Route, pad: str, drive: Drive) -> str | None:
    channel = drive.channel
    lowered = min(BELOW_CORNER * (drive.lowpass_hz or math.inf) / TONES_HZ[0], 1.0)
    gain = drive.gain * gain_to_scope(route, drive)
    vpp = min(max(1 / gain, 0.01), 5.0)

    def seen_on(scope_channel: int, tone_hz: float) -> float:
        hz = lowered * tone_hz
        with cast(Generator, bench.unguarded("generator")).sine(hz, vpp, channel=channel):
            trace = autoranged(bench, scope_channel, 2 * gain * vpp, TONE_CYCLES / hz)
        return _tone_vpp(trace, hz) / (gain * vpp)

    where = f"generator channel {channel} to scope channel {channel}, by way of {pad}"
    ratios = []
    for tone_hz in TONES_HZ:
        try:
            ratios.append(seen_on(channel, tone_hz))
        except Clipped:
            return f"{where}: the tone is beyond the scope's range; look for a missing attenuator"
        if abs(ratios[-1] - 1) <= TOLERANCE:
            return None
    ratio = float(np.median(ratios))
    if ratio < SILENT:
        for other in {1, 2, 3, 4} - {channel}:
            if seen_on(other, TONES_HZ[0]) > 1 - TOLERANCE:
                return f"{where}: the tone arrives on scope channel {other}; swap the cables"
        return f"{where}: no tone arrives; look for an open cable, or a shorted one"
    if math.isclose(ratio * drive.gain * drive.sense_ohm, 1, rel_tol=TOLERANCE):
        cause = "the attenuator is missing; fit it"
    elif any(math.isclose(ratio, step, rel_tol=TOLERANCE) for step in (0.1, 10)):
        cause = "check the probe's ratio against `gain` under the route's `probes`"
    else:
        cause = "check terminations, and `gain` under the route's `drives`"
    return f"{where}: the tone is {ratio:.3g} times what it should be; {cause}"


def _tone_vpp(trace: Trace, frequency_hz: float) -> float:
    """Through a window, as pickup may be many times as large as the tone."""
    window = np.blackman(len(trace.volts))
    turned = (trace.volts - trace.volts.mean()) * np.exp(-2j * np.pi * frequency_hz * trace.times_s)
    return float(4 * abs(turned @ window) / window.sum())


def _carrier_fault(bench: Bench, loop: LoopBack, channel: int) -> str | None:
    with bench.carrier(CARRIER_HZ):
        level_v = autoranged(bench, channel, 4 * loop.carrier_v, 1e-3).volts.mean()
    if 0.5 < level_v / loop.carrier_v < 2:
        return None
    return (
        f"the carrier's envelope on scope channel {channel} is {level_v:.2f} V, not "
        f"{loop.carrier_v:g} V; check that cable and probe, the carrier source and the coil driver"
    )


def _smu_fault(bench: Bench, route: Route, loop: LoopBack) -> str | None:
    smu, expected_a = cast(Smu, bench.unguarded("smu")), SMU_V / loop.load_ohm
    source, meter = ("supply", "multimeter") if bench.supply_as_smu else ("SMU", "SMU")
    try:
        with smu.voltage(SMU_V, limit_a=10 * expected_a):
            bench.clock.sleep(charging_s(route.reservoir_f, SMU_V, 10 * expected_a))
            reading = smu.read()
    except SignalError:
        return f"the {source} reaches its limit on the loop-back resistor; look for a short"
    allowed_a = TOLERANCE * expected_a + bench.accuracy.smu.offset_a(reading.range_a)
    if abs(reading.amps - expected_a) <= min(allowed_a, expected_a / 2):
        return None
    return (
        f"the {meter} reads {reading.amps:.3g} A, not {expected_a:.3g} A; look for an open cable"
        + ", or a blown fuse in the meter" * bench.supply_as_smu
    )


def _vna_fault(vna: Vna) -> str | None:
    with vna.tone(CARRIER_HZ):
        magnitude = abs(vna.reflection().mean())
    if magnitude < MATCHED:
        return None
    return f"the VNA reads |S11| = {magnitude:.2f} on 50 Ω; look for an open or shorted cable"


def open_fault(bench: Bench, route: Route) -> str | None:
    """A VNA says that correction is on even if it is carried over from another band.

    So it is shown the open relays. A broken lead is left to the loop-back.
    """
    if not (route.vna and bench.has("vna")):
        return None
    vna = cast(Vna, bench.unguarded("vna"))
    with vna.tone(CARRIER_HZ):
        if levels_dbm := vna.power_range_dbm:
            vna.set_power(float(np.clip(bench.chip_file.ratings.rf_dbm, *levels_dbm)))
        seen = vna.reflection().mean()
    allowed = OPEN_LOSS + bench.accuracy.vna.reflection
    if abs(abs(seen) - 1) <= allowed and abs(np.angle(seen)) <= OPEN_RAD:
        return None
    with looped(bench, route):
        if _vna_fault(vna):
            return None
    return (
        f"the VNA reads the open relays as |S11| = {abs(seen):.3f} at {np.angle(seen, True):.0f}°, "
        f"so its correction does not hold at {CARRIER_HZ / 1e6:g} MHz; calibrate port 1 at the "
        "fixture's connector, over a narrow sweep around that frequency"
    )


def autoranged(
    bench: Bench, channel: int, span_v: float, duration_s: float, points: int = 10_000
) -> Trace:
    """A capture on the smallest screen that holds the signal."""
    scope = cast(Scope, bench.unguarded("scope"))
    while True:
        try:
            return scope.capture([ScopeInput(channel, 0.0, span_v)], duration_s, points=points)[0]
        except Clipped:
            if span_v >= LARGEST_SPAN_V:
                raise
            span_v = min(10 * span_v, LARGEST_SPAN_V)
