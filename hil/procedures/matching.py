"""The power that enters a chip behind a matching network, from the VNA's level and reflection.

The loss of a high-Q network is too touchy to take from a file. It is measured in place, socket
included, from the reflection of the idle chip. The calibration or the file gives only where a
short would read and which way the circle of lossless loads lies, and neither is touchy.
"""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.fixture import Circle, incident_gain
from hil.analysis.phasor import Phasor, propagated
from hil.analysis.uncertainty import UNCALIBRATED, Term, Uncertainty, combined, shared
from hil.bench.bench import RELAY_SETTLING_S, Bench
from hil.errors import BenchError, InputError
from hil.files.touchstone import read_touchstone
from hil.procedures.rectifier import Reading, unclamped_reflection

# The names of the figures in a calibration.
SHORT, SOURCE_MATCH = "matching.short", "matching.source_match"
ANGLE, EFFICIENCY = "matching.angle", "matching.efficiency"

# Bounds for what has not been calibrated.
MISMATCH = 0.07  # a return loss of 23 dB
FILE_S11, FILE_RAD = 0.02, 0.05
UNKNOWN_NETWORK = 0.3  # a matching network loses up to about a quarter of the power

# Beyond these the fixture is not the one that was described.
FILE_RATIO, EMPTY_RATIO, CALIBRATED_RATIO = 1.6, 1.1, 1.04  # between two of its efficiencies
LARGEST_RAD = 0.5
MOST_EFFICIENT = 1.05  # 1, and room for the errors of a network that hardly loses anything

WELL_TUNED = 0.1  # nearer to a short than this, a reading says little about the circle
DISTINCT = 0.1  # two reflections this far apart are of different loads
REMEDY = "check its cable, its tuning and the socket, and run `hil bench calibrate`"

# Errors that the points of one sweep share, and other sweeps do not.
IDLE, CHANGE = "idle reflection", "change in the network"
DRIFT, LEAK, PHASE = "drift during the sweep", "leakage of socket or die", "phase of the network"
OF_ONE_SWEEP = (IDLE, CHANGE, DRIFT, LEAK, PHASE)


@dataclass(frozen=True)
class _Shape:
    """What is known of the network before the chip is read."""

    short: Phasor
    angle_rad: Estimate
    described: float | None = None  # the curvature, according to the file
    calibrated: float | None = None  # and with the empty socket, at the calibration


class Network:
    """Make it while the route is connected and the sources are off."""

    def __init__(self, bench: Bench, frequency_hz: float) -> None:
        self._bench = bench
        self._shape = _calibrated(bench) or _from_file(bench, frequency_hz)
        self._source_match = _figure(bench, SOURCE_MATCH) or Phasor.within(
            0j, MISMATCH, "source match", UNCALIBRATED
        )
        self._unselected = _unselected(bench, frequency_hz) if bench.switched else None

    @property
    def note(self) -> str | None:
        notes = []
        if not self._bench.file.vna_power:
            notes.append(
                f"the VNA's level is known only to ±{self._bench.accuracy.vna.level_db:g} dB; "
                "measure it with a power meter, and put `vna_power` in the bench file"
            )
        if not self._shape:
            notes.append(
                "the matching network is unknown; run `hil bench calibrate`, or set "
                "`fixture.matching` in the bench file"
            )
        return ". Also, ".join(notes) or None

    def in_place(self, before: Phasor, after: Phasor) -> "Feed":
        """From the idle chip's reflection at both ends of a sweep."""
        idle = Phasor.within(
            (before.value + after.value) / 2, before.real.uncertainty / 2**0.5, IDLE
        )
        shape = self._shape or _guessed(idle.value)
        circle, last = (
            Circle.through(shape.short.value, shape.angle_rad.value, reflection)
            for reflection in (idle.value, after.value)
        )
        empty = self._without_die(shape, circle, idle.value)
        _check(circle, shape, empty)
        doubts = {
            DRIFT: last.curvature - circle.curvature,
            LEAK: circle.curvature - empty if empty else 0.0,
        }
        shape = _loosened(shape, circle, empty, idle.value) if empty else shape
        return Feed(self._bench, shape, self._source_match, idle, circle, doubts)

    def _without_die(self, shape: _Shape, circle: Circle, idle: complex) -> float | None:
        """The curvature without the die. Loss beyond it may be the die's own, and must show.

        The calibration lacks any drift since, and the reading with no socket selected lacks the
        socket. Either clears the die if it agrees.
        """
        known, unselected = [shape.calibrated] if shape.calibrated else [], self._unselected
        if (
            self._shape
            and unselected is not None
            and abs(unselected - idle) > DISTINCT
            and circle.tuning(unselected) > WELL_TUNED
        ):
            known.append(Circle.through(circle.short, circle.angle_rad, unselected).curvature)
        return min(known, key=lambda each: abs(each - circle.curvature), default=None)


@dataclass(frozen=True)
class Feed:
    """The network, with the loss that it has during one sweep."""

    _bench: Bench
    _shape: _Shape
    _source_match: Phasor
    _idle: Phasor
    _circle: Circle
    _doubtful: Mapping[str, float]  # parts of the curvature

    def offered_w(self, reading: Reading) -> float:
        """The power that a load which the network matched would have taken at this level."""
        circle = self._circle
        return self._source_w(reading).value * circle.tuning(self._idle.value) / circle.curvature

    def delivered_w(self, reading: Reading) -> Estimate:
        """Pass any result through `finished`."""
        residual = self._bench.accuracy.vna.reflection
        fraction = propagated(
            delivered,
            reading.reflection,
            self._idle,
            self._shape.short,
            self._shape.angle_rad,
            self._source_match,
            Phasor.within(0j, residual, "VNA directivity"),
            Phasor.within(1 + 0j, residual, "VNA tracking"),
        )
        return self._source_w(reading) * fraction.widened(self._doubts(reading.reflection.value))

    def check_phase(self, reading: Reading) -> None:
        """A rectifier that starts to conduct adds conductance, and little susceptance."""
        turn_rad = cmath.phase(self._change(reading.reflection.value))
        if abs(turn_rad) > LARGEST_RAD:
            raise BenchError(
                f"as the power rises, the reflection moves {math.degrees(turn_rad):.0f}° away from "
                f"where the matching network should take it; {REMEDY}"
            )

    def _change(self, reflection: complex) -> complex:
        return self._circle.admittance(reflection) - self._circle.admittance(self._idle.value)

    def _doubts(self, reflection: complex) -> Uncertainty:
        """What may be the chip's doing or the fixture's, each as a part of the incident power."""
        change = self._change(reflection)
        admittances = {**self._doubtful, PHASE: abs(change) - change.real}
        squared_v = abs(reflection - self._circle.short) ** 2
        return combined(*(shared(n, from_bound(squared_v * y)) for n, y in admittances.items()))

    def _source_w(self, reading: Reading) -> Estimate:
        bench, meter = self._bench, self._bench.file.vna_power
        bound_db = meter.accuracy_db if meter else bench.accuracy.vna.level_db
        watts = 1e-3 * 10 ** ((reading.level_db.value + (meter.correction_db if meter else 0)) / 10)
        return reading.level_db.mapped(watts, watts * math.log(10) / 10).within(
            shared("VNA level", from_bound(10 ** (bound_db / 10) - 1)),
            shared("network's transmission", from_bound(bench.fixture.matching_accuracy)),
        )


def _loosened(shape: _Shape, circle: Circle, empty: float, idle: complex) -> _Shape:
    """The idle reading may have moved because all did, the short's too, as by a lossier cable."""
    shrinkage = 2 * abs(1 / circle.curvature - 1 / empty) / max(abs(idle), DISTINCT)
    moved = Phasor.within(0j, shrinkage, CHANGE)
    return replace(
        shape, short=Phasor(shape.short.real + moved.real, shape.short.imag + moved.imag)
    )


def _check(circle: Circle, shape: _Shape, empty: float | None) -> None:
    if circle.curvature < 1 / MOST_EFFICIENT:
        raise BenchError(f"the idle chip reads as no passive matching network can; {REMEDY}")
    for known, ratio, source in (
        (shape.described, FILE_RATIO, "in its Touchstone file"),
        (empty, CALIBRATED_RATIO if shape.calibrated else EMPTY_RATIO, "without the die"),
    ):
        if known is not None and not 1 / ratio < known / circle.curvature < ratio:
            raise BenchError(
                f"with the chip idle the matching network passes {1 / circle.curvature:.0%}, "
                f"against {1 / known:.0%} {source}; {REMEDY}. If other dies read well, this "
                "one's pads leak"
            )


def delivered(
    reflection: complex,
    idle: complex,
    short: complex,
    angle_rad: float,
    source_match: complex,
    directivity: complex,
    tracking: complex,
) -> float:
    """The part of the source's power that the chip takes, over what it takes when idle."""
    reflection, idle = ((read - directivity) / tracking for read in (reflection, idle))
    circle = Circle.through(short, angle_rad, idle)
    return circle.delivered(reflection) * incident_gain(source_match, reflection)


def finished(result: Estimate) -> Estimate:
    """The result of a sweep, with no term that would wrongly cancel against another sweep's."""
    terms = (
        Term(t.source, t.uncertainty) if t.source.startswith(OF_ONE_SWEEP) else t
        for t in result.budget
    )
    return Estimate(result.value, Uncertainty(terms), result.note)


def _figure(bench: Bench, name: str) -> Phasor | None:
    real, imag = (bench.calibration.get(f"{name}.{part}") for part in ("real", "imag"))
    return Phasor(real, imag) if real and imag else None


def _calibrated(bench: Bench) -> _Shape | None:
    short = _figure(bench, SHORT)
    angle_rad, efficiency = bench.calibration.get(ANGLE), bench.calibration.get(EFFICIENCY)
    if not (short and angle_rad and efficiency):
        return None
    return _Shape(short, angle_rad, calibrated=1 / efficiency.value)


def _from_file(bench: Bench, frequency_hz: float) -> _Shape | None:
    if not (path := bench.file.matching_path):
        return None
    circle = _read_circle(path, frequency_hz)
    return _Shape(
        Phasor.within(circle.short, FILE_S11, "network's S11", UNCALIBRATED),
        Estimate(circle.angle_rad, shared("network's S21" + UNCALIBRATED, from_bound(FILE_RAD))),
        circle.curvature,
    )


def _read_circle(path: Path, frequency_hz: float) -> Circle:
    file = read_touchstone(path)
    if file.s.shape[1] != 2 or file.z0_ohm != 50:
        raise InputError(f"{path}: the fixture must be a two-port in 50 Ω; export it so")
    s = file.at(frequency_hz)
    if abs(s[1, 1]) >= 1 or not s[0, 1] * s[1, 0]:
        raise InputError(
            f"{path}: a passive network has |S22| below 1, and S21 and S12 above 0; measure all "
            "four again, or run `hil bench calibrate`"
        )
    return Circle.of(s)


def _unselected(bench: Bench, frequency_hz: float) -> complex:
    bench.reader.socket(None)
    bench.clock.sleep(RELAY_SETTLING_S)
    reflection = unclamped_reflection(bench, frequency_hz).value
    bench.reader.socket(bench.socket)
    bench.clock.sleep(RELAY_SETTLING_S)
    return reflection


def _guessed(idle: complex) -> _Shape:
    """A network at resonance, whose loss lies across the chip. With no network it is exact."""
    angle_rad = cmath.phase(-idle)
    return _Shape(
        Phasor.within(cmath.rect(1, angle_rad), UNKNOWN_NETWORK, "unknown network", UNCALIBRATED),
        Estimate(angle_rad, 0.0),
    )
