"""What `hil analyze adc` says of a ramp that stops short, and of a hidden spur."""

import numpy as np
import pytest

from hil.captures.adc import analyze_adc


def analysed(tmp_path, volts):
    np.save(tmp_path / "ramp.npy", volts.round().clip(0, 4095))
    notes = []
    found = analyze_adc(tmp_path / "ramp.npy", bits=12, ramp=True, notify=notes.append)
    return {m.name: m for m in found.measurements}, [n for n in notes if "covers" in n]


def test_a_short_ramp_names_the_codes_that_it_tests(tmp_path):
    found, notes = analysed(tmp_path, np.linspace(11, 4080, 200_000))
    assert "covers codes 11 to 4080" in notes[0]
    assert found["adc.inl_max"].note == "codes 13 to 4078"
    assert found["adc.dnl_min"].value == pytest.approx(0, abs=0.03)


def test_a_ramp_that_passes_both_ends_needs_no_note(tmp_path):
    found, notes = analysed(tmp_path, np.linspace(-9, 4105, 200_000))
    assert not notes
    assert found["adc.inl_max"].note is None


@pytest.mark.parametrize(
    ("cycles", "size", "labels"), [(303.3, 1e-3, ["Spur"]), (602, 1e-3, ["H2"]), (303.3, 0, [])]
)
def test_the_plot_marks_the_largest_spur_once(tmp_path, cycles, size, labels):
    turns = 2 * np.pi * np.arange(4096) / 4096
    noise = np.random.default_rng(0).normal(0, 1e-4, len(turns))
    np.save(tmp_path / "tone.npy", np.sin(301 * turns) + size * np.sin(cycles * turns) + noise)
    marks = analyze_adc(tmp_path / "tone.npy", rate_hz=4096).plots()[0].marks
    assert [mark.label for mark in marks] == labels
    for mark in marks:
        assert (mark.x, mark.y) == pytest.approx((cycles, -60), abs=0.2)
