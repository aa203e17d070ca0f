import numpy as np
import pytest

from hil.analysis.likeness import likeness
from hil.errors import InputError

SAMPLES = np.arange(1000.0)


def bump(at):
    return np.exp(-0.5 * ((SAMPLES - at) / 15) ** 2)


def test_gain_delay_and_offset_are_no_fault():
    found = likeness(bump(700), 3 * bump(200.3) + 5)
    assert (found.gain, found.delay) == pytest.approx((3, 500.3), rel=1e-5)
    assert found.residual < 1e-4
    assert found.aligned(bump(200.3)) == pytest.approx(bump(700), abs=1e-4)


def test_the_residual_is_the_share_of_what_was_added():
    played = np.sin(2 * np.pi * SAMPLES / 1000)
    recorded = 4 * played + 3 * np.sin(14 * np.pi * SAMPLES / 1000)
    assert likeness(played, recorded).residual == pytest.approx(3 / 5)


def test_an_inverted_recording_scores_badly():
    assert likeness(bump(500), -bump(500)).residual > 0.9


@pytest.mark.parametrize("recorded", [np.ones(1000), bump(500)[1:]])
def test_a_flat_or_shorter_recording_is_refused(recorded):
    with pytest.raises(InputError, match="same length"):
        likeness(bump(500), recorded)
