import numpy as np
import pytest

from hil.analysis.vitals import find_beats, heart_rate
from tests.analysis.vitals import subjects

pytestmark = pytest.mark.filterwarnings("error")
RATE_HZ = 200


def pulse(per_min, seconds, scatter=0.02, **options):
    true_s = subjects.beat_times(per_min, seconds, scatter=scatter)
    samples = subjects.ppg(true_s, seconds, RATE_HZ, **options)
    return samples + 0.02 * subjects.noise(len(samples)), true_s


def assert_rate(samples, true_s):
    found = heart_rate(find_beats(samples, RATE_HZ, "ppg"))
    assert found.value == pytest.approx(60 / np.diff(true_s).mean(), rel=0.02)


@pytest.mark.parametrize("depth", [1, 2.5])
@pytest.mark.parametrize(("per_min", "beats_a_breath"), [(340, 2), (520, 2), (600, 3), (700, 2.4)])
def test_heavy_breathing_is_not_the_pulse(per_min, beats_a_breath, depth):
    samples, true_s = pulse(per_min, 30, dicrotic=0.1)
    breaths = subjects.chest(per_min / beats_a_breath, 30, RATE_HZ, sharpness=2)
    assert_rate(samples + depth * breaths, true_s)


@pytest.mark.parametrize("beats_a_breath", [2, 3])
def test_breathing_in_step_with_the_pulse_is_told_by_its_pause(beats_a_breath):
    samples, true_s = pulse(480, 60, scatter=0, dicrotic=0.1)
    breaths = subjects.chest(480 / beats_a_breath, 60, RATE_HZ, during=(0.06, 1), scatter=0)
    assert_rate(samples + 2 * breaths, true_s)


@pytest.mark.parametrize("scatter", [0.01, 0.08])
@pytest.mark.parametrize("dicrotic", [0.6, 0.9])
@pytest.mark.parametrize("per_min", [70, 115, 160, 220])
def test_a_strong_dicrotic_wave_is_not_a_pulse(per_min, dicrotic, scatter):
    assert_rate(*pulse(per_min, 30, scatter, dicrotic=dicrotic, breath_per_min=per_min / 4.5))


@pytest.mark.parametrize(
    ("seconds", "during", "height", "per_min"),
    [
        (30, (0.45, 0.5), 0.6, 320),
        (120, (0.45, 0.55), 0.4, 320),
        (30, (0, 1), 0.1, 280),
        (30, (0, 1), 0.15, 500),
    ],
    ids=["brief", "passing", "faint", "much faster"],
)
def test_a_tremor_is_not_a_pulse(seconds, during, height, per_min):
    samples, true_s = pulse(110, seconds)
    tremor = subjects.chest(per_min, seconds, RATE_HZ, sharpness=3, during=during)
    assert_rate(samples + height * tremor, true_s)


def test_pulses_that_breathing_hides_do_not_slow_the_rate():
    samples, true_s = pulse(560, 30, scatter=0.01, dicrotic=0.1)
    breaths = subjects.chest(560 / 2.03, 30, RATE_HZ, sharpness=1.5, during=(0.2, 0.8))
    assert_rate(samples + 5 * breaths, true_s)


@pytest.mark.parametrize(("first", "then"), [(120, 240), (130, 300)])
def test_a_rate_that_jumps_is_not_breathing(first, then):
    true_s = subjects.beat_times(lambda t: first if t < 60 else then, 120)
    samples = subjects.ppg(true_s, 120, RATE_HZ, dicrotic=0.6)
    assert subjects.f1(find_beats(samples, RATE_HZ, "ppg").times_s, true_s, 0.05) > 0.95
