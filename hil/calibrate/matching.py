"""The matching network and the socket, between the VNA and the chip, and the VNA's source match.

No standard's value needs to be known. The short, the open and the capacitor need only lose little.
"""

import math
from collections.abc import Callable
from itertools import combinations

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.fixture import Circle, source_match
from hil.analysis.phasor import Phasor, propagated
from hil.analysis.uncertainty import term
from hil.bench.bench import Bench
from hil.bench.chip_file import VNA_POWER
from hil.calibrate.step import Figures
from hil.errors import BenchError, print_notice
from hil.procedures.matching import ANGLE, DISTINCT, EFFICIENCY, MOST_EFFICIENT, SHORT, SOURCE_MATCH
from hil.procedures.rectifier import Reading, clamped, unclamped_reflection

STANDARDS = {
    "short": "Put a short across the coil pads of socket {}, in place of a die.",
    "open": "Take the short out, and close the empty socket {}.",
    "capacitor": "Put a C0G capacitor of about 2 pF across the coil pads of socket {}.",
}
SHUNTS = {
    "resistor": "Leave the die in socket {}, and add about 4.7 kΩ across its coil pads.",
    "capacitor": "Leave the die in socket {}, and change the resistor for the capacitor.",
}
CAPACITOR_Q = 300  # at least
OF_RATING, DETECTOR_A = 0.75, 20e-6  # where the die is held while it detects its own input
SLOPE_DB = 0.2
WORST_MATCH = 0.3


def measure(bench: Bench) -> Figures:
    frequency_hz = getattr(bench.chip_file, "carrier_hz", None)
    found = [(name, route.smu) for name, route in bench.routes.items() if route.vna and route.smu]
    if not (found and frequency_hz) or bench.lacks([VNA_POWER, "smu"]):
        return
    route, pad = found[0]
    short, *others = [_standard(bench, route, frequency_hz, name) for name in STANDARDS]
    yield from _network(bench, short, *others)
    _place(bench, "standard", None, "Take the capacitor out, and put a working die in socket {}.")
    bench.operator.load([*[None] * bench.socket, ""], ask=False)
    try:
        readings = [_detected(bench, route, pad, frequency_hz, shunt) for shunt in (None, *SHUNTS)]
    except BenchError as error:
        print_notice(f"the VNA's source match is not calibrated: {error}")
    else:
        yield from _source_match(bench, short, readings)
    _place(bench, "shunt", None, "Take everything out of socket {}.")
    bench.operator.load([], ask=False)


def _place(bench: Bench, thing: str, where: str | None, request: str) -> None:
    bench.operator.place(thing, where, request.format(bench.socket + 1))
    bench.rest_reader()


def _standard(bench: Bench, route: str, frequency_hz: float, name: str) -> Phasor:
    _place(bench, "standard", name, STANDARDS[name])
    with bench.route(route):
        return unclamped_reflection(bench, frequency_hz)


def _network(bench: Bench, short: Phasor, open_: Phasor, capacitor: Phasor) -> Figures:
    _require_distinct([short, open_, capacitor])
    circle = Circle.from_standards(short.value, open_.value, capacitor.value)
    if circle.curvature < 1 / MOST_EFFICIENT:
        raise BenchError(
            f"the matching network seems to pass {1 / circle.curvature:.0%} of the power; "
            "calibrate the VNA at the fixture's connector, and use the standards in the order asked"
        )

    def of_circle(figure: Callable[[Circle], float]) -> Estimate:
        return propagated(
            lambda *read: figure(Circle.from_standards(*read)), short, open_, capacitor
        )

    # From the angle found, as the angle itself may lie where it wraps round.
    turn = of_circle(lambda each: math.remainder(each.angle_rad - circle.angle_rad, math.tau))
    angle_rad = turn.mapped(circle.angle_rad, 1)
    residual = _residual(bench)
    yield f"{SHORT}.real", short.real.widened(residual), "1"
    yield f"{SHORT}.imag", short.imag.widened(residual), "1"
    yield ANGLE, angle_rad.widened(residual, term("capacitor", from_bound(1 / CAPACITOR_Q))), "rad"
    yield EFFICIENCY, of_circle(lambda each: 1 / each.curvature).widened(residual), "1"


def _detected(
    bench: Bench, route: str, pad: str, frequency_hz: float, shunt: str | None
) -> tuple[Phasor, Estimate]:
    """The reflection and the level at which the die gives exactly `DETECTOR_A`."""
    if shunt:
        _place(bench, "shunt", shunt, SHUNTS[shunt])
    volts = OF_RATING * bench.chip_file.ratings.of(pad).high
    with bench.route(route), clamped(bench, pad, volts, frequency_hz) as rectifier:
        if not rectifier.deliver(DETECTOR_A):
            raise BenchError("the die gives too little current; try another")
        near = rectifier.read()
        rectifier.step(-SLOPE_DB)
        return _interpolated(near, rectifier.read())


def _interpolated(near: Reading, lower: Reading) -> tuple[Phasor, Estimate]:
    if lower.load_a >= near.load_a:
        raise BenchError("the die's current does not follow the level; try another")
    part = (DETECTOR_A - near.load_a) / (lower.load_a - near.load_a)

    def moved(start: Estimate, end: Estimate) -> Estimate:
        return start.mapped(start.value + part * (end.value - start.value), 1)

    start, end = near.reflection, lower.reflection
    reflection = Phasor(moved(start.real, end.real), moved(start.imag, end.imag))
    return reflection, moved(near.level_db, lower.level_db)


def _source_match(bench: Bench, short: Phasor, readings: list[tuple[Phasor, Estimate]]) -> Figures:
    """A corrected VNA cannot see its own match, but the die can.

    The same current means the same voltage on its pads, whatever else lies across them.
    """
    reflections, levels_db = zip(*readings, strict=True)
    _require_distinct(list(reflections))

    def part(take: Callable[[complex], float]) -> Estimate:
        return propagated(
            lambda at, *read: take(source_match(at, read[:3], read[3:])),
            short,
            *reflections,
            *levels_db,
        ).widened(_residual(bench))

    match = Phasor(part(lambda z: z.real), part(lambda z: z.imag))
    if not abs(match.value) < WORST_MATCH:
        raise BenchError(
            f"the VNA's source match seems to be {abs(match.value):.2f}; check its cable, and that "
            "the same die stayed in the socket"
        )
    yield f"{SOURCE_MATCH}.real", match.real, "1"
    yield f"{SOURCE_MATCH}.imag", match.imag, "1"


def _residual(bench: Bench) -> float:
    return term("VNA residual", bench.accuracy.vna.reflection)


def _require_distinct(reflections: list[Phasor]) -> None:
    if any(abs(a.value - b.value) < DISTINCT for a, b in combinations(reflections, 2)):
        raise BenchError(
            "two of the standards read alike; check that each makes contact with the coil pads, "
            "and that the VNA's cable and the matching network are connected"
        )
