"""A drive's low-pass filter, as the scope sees it through the loop-back, with no die connected."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import numpy as np
from numpy.typing import NDArray

from hil.analysis import windows
from hil.analysis.estimate import COVERAGE, Estimate, from_bound
from hil.analysis.uncertainty import UNCALIBRATED, combined, shared, term
from hil.bench.bench import Bench
from hil.bench.loopback import autoranged, can_loop_back, gain_to_scope, looped
from hil.bench.wiring import FILTER_ORDER, Drive
from hil.errors import BenchError
from hil_instruments.roles import Generator, ScopeInput, Trace
from hil_instruments.scope import DIVISIONS_HIGH, steps_125

PASSBAND = 0.23  # of the corner: there the gain is flat, even if the corner is a third too low
NEAR_CORNER = 0.8  # of the corner: there the filter takes the generator's own harmonics off
CYCLES, POINTS = 24, 30_000
ASIDE_BINS = np.array([0, 3, 6])  # upwards, where the filter still weakens the tone
QUIET = 3.0  # times the level at the quietest of those
SETTLING_CYCLES = 10  # of the corner
HEADROOM = 1.15
FINEST_V = 1e-3  # per division
# Each is a number of ranges above the finest that shows the tone, and the tone's place on it.
SCREENS = ((0, -1.0), (0, 0.0), (0, 1.0), (1, -1.0), (1, -0.4), (1, 0.2), (1, 0.8))
SMALL = 0.4  # of `hd3_vpp`: the level of `hd3_small`
CORNER_BOUND = 0.25  # of a filter that has not been measured
HD3_BOUND = 10 ** (-65 / 20)


def can_measure(bench: Bench) -> bool:
    return can_loop_back(bench) and bench.has("generator") and bench.has("scope")


def corner_hz(bench: Bench, route: str, pad: str) -> Estimate:
    """The calibrated corner, or else the chip file's with a cautious bound."""
    nominal = Estimate(bench.routes[route].drives[pad].lowpass_hz or math.inf, 0.0)
    bound = shared(f"filter's corner{UNCALIBRATED}", CORNER_BOUND)
    return bench.calibration.get(f"{route}.{pad}.lowpass_hz") or nominal.within(bound)


def third_harmonic(bench: Bench, route: str, pad: str, tone_hz: float, vpp: float) -> Estimate:
    """What the filter adds to a tone of this level at the pad, as `measure_hd3` gives it.

    It comes from the calibration, or else from the loop-back, so no route may be connected.
    """
    drive = bench.routes[route].drives[pad]
    if drive.lowpass_hz is None:
        return Estimate(0.0, 0.0)
    names = (f"{route}.{pad}.{name}" for name in ("hd3", "hd3_small", "hd3_vpp"))
    large, small, large_vpp = map(bench.calibration.get, names)
    if large and small and large_vpp:
        share = ((vpp / large_vpp.value) ** 2 - SMALL**2) / (1 - SMALL**2)
        found = large.scaled(share) + small.scaled(1 - share)
    elif can_measure(bench):
        found = measure_hd3(bench, route, pad, tone_hz, vpp)
    else:
        return Estimate(0.0, shared(f"filter's distortion{UNCALIBRATED}", HD3_BOUND))
    return Estimate(found.value, shared("filter's distortion", found.uncertainty))


def measure_corner(bench: Bench, route: str, pad: str, vpp: float) -> Estimate:
    """From the gain at the nominal corner over that in the passband, so gain errors cancel."""
    drive = bench.routes[route].drives[pad]
    nominal_hz = drive.lowpass_hz or math.inf
    levels = []
    bench.prove(route)
    with looped(bench, bench.routes[route]):
        tones_hz = [_clear_hz(bench, drive, share * nominal_hz, 1) for share in (PASSBAND, 1.0)]
        for hz in tones_hz:
            with _tone(bench, drive, hz, vpp / drive.gain):
                seen = _first_look(bench, route, drive, hz, vpp)
                tone, _, noise = _phasors(bench, hz, seen, (0, 0.0))
            levels.append(Estimate(abs(tone), term("noise in the record", noise)))
    # The two tones differ in height, and a scope's gain error is not the same at every height.
    linearity = term("scope linearity", from_bound(bench.accuracy.scope.gain / 4))
    ratio = (levels[0] / levels[1]).within(linearity)
    if not ratio.value > 1 + 4 * ratio.uncertainty:
        raise BenchError(
            f"the filter before {pad} in route {route} passes {nominal_hz:g} Hz unweakened; "
            "fit the filter, or correct `lowpass_hz` in the chip file"
        )
    excess = ratio.value**2 - 1
    found_hz = tones_hz[1] / excess ** (1 / (2 * FILTER_ORDER))
    return ratio.mapped(found_hz, -found_hz * ratio.value / (FILTER_ORDER * excess))


def measure_hd3(bench: Bench, route: str, pad: str, tone_hz: float, vpp: float) -> Estimate:
    """The third harmonic as a fraction of the tone. It is positive if it flattens the peaks.

    A scope distorts more than a good filter does. Its smooth part falls with the square of the
    tone's height on the screen, and is extrapolated away. Its rough part changes with the tone's
    place on the screen, and shows as scatter.
    """
    from scipy.special import stdtrit

    drive = bench.routes[route].drives[pad]
    bench.prove(route)
    with looped(bench, bench.routes[route]):
        tone_hz = _clear_hz(bench, drive, tone_hz, 3)
        with _tone(bench, drive, tone_hz, generator_vpp := vpp / drive.gain_at(tone_hz)):
            # The filter's true gain may be up to its passband's, so the first look is a wide one.
            seen = _first_look(bench, route, drive, tone_hz, generator_vpp * drive.gain)
            found = [_phasors(bench, tone_hz, seen, screen) for screen in SCREENS]
    ratios = np.array([-third * abs(tone) ** 2 / tone**3 for tone, third, _ in found])
    shapes = np.array([[1, (seen.span_v / _span_v(seen.span_v, up)) ** 2] for up, _ in SCREENS])
    solver = np.linalg.pinv(shapes)
    spare, misses = len(SCREENS) - 2, (ratios - shapes @ solver @ ratios).real
    scatter = float(stdtrit(spare, 0.977)) * math.sqrt(misses @ misses / spare)
    ratio = complex(solver[0] @ ratios)

    corner = corner_hz(bench, route, pad)
    return Estimate(
        ratio.real,
        combined(
            term("scope's noise and distortion", scatter * float(np.linalg.norm(solver[0]))),
            term("generator harmonics", source_harmonic(bench, corner, tone_hz, 3)),
            term("harmonic out of phase", ratio.imag),
        ),
    )


def source_harmonic(bench: Bench, corner: Estimate, tone_hz: float, order: int) -> float:
    """The most that is left of a harmonic of the generator behind a filter, against the tone."""
    stated: float = 10 ** (bench.accuracy.generator.harmonics_db / 20)
    if math.isinf(corner.value):
        return stated
    highest = Drive(lowpass_hz=corner.value + corner.uncertainty)
    return stated * highest.gain_at(order * tone_hz) / highest.gain_at(tone_hz)


@contextmanager
def _tone(bench: Bench, drive: Drive, hz: float, generator_vpp: float) -> Iterator[None]:
    generator = cast(Generator, bench.unguarded("generator"))
    with generator.sine(hz, generator_vpp, channel=drive.channel):
        bench.clock.sleep(SETTLING_CYCLES / (drive.lowpass_hz or math.inf))
        yield


def _clear_hz(bench: Bench, drive: Drive, hz: float, order: int) -> float:
    """The nearest tone for which this harmonic has next to nothing of the lab's lines under it."""
    idle = autoranged(bench, drive.channel, DIVISIONS_HIGH * FINEST_V, CYCLES / hz, POINTS)
    tones_hz = hz * (1 + ASIDE_BINS / (order * CYCLES))
    # A bin on either side counts too, so that a null between two lobes is not taken for quiet.
    places_hz = np.add.outer(order * tones_hz, np.array([-0.5, 0, 0.5]) * hz / CYCLES)
    turns = np.exp(-2j * np.pi * np.multiply.outer(places_hz, idle.times_s))
    levels = np.abs(turns @ _weighted(idle)).max(axis=1)
    return float(tones_hz[np.argmax(levels <= QUIET * levels.min())])


def _first_look(bench: Bench, route: str, drive: Drive, hz: float, vpp: float) -> ScopeInput:
    """The stretch that a tone of about `vpp` at the pad fills, with any offset, hum and pickup."""
    span_v = 2 * HEADROOM * vpp * gain_to_scope(bench.routes[route], drive)
    volts = autoranged(bench, drive.channel, span_v, CYCLES / hz, POINTS).volts
    return ScopeInput(drive.channel, float(volts.max() + volts.min()) / 2, float(np.ptp(volts)))


def _phasors(
    bench: Bench, hz: float, seen: ScopeInput, screen: tuple[int, float]
) -> tuple[complex, complex, float]:
    """The tone and its third harmonic at the scope, and the uncertainty of each."""
    up, place = screen
    span_v = _span_v(seen.span_v, up)
    centre_v = seen.centre_v + place * (span_v - HEADROOM * seen.span_v) / 2
    inputs = [ScopeInput(seen.channel, centre_v, span_v)]
    trace = bench.scope.capture(inputs, CYCLES / hz, points=POINTS)[0]
    weighted, turn = _weighted(trace), np.exp(-2j * np.pi * hz * trace.times_s)
    # The fourth to seventh harmonics hold next to nothing, so they show the noise.
    tone, _, third, *empty = (complex(weighted @ turn**order) for order in range(1, 8))
    return tone, third, COVERAGE * float(np.linalg.norm(empty)) / math.sqrt(2 * len(empty))


def _weighted(trace: Trace) -> NDArray[np.float64]:
    window = windows.cosine_window(windows.WINDOWS["hann"], len(trace.volts))
    return np.asarray((trace.volts - trace.volts.mean()) * window * (2 / window.sum()))


def _span_v(vpp: float, up: int) -> float:
    """The height of the screen, this many ranges above the finest that shows a swing."""
    least_v = max(HEADROOM * vpp / DIVISIONS_HIGH, FINEST_V)
    return DIVISIONS_HIGH * list(steps_125(least_v, math.inf))[up]
