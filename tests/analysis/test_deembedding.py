"""The de-embedding against circuit theory, and its uncertainty against GTC's."""

import cmath
import math

import numpy as np
import pytest
from GTC import cos, magnitude, reporting, sin, ucomplex, ureal

from hil.analysis.estimate import Estimate
from hil.analysis.fixture import Circle, delivered_fraction, source_match
from hil.analysis.phasor import Phasor, propagated
from hil.analysis.uncertainty import shared
from hil.procedures.matching import delivered

SERIES_OHM, SHUNT_S = 9 + 480j, 4e-6 + 1.9e-3j  # an L-match with loss in both parts
CABLE = cmath.rect(0.97, -0.6)  # one way
IDLE_S = 0.15e-3j


def input_ohm(load_s):
    return SERIES_OHM + 1 / (SHUNT_S + load_s)


def reflection(load_s):
    return CABLE**2 * (input_ohm(load_s) - 50) / (input_ohm(load_s) + 50)


def volts(load_s):
    """Across the load, rms, from a matched source of 1 W."""
    return abs(CABLE * 2 * math.sqrt(50) / (50 + input_ohm(load_s)) / (SHUNT_S + load_s))


def s_parameters():
    z, y = SERIES_OHM / 50, SHUNT_S * 50
    s = np.array([[z * y + z - y, 2], [2, z - y - z * y]]) / (2 + z * y + z + y)
    return s * np.array([[CABLE**2, CABLE], [CABLE, 1]])


@pytest.mark.parametrize("load_s", [40e-6 + IDLE_S, 200e-6 + 0.3e-3j, 1e-3 - 1e-3j])
def test_each_way_to_the_circle_gives_the_power_in_the_load(load_s):
    watts = volts(load_s) ** 2 * load_s.real
    described = Circle.of(s_parameters())
    for circle in (
        described,
        Circle.through(described.short, described.angle_rad, reflection(IDLE_S)),
        Circle.from_standards(reflection(1e12), reflection(0), reflection(0.2e-3j)),
        Circle.from_standards(reflection(1e12), reflection(0.2e-3j), reflection(0)),
    ):
        assert circle.delivered(reflection(load_s)) == pytest.approx(watts)
    assert delivered_fraction(s_parameters(), reflection(load_s)) == pytest.approx(watts)


def test_three_loads_at_one_voltage_give_the_source_match():
    match, loads_s = 0.04 - 0.07j, [80e-6 + IDLE_S, 300e-6 + IDLE_S, 80e-6 + 2 * IDLE_S]
    seen = [reflection(load_s) for load_s in loads_s]
    levels_db = [20 * math.log10(abs(1 - match * reflection(y)) / volts(y)) for y in loads_s]
    assert source_match(reflection(1e12), seen, levels_db) == pytest.approx(match)


def test_every_term_of_an_efficiency_and_of_a_ratio_agrees_with_gtc():
    circle = Circle.of(s_parameters())
    given = {
        "light": (reflection(60e-6 + IDLE_S), 2e-4),
        "heavy": (reflection(250e-6 + 1.1 * IDLE_S), 1e-4),
        "idle": (reflection(IDLE_S), 5e-4),
        "short": (circle.short, 0.02),
        "match": (0.01 + 0.02j, 0.05),
        "directivity": (0j, 0.003),
        "tracking": (1 + 0j, 0.003),
    }
    ours = {name: Phasor.within(value, radius, name) for name, (value, radius) in given.items()}
    ours["angle"] = Estimate(circle.angle_rad, shared("angle", 0.04))
    theirs = {name: ucomplex(value, radius / 2) for name, (value, radius) in given.items()}
    theirs["angle"] = ureal(circle.angle_rad, 0.02)

    def by_us(load):
        names = load, "idle", "short", "angle", "match", "directivity", "tracking"
        return propagated(delivered, *(ours[name] for name in names))

    def by_gtc(load):
        """In Engen's form, from the centre and the radius."""
        read, idle = (
            (theirs[n] - theirs["directivity"]) / theirs["tracking"] for n in (load, "idle")
        )
        outward = cos(theirs["angle"]) + 1j * sin(theirs["angle"])
        chord = theirs["short"] - idle
        radius = magnitude(chord) ** 2 / (2 * (chord * outward.conjugate()).real)
        centre = theirs["short"] - radius * outward
        fraction = (radius**2 - magnitude(read - centre) ** 2) / radius
        return fraction / magnitude(1 - theirs["match"] * read) ** 2

    for found, expected in (
        (by_us("light"), by_gtc("light")),
        (by_us("light") / by_us("heavy"), by_gtc("light") / by_gtc("heavy")),
    ):
        assert found.value == pytest.approx(expected.x)
        assert found.uncertainty == pytest.approx(2 * expected.u, rel=1e-6)
        terms = {each.source: each.sign * each.uncertainty for each in found.budget}
        for name in given:
            for part, axis in ("real", "real"), ("imaginary", "imag"):
                component = reporting.u_component(expected, getattr(theirs[name], axis))
                term = terms.get(f"{name}, {part} part", 0)
                assert term == pytest.approx(2 * component, rel=1e-5, abs=1e-11)


def test_the_mean_of_complex_readings_has_the_textbook_uncertainty():
    readings = np.random.default_rng(1).normal(0.5, 0.01, 2 * 2500).view(complex)
    found = Phasor.mean(readings, "noise")
    assert found.real.uncertainty == found.imag.uncertainty == pytest.approx(4e-4, rel=0.03)
