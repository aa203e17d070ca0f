"""The work of `hil analyze`, called as a Python user would."""

import numpy as np
import pytest

from hil.captures.noise import analyze_noise
from hil.captures.s11 import reflection_figures


def test_the_figures_of_a_reflection():
    """25 + 25j Ω in a 50 Ω system, from any text on transmission lines."""
    found = {m.name: m.value for m in reflection_figures(-0.2 + 0.4j)}
    assert (found["s11.resistance"], found["s11.reactance"]) == pytest.approx((25, 25))
    assert (found["s11.vswr"], found["s11.return_loss"]) == pytest.approx((2.618, 6.990), abs=1e-3)


@pytest.mark.parametrize(("reflection", "absent"), [(0, "s11.return_loss"), (1, "s11.resistance")])
def test_what_would_be_infinite_is_left_out(reflection, absent):
    found = {m.name: m.value for m in reflection_figures(reflection)}
    assert absent not in found
    assert np.isfinite(list(found.values())).all()


def test_noise_with_its_notes_and_plot(tmp_path):
    np.save(tmp_path / "out.npy", np.random.default_rng(0).normal(0, 1e-3, 20_000))
    notes = []
    found = analyze_noise(tmp_path / "out.npy", 60, (0, 500), rate_hz=1e3, notify=notes.append)
    assert found.measurements[0].value == pytest.approx(1e-6, rel=0.03)
    assert notes == ["the band starts at 50 mHz, one cycle in the record"]
    assert [plot.name for plot in found.plots()] == ["noise.density"]
