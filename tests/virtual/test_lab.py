"""The lab's disturbances have the sizes that their parameters state."""

import numpy as np
import pytest

from hil.bench.wiring import Drive
from hil.virtual.fixture import Room
from hil.virtual.flaws import Flaws
from hil.virtual.lab import Lab
from hil.virtual.model import SILENCE
from hil.virtual.parameters import draw, fields_of
from hil.virtual.signal import Grid, Signal

SECOND = Grid(0.0, 1e-4, 10_000)


def peaks(volts):
    return 2 * np.abs(np.fft.rfft(volts)) / len(volts)


@pytest.mark.parametrize(
    ("drive", "rms"),
    [
        (Drive(gain=1e-3), 1e-6),
        (Drive(gain=1e-2, lowpass_hz=45), 1e-6),
        (Drive(lowpass_hz=150), 201e-6),
        (Drive(gain=1e-6, sense_ohm=1e6), 1e-12),
    ],
)
def test_hum_reaches_each_kind_of_input_through_a_models_own_filter(drive, rms):
    signal = Lab(mains_hz=60, hum_v=1e-6, aux_hum_v=200e-6).disturbed(SILENCE, drive)
    found = peaks(signal.filtered(lambda hz: 10 + 0j * hz).on(SECOND))[[60, 180, 300]]
    assert found / (10 * 2**0.5 * rms) == pytest.approx([1, 0.3, 0.15], abs=0.03)


def test_the_mains_wander_by_a_thousandth():
    signal, found_hz = Lab(hum_v=1).disturbed(SILENCE, Drive()), []
    for start_s in range(0, 2000, 20):
        volts = signal.on(Grid(start_s, 1e-3, 2000))
        first, second = np.fft.rfft(volts.reshape(2, -1))[:, 50]
        found_hz.append(50 + np.angle(second / first) / (2 * np.pi))
    assert 0.03 < np.abs(np.array(found_hz) - 50).max() < 0.051


def test_pickup_aliases_unless_the_scope_averages():
    lab, step_s = Lab(pickup_v=5e-3), 1 / 9_001
    plain, averaged = (lab.picked_up(np.zeros(9001), Grid(0, step_s, 9001, a)) for a in (0, step_s))
    assert peaks(plain).argmax() == 13_560_000 % 9001
    assert plain.std() == pytest.approx(5e-3, rel=1e-3)
    assert averaged.std() < 5e-6


def test_bits_are_flipped_at_the_stated_rate():
    flipped = Lab(bit_errors=1e-3).corrupted(np.zeros(10**6, np.uint8), np.random.default_rng(0))
    assert np.count_nonzero(flipped) == pytest.approx(1000, abs=100)


def test_the_filter_is_off_its_corner_and_distorts():
    flaws = Flaws(filter_hd3=5e-4, filter_corner_error=-0.2)
    found = peaks(flaws.driven(Signal.sine(120, 1.0), Drive(lowpass_hz=150)).on(SECOND))
    assert found[[120, 360]] == pytest.approx([0.5**0.5, 5e-4 * 0.5**0.5])


@pytest.mark.parametrize("kind", ["ordinary", "harsh"])
def test_a_seed_draws_each_disturbance_from_all_of_its_range(kind):
    settings = {"lab.harsh": kind == "harsh"}
    rooms = [draw(Room, np.random.default_rng(seed), settings) for seed in range(100)]
    for name, field in fields_of(Room).items():
        if kind in field.metadata:
            block, key = name.split(".")
            values, (low, high) = (
                [getattr(getattr(r, block), key) for r in rooms],
                field.metadata[kind],
            )
            assert low <= min(values) <= max(values) <= high, name
            assert np.ptp(values) >= 0.8 * (high - low), name
    assert draw(Room, None, settings).lab.hum_v == 0
