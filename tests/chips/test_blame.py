"""What the loop-back cannot see must still not count against a good die."""

import numpy as np
import pytest

from hil.virtual.cables import Cables
from hil.virtual.fixture import Fixture
from hil.virtual.radio.sdr import VirtualRadio
from tests.runs import characterised


def assert_error(record, message):
    assert record.verdict == "error"
    assert message in record.tests[0].message


@pytest.mark.parametrize(("chip", "group"), [("injectable", "uplink"), ("pacemaker", "link")])
def test_a_radio_without_its_antenna(monkeypatch, chip, group):
    monkeypatch.setattr(Cables, "iq", lambda _, grid, hz: np.zeros(grid.count, np.complex64))
    assert_error(characterised(chip, only=[group]), "does not hear the reader's carrier")


def test_a_computer_that_falls_behind_the_radio(monkeypatch):
    read = VirtualRadio._read

    def late(radio, count):
        radio._clock.sleep(0.5)
        return read(radio, count)

    monkeypatch.setattr(VirtualRadio, "_read", late)
    assert_error(characterised(only=["uplink"]), "the radio overflowed")


@pytest.mark.parametrize("chip", ["injectable", "pacemaker"])
def test_a_lapse_of_power_that_the_next_packet_would_hide(monkeypatch, chip):
    lapse_once(monkeypatch, "operating_point")
    assert_error(characterised(chip, only=["power"]), "lost its configuration")


def test_a_lapse_of_power_at_the_capsules_latch(monkeypatch):
    lapse_once(monkeypatch, "probe")
    assert_error(characterised("ppg-capsule", only=["timing"]), "lost its configuration")


def lapse_once(monkeypatch, reading):
    """At the first such reading of a configured die."""
    original = getattr(Fixture, reading)

    def lapsing(fixture, *arguments):
        if fixture.flag():
            monkeypatch.setattr(Fixture, reading, original)
            fixture.brown_out()
        return original(fixture, *arguments)

    monkeypatch.setattr(Fixture, reading, lapsing)
